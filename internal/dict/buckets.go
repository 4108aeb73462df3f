package dict

import "math/bits"

// The buckets follow linear hashing: the table grows and shrinks by one bucket
// at a time, so it is never rehashed as a whole.

// bucket returns the bucket of a hash, and the mask of the bits that chose it.
func (d *Dict) bucket(hash uint32) (index int, mask uint32) {
	n := uint32(d.buckets.len)
	mask = 1<<bits.Len32(n-1) - 1
	if upper := hash&mask | (mask+1)>>1; upper >= n {
		mask >>= 1
	}
	return int(hash & mask), mask
}

func (d *Dict) head(hash uint32) *link {
	index, _ := d.bucket(hash)
	return d.buckets.at(index)
}

// topBit is the bit that tells a bucket from the one it was split from.
func topBit(index int) int { return 1 << bits.Len(uint(index)) >> 1 }

// split adds a bucket and moves to it the entries that now belong there.
func (d *Dict) split() {
	index := d.buckets.len
	d.buckets.push(0)
	bit := topBit(index)
	to := d.buckets.at(index)
	for from := d.buckets.at(index - bit); *from != 0; {
		e := d.entry(*from)
		if e.hash&uint32(bit) == 0 {
			from = &e.next
			continue
		}
		*from, e.next, *to = e.next, *to, *from
	}
}

// merge undoes the last split.
func (d *Dict) merge() {
	index := d.buckets.len - 1
	to := d.buckets.at(index - topBit(index))
	for l := *d.buckets.at(index); l != 0; {
		e := d.entry(l)
		l, e.next, *to = e.next, *to, l
	}
	d.buckets.pop()
}

// Scan visits the positions of about count entries from a cursor on, and returns
// the cursor to go on from. A scan starts and ends at 0. The table must not change
// during a call, but may between calls, and may be replaced by another.
//
// An entry that is there for a whole scan is visited exactly once: the cursor
// moves through the hashes in the order of their reversed bits, and in that
// order every bucket is one interval, whatever the size of the table.
func (d *Dict) Scan(cursor uint64, count int, visit func(i int)) uint64 {
	if d.Len() == 0 {
		return 0
	}
	at := uint32(cursor)
	for {
		index, mask := d.bucket(at)
		for l := *d.buckets.at(index); l != 0; {
			e := d.entry(l)
			if bits.Reverse32(e.hash) >= bits.Reverse32(at) {
				visit(int(l - 1))
				count--
			}
			l = e.next
		}
		at = bits.Reverse32(bits.Reverse32(at|^mask) + 1)
		if at == 0 || count <= 0 {
			return uint64(at)
		}
	}
}
