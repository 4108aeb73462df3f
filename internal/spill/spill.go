// Package spill keeps bytes for a short while in files that have no name, so
// that the system frees them whatever becomes of the process.
//
// One goroutine at a time may use a Log and its extents, except for Extent.Read.
// A Blob may be shared.
package spill

import (
	"errors"
	"hash/crc32"
	"os"
)

// fileBytes bounds the space that one extent can keep from being freed.
const fileBytes = 256 << 20

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrDamaged means that an extent or a frame came back changed.
var ErrDamaged = errors.New("a temporary file is damaged")

type file struct {
	*os.File
	size    int64
	holders int
}

// Log writes extents. It holds no file while all of them have been released.
// The zero Log is ready for use.
type Log struct{ last *file }

// Extent is a run of bytes in a file.
type Extent struct {
	file   *file
	offset int64
	size   int
	sum    uint32
}

// Append stores a copy of data, in a new file in that folder if need be. The
// caller is the extent's one holder.
func (l *Log) Append(folder string, data []byte) (Extent, error) {
	if l.last == nil || l.last.holders == 0 || l.last.size >= fileBytes {
		f, err := CreateUnnamed(folder, "spill-")
		if err != nil {
			return Extent{}, err
		}
		l.last = &file{File: f}
	}
	x := Extent{l.last, l.last.size, len(data), crc32.Checksum(data, castagnoli)}
	x.Retain()
	if _, err := x.file.WriteAt(data, x.offset); err != nil {
		x.Release()
		return Extent{}, err
	}
	x.file.size += int64(len(data))
	return x, nil
}

// CreateUnnamed creates a file that has the pattern's name only for a moment.
func CreateUnnamed(folder, pattern string) (*os.File, error) {
	f, err := os.CreateTemp(folder, pattern)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Len is the number of bytes.
func (x Extent) Len() int { return x.size }

// Read fills a buffer of Len bytes. Any goroutine may call it. It may fail once
// the extent has been released.
func (x Extent) Read(into []byte) error {
	if _, err := x.file.ReadAt(into, x.offset); err != nil {
		return readFailure(err)
	}
	if crc32.Checksum(into, castagnoli) != x.sum {
		return ErrDamaged
	}
	return nil
}

// Retain adds a holder.
func (x Extent) Retain() { x.file.holders++ }

// Release removes a holder. A file goes with the last holder of its extents.
func (x Extent) Release() {
	if x.file.holders--; x.file.holders == 0 {
		go x.file.Close() // freeing its pages takes long
	}
}
