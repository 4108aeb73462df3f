package part

import "fmt"

// A Census gathers, for an audit, what the values say that they hold.
type Census struct {
	// Holders counts the holders of each part.
	Holders map[Ref]int
	// Charged adds up the memory that the values have reported to Charge.
	Charged int64
	// Stored is told of each record that a value holds beside its parts.
	Stored func(Locator)

	shared map[*int32]int32
}

// NewCensus returns an empty census.
func NewCensus(stored func(Locator)) *Census {
	return &Census{Holders: map[Ref]int{}, Stored: stored, shared: map[*int32]int32{}}
}

// Meet counts one holder of something that values share, which is known by its
// own count of holders. It reports whether this is the first meeting.
func (c *Census) Meet(holders *int32) (first bool) {
	c.shared[holders]++
	return c.shared[holders] == 1
}

// Audit checks that the pool holds exactly what a census has found, and that
// its memory figures are right.
func (p *Pool) Audit(c *Census) error {
	var hotBytes int64
	for ref := Ref(1); ref <= p.next; ref++ {
		pt := p.at(ref)
		if holders := int(pt.holders) + p.extra[ref]; holders != c.Holders[ref] {
			return fmt.Errorf("part %d has %d holders; counted %d", ref, c.Holders[ref], holders)
		}
		hotBytes += int64(cap(p.data(pt)))
	}
	for counted, met := range c.shared {
		if *counted != met {
			return fmt.Errorf("a node has %d holders; counted %d", met, *counted)
		}
	}
	if counted := p.movable.bytes + p.pinned.bytes; hotBytes != counted {
		return fmt.Errorf("parts hold %d bytes; counted %d", hotBytes, counted)
	}
	if c.Charged != p.charged {
		return fmt.Errorf("nodes hold %d bytes; counted %d", c.Charged, p.charged)
	}
	return nil
}
