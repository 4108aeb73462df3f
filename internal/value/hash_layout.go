package value

import (
	"errors"

	"redrock/internal/listpack"
	"redrock/internal/nameset"
)

const (
	// hashListpackBytes bounds a listpack, whatever the settings allow.
	hashListpackBytes = 1 << 30
	// A hash follows a change of hash-max-rock-entries only up to these numbers of
	// fields, as all clients wait for it. A longer one is in pages anyway.
	maxFieldsToSeparate = 128 << 10
	maxFieldsToJoin     = 16 << 10
)

// ErrHashDuplicate is returned for input that names a field twice.
var ErrHashDuplicate = errors.New("hash has a duplicate field")

// AdoptHash returns the hash held by a listpack from outside, which it keeps.
// As in Redis, long values alone do not change its encoding.
func AdoptHash(pack listpack.Pack, env *Env) (Value, error) {
	if pack.Len()%2 != 0 {
		return Value{}, errors.New("hash has a field without a value")
	}
	v := Value{Bytes: pack, Type: TypeHash, Encoding: Listpack}
	h := AsHash(&v, env)
	if h.hasDuplicate() {
		return Value{}, ErrHashDuplicate
	}
	h.limitPack()
	h.Refit(h.Len())
	return v, nil
}

func (h Hash) hasDuplicate() bool {
	const quickerPairwise = 16
	pack, pairwise := listpack.Pack(h.v.Bytes), h.Len() <= quickerPairwise
	var seen nameset.Set
	var spelling Spelling
	for at := listpack.First; at < pack.End(); {
		field, next := pack.Get(at)
		at = pack.Next(next)
		if pairwise && pack.Find(at, spelling.Of(field), 1) >= 0 || !pairwise && !seen.Add(spelling.Of(field)) {
			return true
		}
	}
	return false
}

// makeRoom converts a packed hash that should not take this field as it is.
func (h Hash) makeRoom(field, text []byte) {
	size := len(h.v.Bytes) + len(field) + len(text)
	if max(len(field), len(text)) > h.env.HashMaxListpackValue || size > hashListpackBytes {
		h.v.Encoding = Hashtable
	}
	if h.v.Encoding == Hashtable && !tableFitsPack(h.env, 0, size) {
		h.unpack()
	}
}

// limitPack converts a packed hash that has too many fields.
func (h Hash) limitPack() {
	if h.Len() > h.env.HashMaxListpackEntries {
		h.v.Encoding = Hashtable
	}
	if h.v.Encoding == Hashtable && !tableFitsPack(h.env, h.Len(), len(h.v.Bytes)) {
		h.unpack()
	}
}

// ByField reports whether each value goes to disk by itself, while the names stay.
func (h Hash) ByField() bool { return h.Paged() && h.table().fieldLimit > 0 }

func (h Hash) wantsByField() bool {
	return h.env.HashMaxRockEntries > 0 && h.Len() > h.env.HashMaxRockEntries
}

// Outgrown reports whether Refit would make the hash ByField.
func (h Hash) Outgrown(added int) bool {
	return h.wantsByField() && !h.ByField() && h.Len()-added <= max(maxFieldsToSeparate, h.env.HashMaxRockEntries)
}

// Refit gives the hash the layout that hash-max-rock-entries calls for, after a
// command has added so many fields. If a page cannot be read, the layout stays.
//
// A hash that shrinks stays ByField. That ends only if the setting has changed,
// the hash is short enough, and all its values are in memory.
func (h Hash) Refit(added int) {
	switch {
	case h.Outgrown(added):
		if h.v.Object == nil {
			h.unpack()
		}
		_ = h.repage(h.env.HashMaxRockEntries)
	case h.ByField() && h.table().fieldLimit != h.env.HashMaxRockEntries && !h.wantsByField() && h.Len() <= maxFieldsToJoin && h.allHot():
		b := NewBuilder(newTable(TypeHash), h.env)
		joined, err := b.Finish(h.ReadAll(func(field, text []byte) error {
			b.AddField(field, text)
			return nil
		}))
		if err == nil {
			h.become(joined)
		}
	}
}

func (h Hash) allHot() bool {
	for ref := range h.Parts(0, h.Len(), true) {
		if h.env.Parts.Cold(ref) {
			return false
		}
	}
	return true
}
