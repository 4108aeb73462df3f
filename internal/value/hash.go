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

// Hash is a view of a hash: fields and values in turn in a listpack, or a table.
type Hash struct{ Collection }

// InitHash makes v an empty hash.
func InitHash(v *Value) {
	*v = Value{Bytes: listpack.New(v.Bytes), Type: TypeHash, Encoding: Listpack}
}

// AsHash returns the view of a hash. Only changes need env.
func AsHash(v *Value, env *Env) Hash { return AsCollection(v, env).Hash() }

// Find looks up a field. It does not read the item's Part.
func (h Hash) Find(field []byte) (item Item, found bool, err error) {
	item.Name.Text = field
	if t := h.table(); t != nil {
		at, err := t.find(h.src, field)
		item.Value.Text, item.Part = at.Value, at.Outside
		return item, at.Found, err
	}
	if h.v.Type == None {
		return item, false, nil
	}
	pack := listpack.Pack(h.v.Bytes)
	at := pack.Find(listpack.First, field, 1)
	if at >= 0 {
		item.Value, _ = pack.Get(pack.Next(at))
	}
	return item, at >= 0, nil
}

// Get returns the value of a field.
func (h Hash) Get(field []byte) (element listpack.Element, found bool, err error) {
	item, found, err := h.Find(field)
	if err == nil {
		element, err = h.Read(item)
	}
	return element, found, err
}

// ValueLen is the length of a field's value, or 0. It does not read a Part.
func (h Hash) ValueLen(field []byte) (int, error) {
	item, _, err := h.Find(field)
	if item.Part != 0 {
		return h.env.Parts.Len(item.Part), nil
	}
	var spelling Spelling
	return len(spelling.Of(item.Value)), err
}

// Set gives a field a value, and reports whether it is new. It does not read a
// Part. A command that has set fields ends with Refit.
func (h Hash) Set(field, text []byte) (added bool, err error) {
	if h.v.Object == nil {
		h.makeRoom(field, text)
	}
	if h.v.Object != nil {
		return h.put(field, text, true)
	}
	added = h.setPacked(field, text)
	h.limitPack()
	return added, nil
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

// Delete removes a field, and reports whether it was there. It does not read a Part.
func (h Hash) Delete(field []byte) (deleted bool, err error) {
	if h.v.Object != nil {
		return h.remove(field)
	}
	pack := listpack.Pack(h.v.Bytes)
	at := pack.Find(listpack.First, field, 1)
	if at >= 0 {
		h.v.Bytes = pack.Delete(at, 2)
	}
	return at >= 0, nil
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
	_, err = h.Set(field, spelling.Of(listpack.Int(sum)))
	return sum, err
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
	_, err = h.Set(field, text)
	return text, err
}
