package resp

import (
	"slices"
	"sync/atomic"
)

// Output is replies on their way to a socket. It lets the goroutine that sends
// them work without the lock that guards the Writer.
type Output struct {
	chunks []chunk
	head   int
	sent   int // of the chunk at head
	size   atomic.Int64
}

// Len is the number of bytes not yet sent. Any goroutine may call it.
func (o *Output) Len() int { return int(o.size.Load()) }

// Take moves a Writer's bytes to an Output that is empty, up to the first that
// are on disk.
func (o *Output) Take(w *Writer) {
	w.hint = w.Len()
	w.seal()
	size := 0
	if n := slices.IndexFunc(w.sealed, chunk.isSpilled); n < 0 {
		o.chunks, w.sealed, size = w.sealed, o.chunks[:0], w.size
	} else {
		o.chunks = append(o.chunks[:0], w.sealed[:n]...)
		clear(w.sealed[:n])
		w.sealed = w.sealed[n:]
		for _, c := range o.chunks {
			size += len(c.data)
		}
	}
	o.head = 0
	o.size.Store(int64(size))
	w.size -= size
	w.offered = w.size
}

// Pieces appends the next bytes to send, up to the capacity of dst. They are
// valid until Advance.
func (o *Output) Pieces(dst [][]byte) [][]byte {
	skip := o.sent
	for _, c := range o.chunks[o.head:min(len(o.chunks), o.head+cap(dst)-len(dst))] {
		dst, skip = append(dst, c.data[skip:]), 0
	}
	return dst
}

// Advance drops n bytes that have been sent.
func (o *Output) Advance(n int) {
	o.size.Add(-int64(n))
	o.sent += n
	for o.head < len(o.chunks) && o.sent >= len(o.chunks[o.head].data) {
		o.sent -= len(o.chunks[o.head].data)
		o.chunks[o.head].release()
		o.chunks[o.head] = chunk{}
		o.head++
	}
}

// Discard drops everything.
func (o *Output) Discard() { o.Advance(o.Len()) }
