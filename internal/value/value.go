// Package value holds the data types: what a string, list, hash, set, sorted
// set or stream means and how it is laid out. It knows no keys, clients or
// disks.
//
// Callers hold the engine lock. The one exception: reading an Object never
// changes it, so any goroutine may read one that nobody is writing.
package value

import (
	"encoding/binary"

	"redrock/internal/listpack"
	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/tree"
)

// Type is a data type, as TYPE reports it.
type Type uint8

// The data types. None stands for a key that does not exist.
const (
	None Type = iota
	TypeString
	TypeList
	TypeSet
	TypeZSet
	TypeHash
	TypeStream
)

func (t Type) String() string {
	return [...]string{"none", "string", "list", "set", "zset", "hash", "stream"}[t]
}

// Encoding is a layout, as OBJECT ENCODING reports it.
type Encoding uint8

// The encodings. Int, Embstr and Raw differ in name only: all three hold the
// text of the string.
const (
	Raw Encoding = iota
	Embstr
	Int
	Listpack
	Intset
	Hashtable
	Skiplist
	Quicklist
	StreamNodes
)

func (e Encoding) String() string {
	return [...]string{
		"raw", "embstr", "int", "listpack", "intset", "hashtable", "skiplist", "quicklist", "stream",
	}[e]
}

// Value is the content of one key. A small value is packed into Bytes, in the
// layout that RDB files use. A large collection or a long string is an Object,
// and Bytes is nil.
//
// Code that changes a Value treats Bytes as its own slice, and may append to
// it or replace it by an Object. The keyspace stores the result.
type Value struct {
	Bytes    []byte
	Object   Object
	Type     Type
	Encoding Encoding
}

// Object is a large value on the Go heap.
type Object interface {
	// Len is the number of elements.
	Len() int
	// Size is the heap memory held, not counting parts. It takes constant time.
	Size() int
	// Clone returns a copy that can be changed while the original is read.
	Clone() Object
}

// Parted is an Object whose elements live in parts: the leaves of trees, which go to
// disk one by one. The object itself stays in memory. Clone shares the trees.
type Parted interface {
	Object
	// Trees lists the trees, in the same order each time.
	Trees() []tree.Tree
	// EachPart yields every part in order.
	EachPart(yield func(part.Ref) bool)
	// Release gives up the parts. The object must not be used afterwards.
	Release()
}

func eachPartOf(trees []tree.Tree, yield func(part.Ref) bool) {
	for _, t := range trees {
		for ref := range t.EachPart {
			if !yield(ref) {
				return
			}
		}
	}
}

const (
	embstrMax  = 44
	intTextMax = 20
)

// NewString returns a string value with the encoding that SET gives it.
func NewString(text []byte) Value {
	v := Value{Bytes: text, Type: TypeString}
	if len(text) <= embstrMax {
		v.Encoding = Embstr
		if len(text) <= intTextMax {
			if _, ok := number.ParseInt(text); ok {
				v.Encoding = Int
			}
		}
	}
	return v
}

// Len is the number of bytes of a string, or of elements of a collection.
func (v *Value) Len() int {
	switch {
	case v.Object != nil:
		return v.Object.Len()
	case v.Type == TypeString || len(v.Bytes) == 0:
		return len(v.Bytes)
	case v.Encoding == Intset:
		return int(binary.LittleEndian.Uint32(v.Bytes[4:]))
	case v.Type == TypeHash || v.Type == TypeZSet:
		return listpack.Pack(v.Bytes).Len() / 2
	default:
		return listpack.Pack(v.Bytes).Len()
	}
}

// Release gives up the parts of a value that will not be stored.
func (v *Value) Release() {
	if parted, ok := v.Object.(Parted); ok {
		parted.Release()
	}
}

// Env is what the types need from the server around them.
type Env struct {
	Limits
	Parts *part.Pool
}

// Limits are the settings at which a value changes its encoding.
type Limits struct {
	HashMaxListpackEntries int
	HashMaxListpackValue   int
	HashMaxRockEntries     int // 0: no hash is Hash.ByField
	SetMaxIntsetEntries    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int
	ListMaxListpackSize    int // elements in a node, or -1 to -5 for 4 to 64 KB
	ListPackedThreshold    int // an element of this size gets a node to itself
	StreamNodeMaxBytes     int
	StreamNodeMaxEntries   int
	HLLSparseMaxBytes      int

	// PartEveryField gives even the tiniest value of a Hash.ByField a part, so
	// that rock-evict-always can move it.
	PartEveryField bool
}
