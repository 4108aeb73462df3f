package value

import (
	"errors"

	"redrock/internal/listpack"
	"redrock/internal/number"
)

// The ways in which incrementing a field fails, in the words of Redis.
var (
	ErrHashNotInteger = errors.New("hash value is not an integer")
	ErrHashNotFloat   = errors.New("hash value is not a float")
	ErrHashOverflow   = errors.New("increment or decrement would overflow")
	ErrHashNotFinite  = errors.New("increment would produce NaN or Infinity")
)

// Hash is a view of a hash. It has three layouts: fields and values in turn in
// a listpack, a table, and a partedHash whose values go to disk one by one.
//
// Elements that it returns point into the hash, and are valid until it changes.
type Hash struct {
	v   *Value
	env *Env
}

// HashEntry is a field with its value, or with the part that holds its value.
type HashEntry struct {
	Field listpack.Element
	Value listpack.Element // unset if there is a Part
	Part  PartRef
}

// InitHash makes v an empty hash.
func InitHash(v *Value) {
	*v = Value{Bytes: listpack.New(v.Bytes), Type: TypeHash, Encoding: Listpack}
}

// AsHash returns the view of a hash. The methods of hash_walk.go need no env.
func AsHash(v *Value, env *Env) Hash { return Hash{v: v, env: env} }

// Len is the number of fields.
func (h Hash) Len() int { return h.v.Len() }

// Parted reports whether the values go to disk one by one.
func (h Hash) Parted() bool {
	_, ok := h.v.Object.(*partedHash)
	return ok
}

// Find looks up a field. It reads no part.
func (h Hash) Find(field []byte) (HashEntry, bool) {
	name := listpack.Element{Text: field}
	switch o := h.v.Object.(type) {
	case *table:
		text, ok := o.Get(field)
		return HashEntry{Field: name, Value: listpack.Element{Text: text}}, ok
	case *partedHash:
		if i := o.slots.Find(field); i >= 0 {
			return o.at(i), true
		}
	default:
		pack := listpack.Pack(h.v.Bytes)
		if at := pack.Find(listpack.First, field, 1); at >= 0 {
			element, _ := pack.Get(pack.Next(at))
			return HashEntry{Field: name, Value: element}, true
		}
	}
	return HashEntry{}, false
}

// Read returns the value of an entry, from its part if it has one.
func (h Hash) Read(e HashEntry) (listpack.Element, error) {
	if e.Part == 0 {
		return e.Value, nil
	}
	text, err := h.env.Parts.Read(e.Part)
	return listpack.Element{Text: text}, err
}

// Get returns the value of a field.
func (h Hash) Get(field []byte) (element listpack.Element, found bool, err error) {
	e, found := h.Find(field)
	element, err = h.Read(e)
	return element, found, err
}

// ValueLen is the length of a field's value, or 0. It reads no part.
func (h Hash) ValueLen(field []byte) int {
	e, _ := h.Find(field)
	if e.Part != 0 {
		return h.env.Parts.Len(e.Part)
	}
	var spelling Spelling
	return len(spelling.Of(e.Value))
}

// Set gives a field a value, and reports whether it is new. It reads no part.
func (h Hash) Set(field, text []byte) (added bool) {
	if h.v.Object == nil {
		h.makeRoom(field, text)
	}
	switch o := h.v.Object.(type) {
	case *table:
		added = o.Set(field, text)
	case *partedHash:
		o.everyField = h.env.PartEveryField
		added = o.set(field, text)
	default:
		added = h.setPacked(field, text)
	}
	h.Refit()
	return added
}

func (h Hash) setPacked(field, text []byte) (added bool) {
	pack := listpack.Pack(h.v.Bytes)
	at := pack.Find(listpack.First, field, 1)
	if at < 0 {
		h.v.Bytes = pack.Splice(pack.End(), pack.End(), 0, listpack.Text(field), listpack.Text(text))
	} else {
		h.v.Bytes = pack.Replace(pack.Next(at), listpack.Text(text))
	}
	return at < 0
}

// Delete removes a field, and reports whether it was there. It reads no part.
func (h Hash) Delete(field []byte) (deleted bool) {
	switch o := h.v.Object.(type) {
	case *table:
		deleted = o.Delete(field)
	case *partedHash:
		deleted = o.delete(field)
	default:
		pack := listpack.Pack(h.v.Bytes)
		if at := pack.Find(listpack.First, field, 1); at >= 0 {
			h.v.Bytes, deleted = pack.Delete(at, 2), true
		}
	}
	if deleted && h.v.Encoding == Hashtable {
		h.Refit()
	}
	return deleted
}

// IncrBy adds to the integer in a field, which is 0 if missing.
func (h Hash) IncrBy(field []byte, delta int64) (int64, error) {
	old, found, err := h.Get(field)
	if err != nil {
		return 0, err
	}
	if found && !old.IsInt {
		if old = listpack.Text(old.Text); !old.IsInt {
			return 0, ErrHashNotInteger
		}
	}
	sum, ok := number.Add(old.Int, delta)
	if !ok {
		return 0, ErrHashOverflow
	}
	var spelling Spelling
	h.Set(field, spelling.Of(listpack.Int(sum)))
	return sum, nil
}

// IncrByFloat adds to the number in a field, which is 0 if missing, and returns
// the text that it stored.
func (h Hash) IncrByFloat(field []byte, delta number.LongDouble) ([]byte, error) {
	old, found, err := h.Get(field)
	if err != nil {
		return nil, err
	}
	var sum number.LongDouble
	var ok bool
	if found {
		if sum, ok = number.ParseLongDouble(old.Bytes(nil)); !ok {
			return nil, ErrHashNotFloat
		}
	}
	if sum, ok = sum.Add(delta); !ok {
		return nil, ErrHashNotFinite
	}
	text := sum.Append(nil)
	h.Set(field, text)
	return text, nil
}
