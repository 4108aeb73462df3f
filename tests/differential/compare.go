package differential

import (
	"slices"
	"strings"

	"redrock/tests/harness"
)

// Exchange is one command with the reply of each server.
type Exchange struct {
	Args         []string
	Ours, Theirs harness.Reply
	// Previous is our reply to the command before, which Rule.Before may choose.
	Previous harness.Reply
}

// Comparer reports whether our reply is as right as Redis's. It sees replies of
// both protocols, and RESP2 shapes on a RESP3 connection when a script ran the command.
type Comparer func(x Exchange) bool

func (x Exchange) agrees() bool {
	compare := ruleFor(x.Args).Compare
	if compare == nil || x.Ours.IsError() || x.Theirs.IsError() || x.Ours.Nil || x.Theirs.Nil {
		return x.Ours.Equal(x.Theirs)
	}
	return x.Ours.Type == x.Theirs.Type && compare(x)
}

// Normalized compares the replies after passing each through normalize, which
// may sort, round or blank what is allowed to differ. It may modify its argument.
func Normalized(normalize func(harness.Reply) harness.Reply) Comparer {
	return func(x Exchange) bool { return normalize(clone(x.Ours)).Equal(normalize(clone(x.Theirs))) }
}

func clone(reply harness.Reply) harness.Reply {
	reply.Elems = slices.Clone(reply.Elems)
	for i, elem := range reply.Elems {
		reply.Elems[i] = clone(elem)
	}
	return reply
}

// sorted orders the elements in runs of width, or singly if they are aggregates.
func sorted(reply harness.Reply, width int) harness.Reply {
	if len(reply.Elems) > 0 && len(reply.Elems[0].Elems) > 0 {
		width = 1
	}
	runs := slices.Collect(slices.Chunk(reply.Elems, width))
	slices.SortFunc(runs, func(a, b []harness.Reply) int { return strings.Compare(a[0].String(), b[0].String()) })
	reply.Elems = slices.Concat(runs...)
	return reply
}

// tablesSorted sorts maps and sets at any depth. Those that come from a script
// have been Lua tables, which keep no order.
func tablesSorted(reply harness.Reply) harness.Reply {
	for i, elem := range reply.Elems {
		reply.Elems[i] = tablesSorted(elem)
	}
	switch reply.Type {
	case harness.Map:
		return sorted(reply, 2)
	case harness.Set:
		return sorted(reply, 1)
	default:
		return reply
	}
}

// Unordered allows the elements in any order.
func Unordered(x Exchange) bool { return sorted(x.Ours, 1).Equal(sorted(x.Theirs, 1)) }

// UnorderedPairs allows the pairs of a map, or of an array of names and values, in any order.
func UnorderedPairs(x Exchange) bool { return sorted(x.Ours, 2).Equal(sorted(x.Theirs, 2)) }

// SameShape demands only the same type and number of elements.
func SameShape(x Exchange) bool { return len(x.Ours.Elems) == len(x.Theirs.Elems) }

// Scan compares a reply of the SCAN family whose items are width elements long.
// The items must be the same if both servers went from cursor 0 to the end.
func Scan(width int) Comparer {
	return func(x Exchange) bool {
		if len(x.Ours.Elems) != 2 || x.Ours.Elems[0].Type != harness.Bulk || x.Ours.Elems[1].Type != harness.Array {
			return false
		}
		cursor := x.Args[1]
		if !strings.EqualFold(x.Args[0], "SCAN") {
			cursor = x.Args[2]
		}
		whole := cursor == "0" && x.Ours.Elems[0].Text == "0" && x.Theirs.Elems[0].Text == "0"
		return !whole || sorted(x.Ours.Elems[1], width).Equal(sorted(x.Theirs.Elems[1], width))
	}
}

// Near allows integers to differ by tolerance. Negative ones, which are codes, must be equal.
func Near(tolerance int64) Comparer {
	return func(x Exchange) bool {
		ours, theirs := x.Ours.Int(), x.Theirs.Int()
		return ours == theirs || min(ours, theirs) >= 0 && max(ours, theirs)-min(ours, theirs) <= tolerance
	}
}

// Drawn is for random picks: as many as Redis gave, each found in the previous
// reply, and all different unless the count, the second argument, is negative.
// Rule.Before must list the whole collection, with width elements for each item.
func Drawn(width int) Comparer {
	return func(x Exchange) bool {
		picked := 1
		if len(x.Args) > 3 {
			picked = width // WITHVALUES or WITHSCORES
		}
		left := map[string]bool{}
		for item := range slices.Chunk(leaves(x.Previous), width) {
			left[harness.JoinWords(item[:picked])] = true
		}
		mayRepeat := len(x.Args) > 2 && strings.HasPrefix(x.Args[2], "-")
		for item := range slices.Chunk(leaves(x.Ours), picked) {
			if !left[harness.JoinWords(item)] {
				return false
			}
			left[harness.JoinWords(item)] = mayRepeat
		}
		return SameShape(x)
	}
}

// leaves returns the text of every scalar in the reply.
func leaves(reply harness.Reply) []string {
	if reply.Type != harness.Array && reply.Type != harness.Map && reply.Type != harness.Set {
		return []string{reply.Text}
	}
	var texts []string
	for _, elem := range reply.Elems {
		texts = append(texts, leaves(elem)...)
	}
	return texts
}
