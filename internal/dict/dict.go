// Package dict is the hash table behind large hashes, sets and sorted sets. It
// maps byte strings to byte strings and holds no Go pointer for each entry.
//
// One goroutine at a time may change or clone a Dict. Reading changes nothing,
// so any number may read one that nobody is changing, also while it is cloned.
package dict

import "hash/maphash"

// seed is shared by all tables, so that a scan cursor outlives a table that
// is written to disk and rebuilt.
var seed = maphash.MakeSeed()

func hashOf(key []byte) uint32 { return uint32(maphash.Bytes(seed, key)) }

// link is the position of an entry plus one. Zero ends a chain.
type link uint32

type entry struct {
	hash uint32
	next link
	at   place
}

const (
	entryBytes = 16
	linkBytes  = 4
	dictBytes  = 176
)

// Dict is a hash table. The zero Dict is empty and ready for use.
//
// Entries have the positions 0 to Len-1, in the order of insertion, except
// that a deletion moves the last entry into the gap.
//
// Keys and values are copied in. Those that are handed out must not be
// changed. A key stays intact for good; a value until its key is next set.
type Dict struct {
	entries paged[entry]
	buckets paged[link]
	records records
}

// Len is the number of entries.
func (d *Dict) Len() int { return d.entries.len }

// Size is the heap memory held, the Dict itself included. It takes constant
// time. Blocks that clones share count for each of them.
func (d *Dict) Size() int {
	return dictBytes + d.entries.size(entryBytes) + d.buckets.size(linkBytes) + d.records.size()
}

// Clone returns an independent table. It copies the index only: the blocks of
// keys and values are shared, and neither table writes to them again.
func (d *Dict) Clone() Dict {
	return Dict{entries: d.entries.clone(), buckets: d.buckets.clone(), records: d.records.clone()}
}

// At returns the entry at a position.
func (d *Dict) At(i int) (key, value []byte) { return d.records.get(d.entries.at(i).at) }

// All yields the entries by position. The table must not change meanwhile.
func (d *Dict) All(yield func(key, value []byte) bool) {
	for i := range d.Len() {
		if !yield(d.At(i)) {
			return
		}
	}
}

// Find returns the position of a key, or -1.
func (d *Dict) Find(key []byte) int {
	i, _ := d.find(hashOf(key), key)
	return i
}

// Get returns the value of a key.
func (d *Dict) Get(key []byte) (value []byte, ok bool) {
	i, value := d.find(hashOf(key), key)
	return value, i >= 0
}

func (d *Dict) find(hash uint32, key []byte) (i int, value []byte) {
	if d.Len() == 0 {
		return -1, nil
	}
	for l := *d.head(hash); l != 0; {
		e := d.entry(l)
		if e.hash == hash {
			if k, v := d.records.get(e.at); string(k) == string(key) {
				return int(l - 1), v
			}
		}
		l = e.next
	}
	return -1, nil
}

func (d *Dict) entry(l link) *entry { return d.entries.at(int(l - 1)) }

// Add inserts a key unless it is there, in which case it keeps its value. It
// returns the position of the key either way.
func (d *Dict) Add(key, value []byte) (i int, added bool) {
	hash := hashOf(key)
	if i, _ = d.find(hash, key); i >= 0 {
		return i, false
	}
	if d.Len() >= d.buckets.len {
		d.split()
	}
	head := d.head(hash)
	d.entries.push(entry{hash: hash, next: *head, at: d.records.put(key, value)})
	*head = link(d.Len())
	d.compact()
	return d.Len() - 1, true
}

// Set inserts a key or replaces its value, and reports whether it is new.
func (d *Dict) Set(key, value []byte) (added bool) {
	i, added := d.Add(key, value)
	if !added {
		d.SetAt(i, value)
	}
	return added
}

// SetAt replaces the value at a position.
func (d *Dict) SetAt(i int, value []byte) {
	e := d.entries.at(i)
	e.at = d.records.replace(e.at, value)
	d.compact()
}

// Delete removes a key and reports whether it was there.
func (d *Dict) Delete(key []byte) bool {
	i := d.Find(key)
	if i >= 0 {
		d.DeleteAt(i)
	}
	return i >= 0
}

// DeleteAt removes the entry at a position.
func (d *Dict) DeleteAt(i int) {
	if d.Len() == 1 {
		*d = Dict{}
		return
	}
	gap, last := link(i+1), link(d.Len())
	e := d.entry(gap)
	d.records.free(e.at)
	*d.linkTo(gap) = e.next
	if gap != last {
		*d.linkTo(last) = gap
		*e = *d.entry(last)
	}
	d.entries.pop()
	for d.buckets.len > 2*d.Len() {
		d.merge()
	}
	d.compact()
}

// linkTo returns the link that leads to an entry.
func (d *Dict) linkTo(target link) *link {
	l := d.head(d.entry(target).hash)
	for *l != target {
		l = &d.entry(*l).next
	}
	return l
}

// compact moves the live records out of the blocks that have become sparse.
func (d *Dict) compact() {
	for len(d.records.sparse) > 0 {
		d.records.evacuate(d.owner)
	}
}

// owner returns the index's reference to a record, or nil if it is dead.
func (d *Dict) owner(key []byte, at place) *place {
	for l := *d.head(hashOf(key)); l != 0; {
		e := d.entry(l)
		if e.at == at {
			return &e.at
		}
		l = e.next
	}
	return nil
}
