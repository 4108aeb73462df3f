package value

import (
	"errors"

	"redrock/internal/listpack"
	"redrock/internal/number"
)

// ErrSetDuplicate is returned for input that names a member twice.
var ErrSetDuplicate = errors.New("set has a duplicate member")

// Set is a view of a set: an intset, a listpack of members or a table.
type Set struct{ Collection }

// InitSet makes v an empty set.
func InitSet(v *Value) { *v = Value{Bytes: newIntset(v.Bytes), Type: TypeSet, Encoding: Intset} }

// AsSet returns the view of a set. Only changes need env.
func AsSet(v *Value, env *Env) Set { return AsCollection(v, env).Set() }

// NewSetBuilder returns a builder for a set that gets the encoding that SADD would give it.
func NewSetBuilder(env *Env) *Builder {
	var empty Value
	InitSet(&empty)
	return NewBuilder(empty, env)
}

// AdoptIntset validates an intset from outside, and returns the set that it
// holds. It keeps data.
func AdoptIntset(data []byte, env *Env) (Value, error) {
	if err := intset(data).validate(); err != nil {
		return Value{}, err
	}
	v := Value{Bytes: data, Type: TypeSet, Encoding: Intset}
	AsSet(&v, env).limitIntset()
	return v, nil
}

// Has reports whether member is in the set.
func (s Set) Has(member []byte) (bool, error) {
	if t := s.table(); t != nil {
		at, err := t.find(s.src, member)
		return at.Found, err
	}
	return s.locate(member) >= 0, nil
}

// locate returns a member's position in an intset, its offset in a listpack, or -1.
func (s Set) locate(member []byte) int {
	switch n, isInt := number.ParseInt(member); {
	case s.v.Type == None:
	case s.v.Encoding != Intset:
		return listpack.Pack(s.v.Bytes).Find(listpack.First, member, 0)
	case isInt:
		if i, found := intset(s.v.Bytes).search(n); found {
			return i
		}
	}
	return -1
}

// Add inserts a member, and reports whether it is new.
func (s Set) Add(member []byte) (added bool, err error) {
	if s.v.Encoding == Intset {
		if n, ok := number.ParseInt(member); ok {
			return s.addInt(n), nil
		}
		s.leaveIntset()
	}
	if s.v.Object == nil {
		if s.locate(member) >= 0 {
			return false, nil
		}
		if tableFitsPack(s.env, s.Len()+1, len(s.v.Bytes)+len(member)) {
			s.v.Bytes = listpack.Pack(s.v.Bytes).Append(listpack.Text(member))
			return true, nil
		}
		s.unpack()
	}
	return s.put(member, nil, false)
}

func (s Set) addInt(n int64) bool {
	i, found := intset(s.v.Bytes).search(n)
	if !found {
		s.v.Bytes = intset(s.v.Bytes).insert(i, n)
		s.limitIntset()
	}
	return !found
}

func (s Set) limitIntset() {
	if s.Len() > min(s.env.SetMaxIntsetEntries, intsetMaxEntries) {
		s.leaveIntset()
	}
}

func (s Set) leaveIntset() {
	if s.Len() > tablePackedEntries {
		s.unpack()
		return
	}
	members := make([]listpack.Element, 0, tablePackedEntries)
	for i := range s.Len() {
		members = append(members, listpack.Int(intset(s.v.Bytes).at(i)))
	}
	s.v.Bytes = listpack.New(s.v.Bytes).Splice(listpack.First, listpack.First, 0, members...)
	s.v.Encoding = Hashtable
}

// Clear removes every member.
func (s Set) Clear() {
	s.v.Release()
	InitSet(s.v)
}

// Reencode gives the set the encoding that its members would give a new one. A
// set that cannot be read stays as it is.
func (s Set) Reencode() {
	if s.Len() > s.env.SetMaxIntsetEntries {
		return
	}
	b := NewSetBuilder(s.env)
	if v, err := b.Finish(s.Members(b.AddMember)); err == nil {
		s.become(v)
	}
}

// Remove deletes a member, and reports whether it was there.
func (s Set) Remove(member []byte) (bool, error) {
	if s.v.Object != nil {
		return s.remove(member)
	}
	at := s.locate(member)
	if at >= 0 {
		s.removeLocated(at)
	}
	return at >= 0, nil
}

// RemoveAt deletes the member at a position. Lower positions keep their members.
func (s Set) RemoveAt(i int) error {
	if t := s.table(); t != nil {
		return t.names.Remove(i, i+1)
	}
	if s.v.Encoding != Intset {
		i = s.offset(i)
	}
	s.removeLocated(i)
	return nil
}

func (s Set) removeLocated(at int) {
	if s.v.Encoding == Intset {
		s.v.Bytes = intset(s.v.Bytes).delete(at)
	} else {
		s.v.Bytes = listpack.Pack(s.v.Bytes).Delete(at, 1)
	}
}

// Members calls each for the members by position, until it returns false. A
// member is valid during that call.
func (s Set) Members(each func(member []byte) bool) error {
	var spelling Spelling
	return s.Walk(0, s.Len(), func(item Item) bool { return each(spelling.Of(item.Name)) })
}
