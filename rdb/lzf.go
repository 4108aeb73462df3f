package rdb

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// LZF data is a run of items. A control byte below 32 is followed by that many
// literal bytes plus one. Any other holds, in its top three bits, the length of
// a copy of earlier output less two, where 7 means that a further byte adds to
// it. Its low five bits and the last byte hold the distance less one.
const (
	lzfMaxLiteral  = 32
	lzfLongCopy    = 7
	lzfMinCopy     = 3
	lzfMaxCopy     = 2 + lzfLongCopy + 255
	lzfMaxDistance = 1 << 13
	lzfMaxRatio    = lzfMaxCopy / 3
	lzfHashBits    = 13

	// minCompressed is the shortest string that Redis tries to compress.
	minCompressed = 21
	// minSaving pays for the longer header of a compressed string.
	minSaving = 4
)

var errBadLZF = errors.New("invalid LZF compressed string")

// compressor keeps its table from one string to the next. Stale positions do
// no harm, because every candidate is compared with the input.
type compressor struct {
	seen [1 << lzfHashBits]uint32
	out  []byte
}

// compress returns nil unless it can shorten the text. The result is valid
// until the next call. The search takes longer strides for as long as it finds
// nothing, so that incompressible data costs little.
func (c *compressor) compress(text []byte) []byte {
	if len(text) > math.MaxUint32 {
		return nil
	}
	out, done, misses := c.out[:0], 0, 0
	for at := 0; at+4 <= len(text); {
		head := binary.LittleEndian.Uint32(text[at:]) << 8
		slot := &c.seen[head*2654435761>>(32-lzfHashBits)]
		from := int(*slot)
		*slot = uint32(at)
		if from >= at || at-from > lzfMaxDistance || binary.LittleEndian.Uint32(text[from:])<<8 != head {
			misses++
			at += min(1+misses>>4, lzfMaxLiteral-1)
			continue
		}
		size := lzfMinCopy
		for limit := min(lzfMaxCopy, len(text)-at); size < limit && text[from+size] == text[at+size]; {
			size++
		}
		out = appendCopy(appendLiterals(out, text[done:at]), at-from, size)
		at += size
		done, misses = at, misses/2
	}
	if cap(out) <= flushSize {
		c.out = out
	}
	rest := len(text) - done
	if len(out)+rest+(rest+lzfMaxLiteral-1)/lzfMaxLiteral > len(text)-minSaving {
		return nil
	}
	return appendLiterals(out, text[done:])
}

func appendLiterals(out, text []byte) []byte {
	for run := range slices.Chunk(text, lzfMaxLiteral) {
		out = append(append(out, byte(len(run)-1)), run...)
	}
	return out
}

func appendCopy(out []byte, distance, size int) []byte {
	distance, size = distance-1, size-2
	if size < lzfLongCopy {
		return append(out, byte(size<<5|distance>>8), byte(distance))
	}
	return append(out, byte(lzfLongCopy<<5|distance>>8), byte(size-lzfLongCopy), byte(distance))
}

// decompress expands packed, which must give exactly size bytes, in the
// storage of buf.
func decompress(buf, packed []byte, size uint64) ([]byte, error) {
	if size == 0 || size > uint64(len(packed))*lzfMaxRatio {
		return nil, errBadLZF
	}
	out := slices.Grow(buf[:0], int(size))[:size]
	if end, rest := expand(out, 0, packed); end != len(out) || len(rest) > 0 {
		return nil, errBadLZF
	}
	return out, nil
}

// expand adds to the output in out[:end]. It stops at the first item that is
// incomplete, does not fit or is invalid, and returns the new end and what is left.
func expand(out []byte, end int, packed []byte) (_ int, rest []byte) {
	for len(packed) > 0 {
		control := int(packed[0])
		if control < lzfMaxLiteral {
			if control+2 > len(packed) || end+control+1 > len(out) {
				break
			}
			end += copy(out[end:], packed[1:control+2])
			packed = packed[control+2:]
			continue
		}
		length, last := control>>5+2, 1
		if control>>5 == lzfLongCopy && len(packed) > 1 {
			length, last = length+int(packed[1]), 2
		}
		if last >= len(packed) {
			break
		}
		from := end - ((control&0x1f)<<8 | int(packed[last])) - 1
		if from < 0 || end+length > len(out) {
			break
		}
		for stop := end + length; end < stop; {
			end += copy(out[end:stop], out[from:end])
		}
		packed = packed[last+1:]
	}
	return end, packed
}
