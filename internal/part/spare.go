package part

const (
	// spareSize is the buffer of a full list node under the default settings.
	spareSize = 8 << 10
	maxSpare  = 256
)

// spares are the buffers of nodes that have left memory, kept for those that
// enter it. A queue with a cold backlog would otherwise spend a fifth of its
// time in the collector.
type spares struct {
	ready   [][]byte
	cooling [][]byte // the present command may still be reading these
}

// Spare returns a buffer of n bytes with any content, or nil if none suits.
func (p *Pool) Spare(n int) (buf []byte) {
	last := len(p.spares.ready) - 1
	if last < 0 || n > spareSize || n <= spareSize*3/4 {
		return nil
	}
	buf, p.spares.ready[last] = p.spares.ready[last], nil
	p.spares.ready = p.spares.ready[:last]
	return buf[:n]
}

// Discard is Release by a holder that keeps nothing of the part's bytes past
// the present command, so that their memory can be reused.
func (p *Pool) Discard(ref Ref) {
	if pt := p.at(ref); pt.holders == 1 {
		p.keepSpare(pt)
	}
	p.Release(ref)
}

func (p *Pool) keepSpare(pt *part) {
	if s, buf := &p.spares, p.data(pt); pt.kind == Node && cap(buf) == spareSize && len(s.ready)+len(s.cooling) < maxSpare {
		s.cooling = append(s.cooling, buf)
	}
}

// Recycle makes the buffers of discarded and chilled parts available. It must
// be called between commands.
func (p *Pool) Recycle() {
	if s := &p.spares; len(s.cooling) > 0 {
		s.ready = append(s.ready, s.cooling...)
		clear(s.cooling)
		s.cooling = s.cooling[:0]
	}
}
