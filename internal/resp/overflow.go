package resp

import (
	"slices"

	"redrock/internal/spill"
)

const (
	// A Writer offers its newest bytes to its Overflow in steps of spillStep.
	spillStep = 1 << 20
	// They come back recallSize at a time, which is also the longest extent.
	recallSize = 256 << 10
)

// Overflow takes replies that memory should not hold.
type Overflow interface {
	// Wants reports whether so many bytes should leave memory now.
	Wants(size int) bool
	// Store reports false if it fails. The bytes then stay in memory.
	Store(data []byte) (spill.Extent, bool)
}

// spilled is the place of a chunk on disk: some or all of an extent.
type spilled struct {
	extent   spill.Extent
	from, to int
}

func (c chunk) isSpilled() bool { return c.spilled != nil }

// slice returns some of the bytes as a chunk, which holds the extent too.
func (s *spilled) slice(from, to int) chunk {
	s.extent.Retain()
	return chunk{spilled: &spilled{s.extent, s.from + from, s.from + to}}
}

// offer moves the chunks that have gathered to the Overflow, if it wants them.
func (w *Writer) offer() {
	size := w.size - w.offered
	if size < spillStep || w.Overflow == nil {
		return
	}
	if w.offered = w.size; !w.Overflow.Wants(size) {
		return
	}
	first := len(w.sealed)
	for ; size > 0 && !w.sealed[first-1].isSpilled(); first-- {
		size -= w.sealed[first-1].len()
	}
	var stored []chunk
	for _, c := range w.sealed[first:] {
		for piece := range slices.Chunk(c.data, recallSize) {
			extent, ok := w.Overflow.Store(piece)
			if !ok {
				releaseAll(stored)
				return
			}
			stored = append(stored, chunk{spilled: &spilled{extent, 0, len(piece)}})
		}
	}
	releaseAll(w.sealed[first:])
	w.sealed = slices.Replace(w.sealed, first, len(w.sealed), stored...)
}

func releaseAll(chunks []chunk) {
	for _, c := range chunks {
		c.release()
	}
}

// A Recall brings the first bytes of a Writer back from the disk.
type Recall struct {
	places []*spilled
	read   []chunk
}

// Recall returns nil unless the first bytes are on disk. Otherwise they cannot
// be taken until the caller has called Read and Restore.
func (w *Writer) Recall() *Recall {
	if len(w.sealed) == 0 || !w.sealed[0].isSpilled() {
		return nil
	}
	r := new(Recall)
	for i, size := 0, 0; i < len(w.sealed) && w.sealed[i].isSpilled() && size < recallSize; i++ {
		r.places = append(r.places, w.sealed[i].spilled)
		size += w.sealed[i].len()
	}
	return r
}

// Read waits for the disk. The Writer may be in use meanwhile.
func (r *Recall) Read() error {
	for _, place := range r.places {
		buf := borrow(place.extent.Len())[:place.extent.Len()]
		if err := place.extent.Read(buf); err != nil {
			giveBack(buf)
			return err
		}
		r.read = append(r.read, chunk{data: buf[:copy(buf, buf[place.from:place.to])]})
	}
	return nil
}

// Restore puts what a Recall has read in its place, unless that has been dropped.
func (w *Writer) Restore(r *Recall) {
	for i, c := range r.read {
		if i < len(w.sealed) && w.sealed[i].spilled == r.places[i] {
			c, w.sealed[i] = w.sealed[i], c
		}
		c.release()
	}
}
