package tree

// Hold brings the page of a place into memory. A write there, or at the rank
// that its entry has after other writes, then cannot fail; see part.Pool.Hold.
func (m *Map) Hold(p *Place) error {
	if p.page == 0 {
		return nil
	}
	return m.index.pool.Hold(p.page)
}

// Put stores an entry at the place that Find gave for it, and takes over the
// caller's hold on its Outside. After an error nothing has changed. The entry
// must not point into the map. For a whole map it must have no Outside, and
// SizeWith must be within MaxWholeSize.
func (m *Map) Put(p *Place, e Entry) error {
	switch err := m.Hold(p); {
	case err != nil:
		return err
	case m.whole != nil:
		m.whole, _ = m.whole.put(p.Rank, p.Found, &e, MaxWholeSize)
	case m.index.root == nil:
		b := NewBuilder(m.index.pool, m.width, m.kind)
		b.Add(e)
		*m = b.Map()
	default:
		m.putInPage(p, &e)
	}
	return nil
}

// put replaces or adds the entry in a slot. If that would pass a size, it only
// removes the old entry, and reports false.
func (l leaf) put(slot int, replace bool, e *Entry, size int) (_ leaf, fits bool) {
	if replace {
		if old := l.entry(slot); len(old.Value) == len(e.Value) {
			copy(old.Value, e.Value)
			return l, true
		}
		l = l.remove(slot)
	}
	if l.len() > 0 && len(l)+e.size(KeyWidth(l[1])) > size {
		return l, false
	}
	return l.insert(slot, e, size), true
}

// edit returns the bytes of a leaf that is in memory.
func (m *Map) edit(l link) leaf {
	page, _ := m.index.pool.Edit(l.Part) // only a cold part can fail
	return page
}

func (m *Map) putInPage(p *Place, e *Entry) {
	pool, slot, replaced := m.index.pool, p.Rank-p.start, 0
	if p.Found {
		replaced = 1
	}
	appending := p.Rank == m.index.Len()
	var pieces []link
	m.index.Change(p.start, func(l link) link {
		if p.Outside != 0 {
			pool.Release(p.Outside)
		}
		if !p.Found || p.Outside != e.Outside {
			l.Note = l.Note.splice(l.Count, slot, slot+replaced, e.Outside)
		}
		l.Count += 1 - replaced
		page, fits := m.edit(l).put(slot, p.Found, e, PageSize(pool))
		if fits {
			l.Part = pool.Put(l.Part, page)
			return l
		}
		pieces = m.split(l, page, slot, e, appending)
		pool.Release(l.Part)
		return pieces[0]
	})
	for i, rank := 1, p.start; i < len(pieces); i++ {
		rank += pieces[i-1].Count
		m.index.Insert(rank, pieces[i])
	}
}

// split returns the leaves for a page's entries and one more. Where entries
// arrive in order the old page stays full, and otherwise it is halved.
func (m *Map) split(l link, page leaf, slot int, e *Entry, appending bool) (pieces []link) {
	pk, _ := splitters.Get().(*packer)
	defer splitters.Put(pk)
	pk.pool, pk.width, pk.kind, pk.target = m.index.pool, m.width, m.kind, PageSize(m.index.pool)
	if !appending {
		pk.target = (len(page) + e.size(m.width)) / 2
	}
	pk.key, pk.tie = l.Key, l.Note.tieBreak()
	for i := range l.Count {
		next := *e
		if i < slot {
			next = page.entry(i)
		} else if i > slot {
			next = page.entry(i - 1)
		}
		next.Outside = l.Note.outsideAt(i)
		if i == 0 && next.Key < pk.key { // the first leaf of a map takes all that comes before it
			pk.key = next.Key
		}
		if full, closed := pk.add(&next); closed {
			pieces = append(pieces, full)
		}
	}
	return append(pieces, pk.close())
}

// Remove deletes the entries from one rank up to but not including another. It
// reads only the pages that it cuts through, and after an error nothing has changed.
func (m *Map) Remove(from, to int) error {
	if from >= to {
		return nil
	}
	if m.whole != nil {
		m.whole = m.whole.cut(from, to)
		return nil
	}
	first, start := m.index.At(from)
	last, lastStart := first, start
	if to > start+first.Count {
		last, lastStart = m.index.At(to - 1)
	}
	cutsFirst, cutsLast := from > start, to < lastStart+last.Count
	if cutsFirst {
		if err := m.index.pool.Hold(first.Part); err != nil {
			return err
		}
	}
	if cutsLast {
		if err := m.index.pool.Hold(last.Part); err != nil {
			return err
		}
	}
	sparse := false
	if cutsLast {
		sparse = m.cut(lastStart, max(from, lastStart), to)
		to = lastStart
	}
	if cutsFirst && from < to {
		end := start + first.Count
		sparse = m.cut(start, from, end) || sparse
		to -= end - from
	}
	if from < to {
		m.index.Remove(from, to)
	}
	if sparse {
		m.mergeAround(from)
	}
	return nil
}

func (l leaf) cut(from, to int) leaf {
	for i := to - 1; i >= from; i-- {
		l = l.remove(i)
	}
	return l.trimmed()
}

// cut removes some entries, but not all, of the leaf that starts at a rank. It
// reports whether the leaf is now worth merging.
func (m *Map) cut(start, from, to int) (sparse bool) {
	pool := m.index.pool
	m.index.Change(start, func(l link) link {
		for slot := from - start; slot < to-start; slot++ {
			if ref := l.Note.outsideAt(slot); ref != 0 {
				pool.Release(ref)
			}
		}
		page := m.edit(l).cut(from-start, to-start)
		sparse = len(page) < PageSize(pool)/4
		l.Part, l.Count, l.Note = pool.Put(l.Part, page), page.len(), l.Note.splice(l.Count, from-start, to-start)
		return l
	})
	return sparse
}

// mergeAround joins the leaf that holds a rank with a neighbour.
func (m *Map) mergeAround(rank int) {
	if l, start := m.index.At(rank); !m.merge(start + l.Count) {
		m.merge(start)
	}
}

// merge joins the two leaves that meet at a rank, if both are in memory and the
// result has room to grow.
func (m *Map) merge(rank int) bool {
	pool := m.index.pool
	if rank == 0 || rank == m.index.Len() {
		return false
	}
	left, _ := m.index.At(rank - 1)
	right, _ := m.index.At(rank)
	if pool.Cold(left.Part) || pool.Cold(right.Part) || pool.Len(left.Part)+pool.Len(right.Part) > PageSize(pool)*3/4 {
		return false
	}
	pk := newPacker(pool, m.width, m.kind)
	pk.key, pk.tie = left.Key, left.Note.tieBreak()
	for _, l := range [...]link{left, right} {
		page := leaf(pool.State(l.Part).Data)
		for slot := range l.Count {
			e := page.entry(slot)
			if e.Outside = l.Note.outsideAt(slot); e.Outside != 0 {
				pool.Retain(e.Outside)
			}
			pk.add(&e)
		}
	}
	start := rank - left.Count
	m.index.Remove(start, rank+right.Count)
	m.index.Insert(start, pk.close())
	return true
}
