package value

import (
	"cmp"
	"slices"
)

// Intersect yields the members that all sets have. Each is valid until the
// next. It reorders sets.
func Intersect(sets []Set, yield func(member []byte) bool) {
	slices.SortStableFunc(sets, func(a, b Set) int { return cmp.Compare(a.Len(), b.Len()) })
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

// AddDifference fills an empty set with the members of first that none of the
// others has. It either probes the others for each member, or copies first and
// removes theirs. The choice shows in the encoding, so it is the one Redis makes.
func (s Set) AddDifference(first Set, others []Set) {
	probing, removing := first.Len()*(1+len(others))/2, first.Len()
	for _, other := range others {
		removing += other.Len()
	}
	var spelling Spelling
	if probing <= removing {
		for element := range first.Members {
			member := spelling.Of(element)
			if !slices.ContainsFunc(others, func(other Set) bool { return other.Has(member) }) {
				s.Add(member)
			}
		}
		return
	}
	s.AddAll(first)
	for _, other := range others {
		for member := range other.Members {
			s.Remove(spelling.Of(member))
		}
	}
}
