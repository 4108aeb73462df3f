package value

import (
	"iter"
	"slices"

	"redrock/internal/listpack"
)

// Nothing in this file uses Env, so it may run on any goroutine while nobody
// writes the hash.

// hashReadBatch is how many entries have their parts read together.
const hashReadBatch = 128

// Entries yields every entry, in the same order until the hash changes. It
// reads no part.
func (h Hash) Entries(yield func(HashEntry) bool) {
	if h.v.Object != nil {
		for i := range h.Len() {
			if !yield(h.At(i)) {
				return
			}
		}
		return
	}
	pack := listpack.Pack(h.v.Bytes)
	for at := listpack.First; at < pack.End(); {
		var e HashEntry
		e.Field, at = pack.Get(at)
		e.Value, at = pack.Get(at)
		if !yield(e) {
			return
		}
	}
}

// At returns the entry at a position of Entries. It walks a packed hash: for
// many positions, use Indexed.
func (h Hash) At(i int) (e HashEntry) {
	switch o := h.v.Object.(type) {
	case *table:
		e.Field.Text, e.Value.Text = o.At(i)
	case *partedHash:
		e = o.at(i)
	default:
		pack := listpack.Pack(h.v.Bytes)
		e.Field, i = pack.Get(pack.Offset(2 * i))
		e.Value, _ = pack.Get(i)
	}
	return e
}

// Indexed returns an At that takes constant time.
func (h Hash) Indexed() func(i int) HashEntry {
	if h.v.Object != nil {
		return h.At
	}
	entries := slices.AppendSeq(make([]HashEntry, 0, h.Len()), h.Entries)
	return func(i int) HashEntry { return entries[i] }
}

// Scan is one step of HSCAN: it visits about count entries, or all of a packed
// hash, and returns the next cursor. It reads no part.
func (h Hash) Scan(cursor uint64, count int, visit func(HashEntry)) uint64 {
	visitAt := func(i int) { visit(h.At(i)) }
	switch o := h.v.Object.(type) {
	case *table:
		return o.Scan(cursor, count, visitAt)
	case *partedHash:
		return o.slots.Scan(cursor, count, visitAt)
	}
	for e := range h.Entries {
		visit(e)
	}
	return 0
}

// Walk calls each for every field and its value, which are valid during that
// call only. The source may be nil unless the hash is parted.
func (h Hash) Walk(source PartSource, each func(field, text []byte) error) error {
	return ReadHashEntries(h.Entries, source, each)
}

// ReadHashEntries is Walk for a choice of entries, in the order given.
func ReadHashEntries(entries iter.Seq[HashEntry], source PartSource, each func(field, text []byte) error) error {
	r := hashReader{source: source, each: each}
	for e := range entries {
		if err := r.add(e); err != nil {
			return err
		}
	}
	return r.flush()
}

// hashReader holds entries back from the first that has a part, until there are
// enough to read together.
type hashReader struct {
	source      PartSource
	each        func(field, text []byte) error
	held        []HashEntry
	refs        []PartRef
	field, text Spelling
}

func (r *hashReader) add(e HashEntry) error {
	if e.Part != 0 {
		r.refs = append(r.refs, e.Part)
	} else if len(r.held) == 0 {
		return r.each(r.field.Of(e.Field), r.text.Of(e.Value))
	}
	if r.held = append(r.held, e); len(r.held) < hashReadBatch {
		return nil
	}
	return r.flush()
}

func (r *hashReader) flush() error {
	if len(r.held) == 0 {
		return nil
	}
	rest := r.held
	err := r.source.ReadParts(r.refs, func(_ int, data []byte) error {
		err := r.each(r.field.Of(rest[0].Field), data)
		for rest = rest[1:]; err == nil && len(rest) > 0 && rest[0].Part == 0; rest = rest[1:] {
			err = r.each(r.field.Of(rest[0].Field), r.text.Of(rest[0].Value))
		}
		return err
	})
	r.held, r.refs = r.held[:0], r.refs[:0]
	return err
}
