package value

import (
	"redrock/internal/listpack"
	"redrock/internal/number"
)

// Set is a view of a set: an intset, a listpack of members or a table.
//
// Members have the positions 0 to Len-1 until the set changes. Elements that
// it returns point into the set, and are valid as long.
type Set struct {
	v   *Value
	env *Env
}

// InitSet makes v an empty set.
func InitSet(v *Value) { *v = Value{Bytes: newIntset(v.Bytes), Type: TypeSet, Encoding: Intset} }

// AsSet returns the view of a set. Only adding members needs env.
func AsSet(v *Value, env *Env) Set { return Set{v: v, env: env} }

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

// Len is the number of members.
func (s Set) Len() int { return s.v.Len() }

// Has reports whether member is in the set.
func (s Set) Has(member []byte) bool { return s.locate(member) >= 0 }

// locate returns the position of a member, its offset in a listpack, or -1.
func (s Set) locate(member []byte) int {
	if t, ok := s.v.Object.(*table); ok {
		return t.Find(member)
	}
	if s.v.Encoding != Intset {
		return listpack.Pack(s.v.Bytes).Find(listpack.First, member, 0)
	}
	if n, ok := number.ParseInt(member); ok {
		if i, found := intset(s.v.Bytes).search(n); found {
			return i
		}
	}
	return -1
}

// Add inserts a member, and reports whether it is new.
func (s Set) Add(member []byte) (added bool) {
	if s.v.Encoding == Intset {
		if n, ok := number.ParseInt(member); ok {
			return s.addInt(n)
		}
		s.leaveIntset()
	}
	if s.v.Object == nil {
		if s.Has(member) {
			return false
		}
		if tableFitsPack(s.Len()+1, len(s.v.Bytes)+len(member)) {
			s.v.Bytes = listpack.Pack(s.v.Bytes).Append(listpack.Text(member))
			return true
		}
		s.toTable()
	}
	t, _ := s.v.Object.(*table)
	_, added = t.Add(member, nil)
	return added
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
		s.toTable()
		return
	}
	members := make([]listpack.Element, 0, tablePackedEntries)
	for i := range s.Len() {
		members = append(members, listpack.Int(intset(s.v.Bytes).at(i)))
	}
	s.v.Bytes = listpack.New(s.v.Bytes).Splice(listpack.First, listpack.First, 0, members...)
	s.v.Encoding = Hashtable
}

func (s Set) toTable() {
	t := new(table)
	var spelling Spelling
	for member := range s.Members {
		t.Add(spelling.Of(member), nil)
	}
	*s.v = Value{Object: t, Type: TypeSet, Encoding: Hashtable}
}

// Clear removes every member.
func (s Set) Clear() { InitSet(s.v) }

// Reencode gives the set the encoding that its members would give a new one.
func (s Set) Reencode() {
	old := *s.v
	*s.v = Value{}
	InitSet(s.v)
	s.AddAll(AsSet(&old, nil))
}

// Remove deletes a member, and reports whether it was there.
func (s Set) Remove(member []byte) bool {
	at := s.locate(member)
	if at >= 0 {
		s.removeLocated(at)
	}
	return at >= 0
}

// RemoveAt deletes the member at a position. Lower positions keep their members.
func (s Set) RemoveAt(i int) {
	if s.v.Object == nil && s.v.Encoding != Intset {
		i = listpack.Pack(s.v.Bytes).Offset(i)
	}
	s.removeLocated(i)
}

func (s Set) removeLocated(at int) {
	switch t, ok := s.v.Object.(*table); {
	case ok:
		t.DeleteAt(at)
	case s.v.Encoding == Intset:
		s.v.Bytes = intset(s.v.Bytes).delete(at)
	default:
		s.v.Bytes = listpack.Pack(s.v.Bytes).Delete(at, 1)
	}
}

// At returns the member at a position.
func (s Set) At(i int) (member listpack.Element) {
	switch t, ok := s.v.Object.(*table); {
	case ok:
		member.Text, _ = t.At(i)
	case s.v.Encoding == Intset:
		member = listpack.Int(intset(s.v.Bytes).at(i))
	default:
		pack := listpack.Pack(s.v.Bytes)
		member, _ = pack.Get(pack.Offset(i))
	}
	return member
}

// Members yields the members by position.
func (s Set) Members(yield func(listpack.Element) bool) {
	if s.v.Object != nil || s.v.Encoding == Intset {
		for i := range s.Len() {
			if !yield(s.At(i)) {
				return
			}
		}
		return
	}
	pack := listpack.Pack(s.v.Bytes)
	for at := listpack.First; at < pack.End(); {
		var member listpack.Element
		if member, at = pack.Get(at); !yield(member) {
			return
		}
	}
}

// Scan is one step of SSCAN: it visits about count members, or all of a packed
// set, and returns the next cursor.
func (s Set) Scan(cursor uint64, count int, visit func(listpack.Element)) uint64 {
	if t, ok := s.v.Object.(*table); ok {
		return t.Scan(cursor, count, func(i int) { visit(s.At(i)) })
	}
	for member := range s.Members {
		visit(member)
	}
	return 0
}
