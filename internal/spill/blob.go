package spill

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"redrock/internal/diskspace"
)

// BlobSize is the length from which an argument is worth a Blob.
const BlobSize = 4 << 20

// Blob is one long argument of a command, kept in a file. It is filled by one
// goroutine. After that it never changes, and any goroutine may use it.
type Blob struct {
	file         *os.File
	offset, size int64
	out          io.Writer
	missing      int64
	err          error
	mapping      []byte
	bytes        []byte
	holders      atomic.Int32
}

// blobs finds a Blob by the address of its first byte.
var blobs sync.Map

// NewBlob returns a Blob in a folder, to be given size bytes by Fill. The caller
// is its one holder. A failure is kept for Err, so that the rest of the argument
// can still be passed over.
func NewBlob(folder string, size int64) *Blob {
	b := &Blob{size: size, missing: size}
	b.Retain()
	if diskspace.Measure(folder).Room() < size {
		b.fail(unix.ENOSPC)
	} else if file, err := CreateUnnamed(folder, "spill-"); err != nil {
		b.fail(err)
	} else {
		b.file, b.out = file, diskspace.Sparing(file, folder, 0)
	}
	return b
}

// Section returns a Blob of bytes that are in a file already. The caller is its
// one holder, and may close the file.
func Section(file *os.File, offset, size int64) (*Blob, error) {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	b := &Blob{file: os.NewFile(uintptr(fd), file.Name()), offset: offset, size: size}
	b.Retain()
	if b.seal(); b.err != nil {
		b.Release()
		return nil, b.err
	}
	return b, nil
}

// Fill takes as much of data as is missing, and says how much that was.
func (b *Blob) Fill(data []byte) int {
	data = data[:min(int64(len(data)), b.missing)]
	if b.err == nil {
		if _, err := b.out.Write(data); err != nil {
			b.fail(err)
		}
	}
	if b.missing -= int64(len(data)); b.Full() {
		b.seal()
	}
	return len(data)
}

func (b *Blob) fail(cause error) {
	b.err = fmt.Errorf("an argument of %d bytes cannot be kept on disk: %w", b.size, cause)
	b.closeFile()
}

func (b *Blob) closeFile() {
	if b.file != nil {
		go b.file.Close() // freeing its pages takes long
		b.file = nil
	}
}

func (b *Blob) seal() {
	if b.err == nil {
		skip := b.offset % int64(os.Getpagesize())
		if mapping, err := unix.Mmap(int(b.file.Fd()), b.offset-skip, int(skip+b.size), unix.PROT_READ, unix.MAP_PRIVATE); err != nil {
			b.fail(err)
		} else {
			b.mapping, b.bytes = mapping, mapping[skip:]
		}
	}
	if b.err != nil {
		b.bytes = append([]byte(nil), "(lost)"...)
	}
	blobs.Store(&b.bytes[0], b)
}

// Full reports whether all the bytes have come.
func (b *Blob) Full() bool { return b.missing == 0 }

// Len counts the bytes that have come.
func (b *Blob) Len() int64 { return b.size - b.missing }

// Err is why the bytes are lost, or nil.
func (b *Blob) Err() error { return b.err }

// Bytes stands for a full Blob among the other arguments, until it is released.
// It maps the file, so each page that is touched takes memory from then on: use
// ReadAt for more than a glance. It is a placeholder if there is an Err.
func (b *Blob) Bytes() []byte { return b.bytes }

// BlobOf returns the Blob whose Bytes an argument is, or nil.
func BlobOf(arg []byte) *Blob {
	if len(arg) > 0 {
		if b, ok := blobs.Load(&arg[0]); ok {
			return b.(*Blob)
		}
	}
	return nil
}

// ReadAt implements io.ReaderAt, for a range that lies within the Blob.
func (b *Blob) ReadAt(into []byte, at int64) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.file.ReadAt(into, b.offset+at)
	if err != nil {
		return n, readFailure(err)
	}
	return n, nil
}

// Retain adds a holder.
func (b *Blob) Retain() { b.holders.Add(1) }

// Release removes a holder. The file goes with the last.
func (b *Blob) Release() {
	if b.holders.Add(-1) > 0 {
		return
	}
	if b.bytes != nil {
		blobs.Delete(&b.bytes[0])
	}
	if b.mapping != nil {
		_ = unix.Munmap(b.mapping) // it fails only for what is not a mapping
	}
	b.closeFile()
}
