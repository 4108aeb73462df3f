package resp

import (
	"slices"

	"redrock/internal/spill"
)

const (
	// directRead is the free space from which reading straight into the buffer
	// beats reading elsewhere and copying.
	directRead = 16 << 10
	// maxRead keeps one client's pipeline from making a round long.
	maxRead     = 256 << 10
	largeBuffer = 1 << 20
	spanBytes   = 16
	keptSpans   = 1024
	bulkMargin  = 1024
)

// A span is an argument's place in the buffer. Offsets survive the buffer's
// growing, where slices would not.
type span struct{ from, to int }

// A request is a run of spans, and the offset just past its bytes.
type request struct{ spans, end int }

// Requests is the input of one client: bytes as they arrive, and a window of
// the complete requests at their front. Memory follows the bytes that have
// arrived, never a length that was declared.
type Requests struct {
	Diverter Diverter // if nil, everything stays in memory

	buf   []byte
	start int // where the first request that has not been popped begins

	spans  []span
	window []request
	head   int // first request of the window that has not been popped

	blob    *spill.Blob // of the first request, or nil
	blobArg int

	parser
}

// Buffered is the number of bytes that have arrived and not been popped.
func (r *Requests) Buffered() int { return len(r.buf) - r.start }

// Footprint is the memory held.
func (r *Requests) Footprint() int { return cap(r.buf) + cap(r.spans)*spanBytes }

// Spare returns free space to read into, to be followed by Filled, or nil if
// the caller should read into memory of its own and call Feed.
func (r *Requests) Spare() []byte {
	if free := r.buf[len(r.buf):cap(r.buf)]; len(free) >= directRead {
		return free[:min(len(free), maxRead)]
	}
	return nil
}

// Filled adds n bytes that were read into Spare.
func (r *Requests) Filled(n int) { r.buf = r.buf[:len(r.buf)+n] }

// Feed adds bytes. Arguments that were handed out are invalid afterwards.
func (r *Requests) Feed(data []byte) {
	if len(r.buf)+len(data) > cap(r.buf) {
		r.makeRoom(len(data))
	}
	r.buf = append(r.buf, data...)
}

// Cramped reports whether a large argument or a long pipeline is about to
// outgrow the buffer. Feed would deal with that, but takes long enough for a
// driver to prefer calling Enlarge on another goroutine.
func (r *Requests) Cramped() bool {
	if r.Buffered() < largeBuffer || cap(r.buf)-len(r.buf) >= 2*maxRead {
		return false
	}
	if r.inBulk {
		return r.Ready() == 0 && r.at+r.bulk+2 > cap(r.buf)
	}
	return len(r.buf)-r.at >= largeBuffer
}

// Enlarge makes room in a buffer that is Cramped.
func (r *Requests) Enlarge() { r.makeRoom(1) }

func (r *Requests) makeRoom(extra int) {
	kept := r.buf[r.start:]
	need := len(kept) + extra
	if need <= cap(r.buf)/2 && !r.oversized() {
		r.buf = r.buf[:copy(r.buf, kept)]
	} else {
		size := max(need, 2*len(kept))
		if whole := r.at + r.bulk - r.start + bulkMargin; r.inBulk && whole > need && size > whole/2 {
			size = whole
		}
		grown := borrow(size)
		// One long copy could not be interrupted, and a collection would stop
		// everyone until it ended.
		for piece := range slices.Chunk(kept, maxRead) {
			grown = append(grown, piece...)
		}
		r.dropBuffer()
		r.buf = grown
	}
	for i := range r.spans {
		r.spans[i].from -= r.start
		r.spans[i].to -= r.start
	}
	for i := range r.window {
		r.window[i].end -= r.start
	}
	r.at -= r.start
	r.start = 0
}

func (r *Requests) dropBuffer() {
	if r.buf != nil {
		giveBack(r.buf)
	}
	r.buf = nil
}

// Ready is the number of parsed requests that wait to be popped.
func (r *Requests) Ready() int { return len(r.window) - r.head }

func (r *Requests) spansOf(i int) []span {
	first := 0
	if i += r.head; i > 0 {
		first = r.window[i-1].spans
	}
	return r.spans[first:r.window[i].spans]
}

// Args appends the arguments of ready request i, of which there may be none.
// They are valid until the next Feed or Tidy, and that of a Blob until Pop.
func (r *Requests) Args(dst [][]byte, i int) [][]byte {
	first := len(dst)
	for _, s := range r.spansOf(i) {
		dst = append(dst, r.buf[s.from:s.to:s.to])
	}
	if r.blob != nil && i == 0 {
		dst[first+r.blobArg] = r.blob.Bytes()
	}
	return dst
}

// Arg returns argument n of ready request i, or nil.
func (r *Requests) Arg(i, n int) []byte {
	if spans := r.spansOf(i); n < len(spans) {
		return r.buf[spans[n].from:spans[n].to]
	}
	return nil
}

// Raw returns the first ready request as it arrived, if it came as an array.
// The result does not hold its Blob.
func (r *Requests) Raw() spill.Spliced {
	raw := spill.Spliced{Bytes: r.buf[r.start:r.window[r.head].end]}
	if r.blob != nil {
		raw.Inserts = []spill.Insert{{At: r.spans[r.blobArg].from - r.start, Blob: r.blob}}
	}
	return raw
}

// Pop removes the first ready request.
func (r *Requests) Pop() {
	last := r.window[r.head]
	r.start = last.end
	r.dropBlob()
	if r.head++; r.head == len(r.window) {
		r.spans = r.spans[:copy(r.spans, r.spans[last.spans:])]
		r.window, r.head = r.window[:0], 0
	}
}

// oversized reports a large buffer that is nearly empty.
func (r *Requests) oversized() bool { return cap(r.buf) > largeBuffer && r.Buffered() < cap(r.buf)/8 }

// Tidy gives back memory that is no longer needed.
func (r *Requests) Tidy() {
	switch {
	case r.Buffered() == 0:
		r.dropBuffer()
		r.start, r.at = 0, 0
		if cap(r.spans) > keptSpans {
			r.spans = nil
		}
	case r.oversized():
		r.makeRoom(0)
	}
}

// Close gives back all memory.
func (r *Requests) Close() {
	r.dropBuffer()
	r.dropBlob()
	*r = Requests{}
}
