package arena

// compactChoices is how many slabs are compared to find a sparse one.
const compactChoices = 32

// Compact empties one sparse slab by moving its blocks into the holes of
// others, and reports whether there was one. After each copy, moved must
// repoint whatever refers to the old block. Index blocks never move.
func (a *Arena) Compact(moved func(from, to Ref)) bool {
	c := a.mostHoles()
	if c == nil {
		return false
	}
	number := c.partial[0]
	for _, other := range c.partial[:min(len(c.partial), compactChoices)] {
		if a.slabs[other].live < a.slabs[number].live {
			number = other
		}
	}
	victim := a.slabs[number]
	a.unlist(c, &a.slabs[number])
	for i, left := int32(0), victim.live; left > 0; i++ {
		from := blockRef(number, i*int32(victim.size))
		if !a.live(from) {
			continue
		}
		to := a.Alloc(victim.pool, victim.size)
		copy(a.Bytes(to), a.Bytes(from))
		moved(from, to)
		a.Free(from)
		left--
	}
	return true
}

// mostHoles returns the class that wastes most, among those whose holes add up
// to a slab. The blocks of any one of its slabs then fit in the others.
func (a *Arena) mostHoles() (best *class) {
	most := int64(slabSize - 1)
	if a.holes <= most {
		return nil
	}
	for p := Fixed; p < pools; p++ {
		for id := range classSizes {
			if c := &a.pools[p].classes[id]; c.holes > most {
				best, most = c, c.holes
			}
		}
	}
	return best
}
