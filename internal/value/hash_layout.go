package value

import (
	"errors"

	"redrock/internal/dict"
	"redrock/internal/listpack"
)

const (
	// hashListpackBytes bounds a listpack, whatever the settings allow.
	hashListpackBytes = 1 << 30
	// hashRefitFields is the most fields that change their layout in one step.
	hashRefitFields = 16 << 10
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
	h.Refit()
	return v, nil
}

func (h Hash) hasDuplicate() bool {
	const quickerPairwise = 16
	pack, pairwise := listpack.Pack(h.v.Bytes), h.Len() <= quickerPairwise
	var seen dict.Dict
	var spelling Spelling
	for at := listpack.First; at < pack.End(); {
		field, next := pack.Get(at)
		at = pack.Next(next)
		if pairwise && pack.Find(at, spelling.Of(field), 1) >= 0 || !pairwise && !seen.Set(spelling.Of(field), nil) {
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
	if h.v.Encoding == Hashtable && size > tablePackedBytes {
		h.toTable()
	}
}

// Refit gives the hash the layout that its length and the settings call for.
// Every change ends with it. It reads no disk, and leaves the parting of a very
// long hash to be finished by Settle.
//
// A hash that shrinks stays parted. It becomes whole again only if the setting
// has changed, it is short enough, and all its values are in memory.
func (h Hash) Refit() {
	switch parted, ok := h.v.Object.(*partedHash); {
	case ok:
		const fasterThanGrowth = 4
		parted.Settle(fasterThanGrowth)
		if parted.limit != h.env.HashMaxRockEntries && !h.wantsParts() && h.Len() <= hashRefitFields && parted.allHot() {
			h.toTable()
		}
	case h.wantsParts():
		h.toParted()
	case h.v.Object == nil:
		if h.Len() > h.env.HashMaxListpackEntries {
			h.v.Encoding = Hashtable
		}
		if h.v.Encoding == Hashtable && !tableFitsPack(h.Len(), len(h.v.Bytes)) {
			h.toTable()
		}
	}
}

// Outgrown reports whether Refit would part the hash.
func (h Hash) Outgrown() bool { return h.wantsParts() && !h.Parted() }

func (h Hash) wantsParts() bool {
	return h.env.HashMaxRockEntries > 0 && h.Len() > h.env.HashMaxRockEntries
}

func (h Hash) toTable() {
	t := new(table)
	var field, text Spelling
	for e := range h.Entries {
		if e.Part != 0 {
			e.Value.Text = h.env.Parts.State(e.Part).Data
		}
		t.Add(field.Of(e.Field), text.Of(e.Value))
	}
	h.become(t)
}

func (h Hash) toParted() {
	if h.v.Object == nil {
		h.toTable()
	}
	parted := &partedHash{
		slots: h.v.Object.(*table).Dict, raw: h.Len(),
		parts: h.env.Parts, limit: h.env.HashMaxRockEntries, everyField: h.env.PartEveryField,
	}
	parted.Settle(hashRefitFields)
	h.become(parted)
}

func (h Hash) become(o Object) {
	h.v.Release()
	*h.v = Value{Object: o, Type: TypeHash, Encoding: Hashtable}
}
