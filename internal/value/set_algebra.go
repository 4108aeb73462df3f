package value

import "slices"

// Intersect yields the members that all sets have. Each is valid until the
// next. The first set should be the smallest.
func Intersect(sets []Set, yield func(member []byte) bool) {
	var spelling Spelling
	for element := range sets[0].Members {
		member := spelling.Of(element)
		if !slices.ContainsFunc(sets[1:], func(s Set) bool { return !s.Has(member) }) && !yield(member) {
			return
		}
	}
}

// AddAll inserts the members of another set.
func (s Set) AddAll(other Set) {
	var spelling Spelling
	for member := range other.Members {
		s.Add(spelling.Of(member))
	}
}

// RemoveAll deletes the members of another set.
func (s Set) RemoveAll(other Set) {
	var spelling Spelling
	for member := range other.Members {
		s.Remove(spelling.Of(member))
	}
}

// Subtract yields the members of the first set that no other has. Each is valid
// until the next.
func Subtract(sets []Set, yield func(member []byte)) {
	var spelling Spelling
	for element := range sets[0].Members {
		member := spelling.Of(element)
		if !slices.ContainsFunc(sets[1:], func(s Set) bool { return s.Has(member) }) {
			yield(member)
		}
	}
}
