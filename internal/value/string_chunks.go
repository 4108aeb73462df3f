package value

import (
	"errors"
	"unsafe"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// The sizes that decide a string's layout, in pages.
const (
	chunkPages = 4
	// A string that is stored in one go stays whole up to unsplitPages, as most
	// such strings are also read in one go.
	unsplitPages = 256
	// One that is changed in part stays whole up to editedPages, since all of a
	// whole string is written to disk again after any change.
	editedPages = 16
)

// MaxEdited is the longest whole string that is ever changed in place, whatever
// the page size. So a reply may refer to a longer one instead of copying it.
const MaxEdited = editedPages * tree.DefaultPageSize

// ChunkSize is the length of the chunks that are made now. Older ones may differ.
func ChunkSize(pool *part.Pool) int { return chunkPages * tree.PageSize(pool) }

// MaxWholeString is the longest string that is stored whole.
func MaxWholeString(pool *part.Pool) int { return unsplitPages * tree.PageSize(pool) }

// chunks is a long string. Each link is a run of its bytes, so a rank is an offset.
type chunks struct{ index tree.Index[noNote] }

type chunkLink = tree.Link[noNote]

type noNote struct{}

func (noNote) Parts() []part.Ref                        { return nil }
func (noNote) Size() int                                { return 0 }
func (noNote) AppendTo(dst []byte, _ *part.Pool) []byte { return dst }

func (c *chunks) Len() int                           { return c.index.Len() }
func (c *chunks) Size() int                          { return int(unsafe.Sizeof(*c)) }
func (c *chunks) Clone() Object                      { return &chunks{c.index.Clone()} }
func (c *chunks) EachPart(yield func(part.Ref) bool) { c.index.EachPart(yield) }
func (c *chunks) Release()                           { c.index.Release() }
func (c *chunks) Trees() []tree.Tree                 { return []tree.Tree{&c.index} }

func (c *chunks) value() Value { return Value{Object: c, Type: TypeString, Encoding: Raw} }

// push adds a last chunk, whose bytes it keeps.
func (c *chunks) push(data []byte) {
	c.index.Insert(c.Len(), chunkLink{Count: len(data), Part: c.index.Pool().New(part.Page, data)})
}

// StringBuilder makes a string in chunks of bytes that come in order.
type StringBuilder struct {
	chunks *chunks
	open   []byte
}

// NewStringBuilder starts an empty string.
func NewStringBuilder(pool *part.Pool) *StringBuilder {
	return &StringBuilder{chunks: &chunks{tree.NewIndex[noNote](pool)}}
}

// Add copies text to the end. Parts may be made cold between two calls.
func (b *StringBuilder) Add(text []byte) {
	for len(text) > 0 {
		if b.open == nil {
			b.open = make([]byte, 0, ChunkSize(b.chunks.index.Pool()))
		}
		n := min(len(text), cap(b.open)-len(b.open))
		b.open, text = append(b.open, text[:n]...), text[n:]
		if len(b.open) == cap(b.open) {
			b.chunks.push(b.open)
			b.open = nil
		}
	}
}

// Finish returns the string, for the caller to store or release.
func (b *StringBuilder) Finish() Value {
	if b.open != nil {
		b.chunks.push(b.open)
	}
	return b.chunks.value()
}

// InChunks copies a text into chunks, within the memory limit.
func InChunks(pool *part.Pool, text []byte) Value {
	b := NewStringBuilder(pool)
	for size := MaxWholeString(pool); len(text) > size; text = text[size:] {
		b.Add(text[:size])
		pool.Shed()
	}
	b.Add(text)
	return b.Finish()
}

// AppendChunks appends what a store keeps with the key of a string in chunks:
// the root of its tree.
func AppendChunks(dst []byte, v *Value) []byte { return v.Object.(*chunks).index.AppendRoot(dst) }

var errChunkLength = errors.New("a chunk of a string has the wrong length")

// LoadChunks is the inverse of AppendChunks. After a failure of the decoder, the
// result is only good to be released.
func LoadChunks(d *tree.Decoder) Value {
	c := &chunks{tree.LoadIndex(d, part.Page, func(*tree.Decoder) noNote { return noNote{} })}
	for _, link := range c.index.Links(0, c.Len(), false) {
		if link.Count != d.Pool.Len(link.Part) {
			d.Fail(errChunkLength)
		}
	}
	return c.value()
}
