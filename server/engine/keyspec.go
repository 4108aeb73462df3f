package engine

import (
	"slices"

	"redrock/internal/number"
)

// KeyFlags say what a command does with a key. ACLs go by Access (read
// permission) and by Update, Insert and Delete (write permission).
type KeyFlags uint16

// The key flags, in the order of their Names.
const (
	RO KeyFlags = 1 << iota // only reads
	RW                      // reads and changes
	OW                      // overwrites
	RM                      // removes
	Access
	Update
	Insert
	Delete
	NotKey // routed like a key, but not one
	Incomplete
	VariableFlags
)

// Names lists the flags as COMMAND INFO does.
func (f KeyFlags) Names() []string {
	return namesOf(uint32(f), []string{
		"RO", "RW", "OW", "RM", "access", "update", "insert", "delete", "not_key", "incomplete", "variable_flags",
	})
}

// KeySpec locates a run of keys, as Redis's key specifications do.
type KeySpec struct {
	Flags KeyFlags
	// The run begins at Index or, if Keyword is set, after the first such word
	// from Index on (searching backwards from the end if Index is negative).
	// With Index 0, the keys are known only to FindKeys.
	Index   int
	Keyword string
	// With Counted, the run begins with the number of keys. Otherwise it ends
	// Last arguments later or, if that is negative, so far from the end; a
	// Limit of 2 takes only the first half of that.
	Counted           bool
	Last, Step, Limit int
}

// KeySpecs locate all the keys of a command.
type KeySpecs []KeySpec

// KeyRef is one key of a request.
type KeyRef struct {
	Index int
	Flags KeyFlags
}

// Key is one key at an argument.
func Key(index int, flags KeyFlags) KeySpecs { return KeyRange(index, 0, 1, flags) }

// KeyRange is every step-th argument from index; see KeySpec.Last.
func KeyRange(index, last, step int, flags KeyFlags) KeySpecs {
	return KeySpecs{{Flags: flags, Index: index, Last: last, Step: step}}
}

// CountedKeys is a count at an argument, followed by so many keys.
func CountedKeys(index int, flags KeyFlags) KeySpecs {
	return KeySpecs{{Flags: flags, Index: index, Counted: true, Step: 1}}
}

// And joins specifications.
func (s KeySpecs) And(more KeySpecs) KeySpecs { return slices.Concat(s, more) }

func (s KeySpecs) movable() bool {
	return slices.ContainsFunc(s, func(k KeySpec) bool { return k.Counted || k.Keyword != "" || k.Index == 0 })
}

// KeysOf appends the keys of a request that has the command's arity. Where the
// request is malformed, it finds none.
func (cmd *Command) KeysOf(dst []KeyRef, args [][]byte) []KeyRef {
	if cmd.FindKeys != nil {
		return cmd.FindKeys(dst, args)
	}
	known := len(dst)
	for i := range cmd.Keys {
		spec := &cmd.Keys[i]
		first, last, ok := spec.span(args)
		if !ok {
			return dst[:known]
		}
		for at := first; at <= last; at += spec.Step {
			dst = append(dst, KeyRef{at, spec.Flags})
		}
	}
	return dst
}

func (s *KeySpec) span(args [][]byte) (first, last int, ok bool) {
	if first = s.begin(args); first == 0 {
		return 0, -1, true
	}
	switch {
	case first >= len(args):
		return 0, -1, true
	case s.Counted:
		count, isInt := number.ParseInt(args[first])
		return first + 1, first + int(count), isInt && count >= 0 && count < int64(len(args)-first)
	case s.Last >= 0:
		return first, first + s.Last, first+s.Last < len(args)
	case s.Limit > 1:
		return first, first + (len(args)-first)/s.Limit + s.Last, true
	}
	return first, len(args) + s.Last, true
}

func (s *KeySpec) begin(args [][]byte) int {
	if s.Keyword == "" {
		return s.Index
	}
	at, step := s.Index, 1
	if at < 0 {
		at, step = len(args)+at, -1
	}
	for ; at > 0 && at < len(args); at += step {
		if Is(args[at], s.Keyword) {
			return at + 1
		}
	}
	return 0
}
