package value

import (
	"bytes"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// StringEditor changes parts of a string. A method that fails has changed nothing.
type StringEditor struct{ v *Value }

// EditString prepares a string, or a value of type None, for changes that reach up
// to an offset. That makes it a raw string, in chunks if it is or will be long.
func EditString(v *Value, pool *part.Pool, reach int) StringEditor {
	v.Type, v.Encoding = TypeString, Raw
	if v.Object == nil && max(len(v.Bytes), reach) > min(editedPages*tree.PageSize(pool), MaxEdited) {
		b := NewStringBuilder(pool)
		b.Add(v.Bytes)
		*v = b.Finish()
	}
	return StringEditor{v}
}

// Hold brings the bytes from one offset up to another into memory. Reading and
// writing them then cannot fail, until the pool sheds parts.
func (e StringEditor) Hold(from, to int) error {
	c, _ := e.v.Object.(*chunks)
	for c != nil && from < min(to, c.Len()) {
		link, start := c.index.At(from)
		if err := c.index.Pool().Hold(link.Part); err != nil {
			return err
		}
		from = start + link.Count
	}
	return nil
}

// Pad adds zeros until the string has at least that length.
func (e StringEditor) Pad(length int) error {
	if c, ok := e.v.Object.(*chunks); ok {
		return c.pad(length)
	}
	if v := e.v; length > len(v.Bytes) {
		v.Bytes = append(v.Bytes, make([]byte, length-len(v.Bytes))...)
	}
	return nil
}

// WriteAt puts text at an offset, after zeros if that is past the end. It reads
// no chunk that it replaces, and sheds parts if the text spans more than two.
func (e StringEditor) WriteAt(text []byte, at int) error {
	if c, ok := e.v.Object.(*chunks); ok {
		return c.writeAt(text, at)
	}
	err := e.Pad(at + len(text))
	copy(e.v.Bytes[at:], text)
	return err
}

// Atomically runs several changes beside a clone, which takes the string's place
// if they fail. It is for more changes than Hold could keep in memory.
func (e StringEditor) Atomically(change func() error) error {
	c, ok := e.v.Object.(*chunks)
	if !ok {
		return change()
	}
	before := c.index.Clone()
	err := change()
	if err != nil {
		c.index, before = before, c.index
	}
	before.Release()
	return err
}

// PartsToWrite yields the chunks that a write from one offset up to another has
// to read: those that it covers in part, and a last one that it fills up.
func (s String) PartsToWrite(from, to int, yield func(part.Ref) bool) {
	if c := s.chunks; c != nil && c.Len() > 0 && from < to {
		for _, at := range [...]int{from, to - 1} {
			link, start := c.index.At(at)
			end := start + link.Count
			inPart := at < end && (start < from || end > to)
			filled := at >= end && link.Count < ChunkSize(c.index.Pool())
			if (inPart || filled) && !yield(link.Part) {
				return
			}
		}
	}
}

func (c *chunks) writeAt(text []byte, at int) (err error) {
	pool, end := c.index.Pool(), at+len(text)
	String{chunks: c}.PartsToWrite(at, end, func(ref part.Ref) bool {
		err = pool.Hold(ref)
		return err == nil
	})
	if err == nil {
		err = c.pad(end)
	}
	if err != nil || len(text) == 0 {
		return err
	}
	// The two outer chunks go first, while they are sure to be in memory.
	_, next := c.overwrite(at, text, at)
	if next >= end {
		return nil
	}
	for last, _ := c.overwrite(end-1, text, at); next < last; pool.Shed() {
		_, next = c.overwrite(next, text, at)
	}
	return nil
}

// overwrite gives the chunk with a rank its share of a text that begins at an
// offset, and returns the chunk's bounds. It must be in memory, or be covered whole.
func (c *chunks) overwrite(rank int, text []byte, at int) (start, end int) {
	pool := c.index.Pool()
	link, start := c.index.At(rank)
	end = start + link.Count
	share := text[max(start-at, 0):min(end-at, len(text))]
	c.index.Change(rank, func(link chunkLink) chunkLink {
		if len(share) == link.Count {
			link.Part = pool.Put(link.Part, bytes.Clone(share))
			return link
		}
		data, _ := pool.Edit(link.Part) // it is in memory
		copy(data[max(at-start, 0):], share)
		link.Part = pool.Put(link.Part, data)
		return link
	})
	return start, end
}

// pad fills up the last chunk, and then adds chunks. The full ones among those
// are all one part until they are written, so a long gap costs only its links.
func (c *chunks) pad(length int) error {
	if length <= c.Len() {
		return nil
	}
	pool := c.index.Pool()
	size := ChunkSize(pool)
	if c.Len() > 0 {
		if err := c.fillLast(length-c.Len(), size); err != nil {
			return err
		}
	}
	if length-c.Len() >= size {
		zeros := pool.New(part.Page, make([]byte, size))
		for length-c.Len() >= size {
			pool.Retain(zeros)
			c.index.Insert(c.Len(), chunkLink{Count: size, Part: zeros})
		}
		pool.Release(zeros)
	}
	if rest := length - c.Len(); rest > 0 {
		c.push(make([]byte, rest, size))
	}
	return nil
}

// fillLast adds so many zeros to the last chunk, or as many as bring it to a size.
func (c *chunks) fillLast(zeros, size int) error {
	pool := c.index.Pool()
	last, start := c.index.At(c.Len())
	if last.Count >= size {
		return nil
	}
	if err := pool.Hold(last.Part); err != nil {
		return err
	}
	c.index.Change(start, func(link chunkLink) chunkLink {
		data, _ := pool.Edit(link.Part) // it is in memory
		count := min(link.Count+zeros, size)
		if cap(data) < count {
			data = append(make([]byte, 0, size), data...)
		}
		clear(data[link.Count:count])
		return chunkLink{Count: count, Part: pool.Put(link.Part, data[:count])}
	})
	return nil
}
