package value

import (
	"redrock/internal/dict"
	"redrock/internal/listpack"
)

// A hash or set with the Hashtable encoding is still a listpack in Value.Bytes
// while it is within these limits. Redis 7.0 gives that encoding to any set
// that holds a string, and most of those are too small to repay an Object.
const (
	tablePackedEntries = 32
	tablePackedBytes   = 8 << 10
)

// table is the Object of a set, whose members have empty values, and of a hash
// that goes to disk whole.
type table struct{ dict.Dict }

func (t *table) Clone() Object { return &table{t.Dict.Clone()} }

// NewHashtable returns an empty hash or set with the Hashtable encoding, laid
// out for so many entries of so many bytes in all. Either may be an underestimate.
func NewHashtable(t Type, entries, size int) Value {
	v := Value{Type: t, Encoding: Hashtable}
	if tableFitsPack(entries, size) {
		const entryOverhead = 4
		v.Bytes = listpack.New(make([]byte, 0, listpack.EmptySize+size+entries*entryOverhead))
	} else {
		v.Object = new(table)
	}
	return v
}

func tableFitsPack(entries, size int) bool {
	return entries <= tablePackedEntries && size <= tablePackedBytes
}

// Spelling is room for the text of an integer element.
type Spelling [intTextMax]byte

// Of returns the text of an element, which is valid until the next call.
func (s *Spelling) Of(e listpack.Element) []byte { return e.Bytes(s[:]) }
