// Package part holds the pieces of all big values. A part is a run of bytes that
// moves to disk by itself; what the bytes mean is up to its holders.
//
// Callers hold the engine lock. A goroutine without it reads parts through a
// Source of its own.
package part

// Locator says where a stored record is. The zero Locator means nowhere.
type Locator struct {
	ID   uint64
	Size int
}

// Ref names one part. The zero Ref names none.
type Ref uint32

// Kind says what a part holds, which decides how it is cached and counted.
type Kind uint8

// The kinds of part.
const (
	Node  Kind = iota // a node of a list or stream
	Field             // the value of one field, under hash-max-rock-entries
	Page              // a leaf of a tree, or a value too long for its leaf
	Names             // a leaf whose values are Fields; once in memory, it stays
	kinds
)

// Disk is the cold tier as the holders of records see it.
type Disk interface {
	// Retain adds a holder to a record.
	Retain(Locator)
	// Release removes a holder. The record is dead once it has none.
	Release(Locator)
	// FetchPart returns the bytes of a cold part, which the caller may keep
	// and change if keep is true. It waits for the disk unless the part was
	// loaded ahead of the command. The stamp is the part's from before this use.
	FetchPart(at Locator, kind Kind, stamp uint32) (data []byte, keep bool, err error)
	// TouchPart records a use of a part and returns its new LRU or LFU stamp.
	// The stamp of a new part is 0.
	TouchPart(kind Kind, stamp uint32) uint32
	// ShedParts moves parts to disk if memory is over its limit.
	ShedParts()
}

// Source reads parts. The bytes must not be changed.
type Source interface {
	// Read returns one part, valid until it is written or the command ends.
	Read(Ref) ([]byte, error)
	// ReadParts calls each for every part, in order, without bringing any into
	// the cache. The bytes are valid during that call, which must not use the source.
	ReadParts(refs []Ref, each func(i int, data []byte) error) error
}
