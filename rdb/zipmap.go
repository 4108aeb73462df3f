package rdb

import (
	"cmp"
	"encoding/binary"
	"errors"

	"redrock/internal/value"
)

// A zipmap is the small hash of Redis 2.4 and before: a count, the entries and
// an end mark. An entry is a length, the field, a length, the number of spare
// bytes, the value and those bytes.
const (
	zipmapBig = 254 // as a count: unknown. As a length: four bytes follow
	zipmapEnd = 255
)

var errZipmap = errors.New("zipmap is damaged")

// readZipmap checks every byte of a zipmap and adds its entries to a hash.
func readZipmap(data []byte, hash value.Hash) error {
	if len(data) < 3 || data[len(data)-1] != zipmapEnd {
		return errZipmap
	}
	entries := NewDecoder(data[1:len(data)-1], nil)
	for entries.remaining() > 0 {
		field := entries.Raw(zipmapLength(entries))
		size, spare := zipmapLength(entries), int(entries.Byte())
		text := entries.Raw(size + spare)
		if !entries.OK() {
			return errZipmap
		}
		if added, err := hash.Set(field, text[:size]); !added {
			return cmp.Or(err, value.ErrHashDuplicate)
		}
	}
	if stated := int(data[0]); stated < zipmapBig && stated != hash.Len() {
		return errZipmap
	}
	return nil
}

func zipmapLength(d *Decoder) int {
	first := d.Byte()
	switch first {
	case zipmapBig:
		return int(binary.LittleEndian.Uint32(d.fixed(4)))
	case zipmapEnd:
		d.Fail(errZipmap)
	}
	return int(first)
}
