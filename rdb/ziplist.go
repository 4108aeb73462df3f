package rdb

import (
	"encoding/binary"
	"errors"
	"fmt"

	"redrock/internal/listpack"
)

// A ziplist is the packed layout of Redis before 7.0: its size, the offset of
// its last entry, a count, the entries and a terminator. An entry is the size
// of the one before it, an encoding and the content.
const (
	ziplistHeader       = 10
	ziplistEnd          = 0xff
	ziplistLongPrevious = 0xfe
	ziplistUnknownCount = 0xffff
	ziplistFirstTinyInt = 0xf1
	ziplistLastTinyInt  = 0xfd
)

var ziplistIntBytes = map[byte]int{0xfe: 1, 0xc0: 2, 0xf0: 3, 0xd0: 4, 0xe0: 8}

// convertZiplist checks every byte of a ziplist and returns its elements.
func convertZiplist(data []byte) (listpack.Pack, error) {
	end := len(data) - 1
	if end < ziplistHeader || int(binary.LittleEndian.Uint32(data)) != len(data) || data[end] != ziplistEnd {
		return nil, errors.New("ziplist header does not match its size")
	}
	pack := listpack.New(make([]byte, 0, len(data)))
	count, last := 0, ziplistHeader
	for at := ziplistHeader; at < end; count++ {
		element, size := ziplistEntry(data[at:end], at-last)
		if size == 0 {
			return nil, fmt.Errorf("ziplist entry at byte %d is damaged", at)
		}
		pack = pack.Append(element)
		last, at = at, at+size
	}
	if int(binary.LittleEndian.Uint32(data[4:])) != last {
		return nil, errors.New("ziplist header does not point to its last entry")
	}
	if stated := int(binary.LittleEndian.Uint16(data[8:])); stated != ziplistUnknownCount && stated != count {
		return nil, fmt.Errorf("ziplist states %d entries and holds %d", stated, count)
	}
	return pack, nil
}

// ziplistEntry reads the entry at the start of data. Its size is 0 if it is
// damaged, or does not follow one of previous bytes.
func ziplistEntry(data []byte, previous int) (element listpack.Element, size int) {
	d := Decoder{window: data, size: int64(len(data))}
	stated := int(d.Byte())
	if stated == ziplistLongPrevious {
		stated = int(binary.LittleEndian.Uint32(d.fixed(4)))
	}
	switch tag := d.Byte(); {
	case tag <= length32:
		element = listpack.Text(d.Raw(d.bounded(d.lengthAfter(tag))))
	case tag >= ziplistFirstTinyInt && tag <= ziplistLastTinyInt:
		element = listpack.Int(int64(tag - ziplistFirstTinyInt))
	case ziplistIntBytes[tag] > 0:
		var wide [8]byte
		spare := 8 - copy(wide[:], d.fixed(ziplistIntBytes[tag]))
		element = listpack.Int(int64(binary.LittleEndian.Uint64(wide[:])) << (8 * spare) >> (8 * spare))
	default:
		return element, 0
	}
	if !d.OK() || stated != previous || data[0] == ziplistEnd {
		return element, 0
	}
	return element, d.at
}
