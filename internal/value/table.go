package value

import (
	"bytes"
	"errors"
	"math/rand/v2"

	"github.com/dchest/siphash"

	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/tree"
)

const (
	// A hash or set with the Hashtable encoding is still a listpack in Value.Bytes
	// while it is within these limits. Redis 7.0 gives that encoding to any set
	// that holds a string, and most of those are too small to repay an Object.
	tablePackedEntries = 32
	tablePackedPages   = 2
	// wholePages is the size up to which a table goes to disk whole. Pages would
	// keep too large a share of a smaller one in memory.
	wholePages = 4
	// fieldInlineMax is the longest value that stays beside its field under
	// hash-max-rock-entries: a part would take more memory to describe.
	fieldInlineMax = 16
	tableBytes     = 128
)

// ErrTooLargeToBeWhole is returned where a table outgrows one leaf and there is
// no pool for its pages.
var ErrTooLargeToBeWhole = errors.New("the value is too large to be held whole")

// Seed keys the hash function of a table, so that no client can choose names that collide.
type Seed [2]uint64

// processSeed is given to every new table. So a SCAN cursor outlives a table that
// is made afresh, and walking one table while probing another reads both in order.
var processSeed = Seed{rand.Uint64(), rand.Uint64()}

// TableSeed returns the seed of new tables.
func TableSeed() Seed { return processSeed }

// UseTableSeed makes new tables agree with those of a store that is being opened.
// It must come before any value is made.
func UseTableSeed(seed Seed) { processSeed = seed }

// table is the Object of a set, hash or sorted set that is not packed.
type table struct {
	// names has the members or fields by a hash of their names, which is also the
	// SCAN cursor. Its values are empty in a set, and scores in a sorted set.
	names tree.Map
	// order has the members of a sorted set by score.
	order tree.Map
	seed  Seed
	// fieldLimit is the hash-max-rock-entries under which each value of a hash
	// was given a part of its own, or 0.
	fieldLimit int
}

// pagedTable is a table whose maps are pages.
type pagedTable struct{ table }

func newTable(t Type) Value {
	o := &table{names: tree.NewMap(tree.Key32), seed: processSeed}
	if t != TypeZSet {
		return Value{Object: o, Type: t, Encoding: Hashtable}
	}
	o.order = tree.NewMap(tree.Key64)
	return Value{Object: o, Type: t, Encoding: Skiplist}
}

// NewTable returns an empty set, hash or sorted set in the large encoding, laid
// out for so many entries of so many bytes in all. Either may be an underestimate.
func NewTable(t Type, env *Env, entries, size int) Value {
	if t == TypeZSet || !tableFitsPack(env, entries, size) {
		return newTable(t)
	}
	const entryOverhead = 4
	return Value{Type: t, Encoding: Hashtable, Bytes: listpack.New(make([]byte, 0, listpack.EmptySize+size+entries*entryOverhead))}
}

func tableFitsPack(env *Env, entries, size int) bool {
	return entries <= tablePackedEntries && size <= tablePackedPages*tree.PageSize(env.Parts)
}

// FitsWhole reports whether a record of a table is sure to be small enough for
// one leaf, given its size and its number of entries.
func FitsWhole(size, entries int) bool {
	const entryOverhead = 16
	return size+entries*entryOverhead <= tree.MaxWholeSize
}

func (t *table) Len() int  { return t.names.Len() }
func (t *table) Size() int { return tableBytes + t.names.Size() + t.order.Size() }

func (t *table) clone() table {
	clone := *t
	clone.names, clone.order = t.names.Clone(), t.order.Clone()
	return clone
}

func (t *table) Clone() Object {
	clone := t.clone()
	return &clone
}

func (p *pagedTable) Clone() Object { return &pagedTable{p.clone()} }

// Release may be repeated: a value that gets a new object releases its old one,
// and so does the keyspace when it stores the new.
func (p *pagedTable) Release() {
	p.names.Release()
	p.order.Release()
}

func (p *pagedTable) Trees() []tree.Tree {
	if p.order.Paged() {
		return []tree.Tree{p.names.Tree(), p.order.Tree()}
	}
	return []tree.Tree{p.names.Tree()}
}

func (p *pagedTable) EachPart(yield func(part.Ref) bool) { eachPartOf(p.Trees(), yield) }

func (t *table) hash(name []byte) uint64 { return siphash.Hash(t.seed[0], t.seed[1], name) >> 32 }

// find returns the place of a name. Its Key is the name's hash, found or not.
func (t *table) find(src part.Source, name []byte) (tree.Place, error) {
	hash := t.hash(name)
	at, err := t.names.Find(src, hash, name)
	at.Key = hash
	return at, err
}

func (t *table) leafKind() part.Kind {
	if t.fieldLimit > 0 {
		return part.Names
	}
	return part.Page
}

func (t *table) valueKind() part.Kind {
	if t.fieldLimit > 0 {
		return part.Field
	}
	return part.Page
}

// pagedEntry makes the entry of a paged hash's field. A long value gets a part of
// its own, so that the fields beside it can be read and written without it.
func (t *table) pagedEntry(env *Env, key uint64, name, text []byte) tree.Entry {
	longest := tree.PageSize(env.Parts) / 2
	if t.fieldLimit > 0 {
		longest = fieldInlineMax
	}
	if len(text) > longest || t.fieldLimit > 0 && env.PartEveryField {
		return tree.Entry{Key: key, Name: name, Outside: env.Parts.New(t.valueKind(), bytes.Clone(text))}
	}
	return tree.Entry{Key: key, Name: name, Value: text}
}

// Spelling is room for the text of an integer element.
type Spelling [intTextMax]byte

// Of returns the text of an element, which is valid until the next call.
func (s *Spelling) Of(e listpack.Element) []byte { return e.Bytes(s[:]) }
