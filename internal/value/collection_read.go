package value

import (
	"cmp"

	"redrock/internal/listpack"
	"redrock/internal/part"
)

const (
	// So many items, or bytes of them, have their parts read together.
	itemBatch      = 128
	itemBatchBytes = 256 << 10
)

// ReadAll calls each for every item's name and value, which are valid during that call.
func (c Collection) ReadAll(each func(name, text []byte) error) error {
	var name, text Spelling
	r := c.NewReader(func(n, v listpack.Element) error { return each(name.Of(n), text.Of(v)) })
	return r.Close(c.Walk(0, c.Len(), r.Add))
}

// ItemReader reads the values of a series of items. Without the engine lock it
// holds items back, from the first that has a Part, until there are enough to
// read together.
type ItemReader struct {
	c    Collection
	each func(name, value listpack.Element) error
	err  error

	held   []Item // their texts are in copies
	copies []byte
	refs   []part.Ref
}

// NewReader returns a reader that calls each for the items that it is given, in order.
func (c Collection) NewReader(each func(name, value listpack.Element) error) *ItemReader {
	return &ItemReader{c: c, each: each}
}

// Add takes the next item, and reports false after an error.
func (r *ItemReader) Add(item Item) bool {
	if _, locked := r.c.src.(*part.Pool); locked || r.c.src == nil || item.Part == 0 && len(r.held) == 0 {
		if item.Value, r.err = r.c.Read(item); r.err == nil {
			r.err = r.each(item.Name, item.Value)
		}
		return r.err == nil
	}
	if item.Part != 0 {
		r.refs = append(r.refs, item.Part)
	}
	item.Name.Text, item.Value.Text = r.keep(item.Name.Text), r.keep(item.Value.Text)
	if r.held = append(r.held, item); len(r.held) == itemBatch || len(r.copies) >= itemBatchBytes {
		r.flush()
	}
	return r.err == nil
}

func (r *ItemReader) keep(text []byte) []byte {
	r.copies = append(r.copies, text...)
	return r.copies[len(r.copies)-len(text):]
}

func (r *ItemReader) flush() {
	rest := r.held
	r.err = r.c.src.ReadParts(r.refs, func(_ int, data []byte) error {
		err := r.each(rest[0].Name, listpack.Element{Text: data})
		for rest = rest[1:]; err == nil && len(rest) > 0 && rest[0].Part == 0; rest = rest[1:] {
			err = r.each(rest[0].Name, rest[0].Value)
		}
		return err
	})
	r.held, r.refs, r.copies = r.held[:0], r.refs[:0], r.copies[:0]
}

// Close deals with the items that are held back. It returns the first error, be
// that the one with which the series has ended.
func (r *ItemReader) Close(ended error) error {
	if ended == nil && r.err == nil && len(r.held) > 0 {
		r.flush()
	}
	return cmp.Or(r.err, ended)
}
