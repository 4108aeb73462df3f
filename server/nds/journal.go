package nds

import (
	"io"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
)

// formatVersion is the first byte of a page and of the functions' record. Version
// 1 differs only in having no formTrees.
const formatVersion = 2

func knownVersion(first byte) bool { return first >= 1 && first <= formatVersion }

// form is the first byte of an item in a page.
type form byte

const (
	formDatabase form = iota // the identity of the database of the keys that follow
	formDeleted
	formStored
	formTiny
	formParted
	formTrees
)

// keyRecord is one key as of one flush.
type keyRecord struct {
	keyspace.ColdValue
	form    form
	db      uint64
	name    []byte
	expiry  int64
	content []byte // a tiny value, a skeleton, or the roots of trees
}

// pageWriter gathers the records of the next page.
type pageWriter struct {
	items   *rdb.Encoder // nil while there are none
	spare   []byte
	db      uint64
	written volume
}

func (p *pageWriter) size() int {
	if p.items == nil {
		return 0
	}
	return len(p.items.Bytes())
}

func (p *pageWriter) add(r *keyRecord) {
	if p.items == nil {
		p.items, p.db = rdb.NewSliceEncoder(p.spare[:0]), 0
	}
	e := p.items
	if p.db != r.db {
		p.db = r.db
		e.Byte(byte(formDatabase))
		e.Length(r.db)
	}
	p.written.records++
	e.Byte(byte(r.form))
	if putBytes(e, r.name); r.form == formDeleted {
		return
	}
	e.Byte(byte(r.Type))
	e.Byte(byte(r.Encoding))
	e.Length(uint64(r.expiry + 1))
	if r.form == formStored {
		putLocator(e, r.At)
		e.Length(uint64(r.Length))
		return
	}
	if putBytes(e, r.content); r.form != formTiny {
		p.written.skeletonBytes += int64(len(r.content))
	}
}

// writeTo writes the page, which links to the one before, and empties it.
func (p *pageWriter) writeTo(w io.Writer, previous part.Locator) error {
	p.spare, p.items = p.items.Bytes(), nil
	p.written.bytes += int64(len(p.spare))
	e := rdb.NewEncoder(w)
	e.Byte(formatVersion)
	putLocator(e, previous)
	e.Raw(p.spare)
	return e.Flush()
}

// pageReader reads the records of a page, which point into it.
type pageReader struct {
	*rdb.Decoder
	previous part.Locator
	size     int64
	db       uint64
}

func readPage(page []byte) *pageReader {
	p := &pageReader{Decoder: versioned(page), size: int64(len(page))}
	p.previous = getLocator(p.Decoder)
	return p
}

// next reports false at the end of the page, and after a failure.
func (p *pageReader) next(r *keyRecord) bool {
	d := p.Decoder
	if !d.OK() || d.Offset() == p.size {
		return false
	}
	if r.form = form(d.Byte()); r.form == formDatabase {
		p.db = d.Length()
		r.form = form(d.Byte())
	}
	if r.db, r.name = p.db, getBytes(d); r.form == formDeleted {
		return d.OK()
	}
	r.Type, r.Encoding, r.expiry = value.Type(d.Byte()), value.Encoding(d.Byte()), int64(d.Length())-1
	switch {
	case r.Type == value.None || r.Type > value.TypeStream || r.Encoding > value.StreamNodes:
		d.Failf("a key has the type %d and the encoding %d", uint8(r.Type), uint8(r.Encoding))
	case r.form == formStored:
		r.At, r.Length = getLocator(d), int(d.Length())
	case r.form == formTiny || r.form == formParted || r.form == formTrees:
		r.content = getBytes(d)
	default:
		d.Failf("a key's record has the form %d", r.form)
	}
	return d.OK()
}

func versioned(record []byte) *rdb.Decoder {
	d := rdb.NewDecoder(record, nil)
	if version := d.Byte(); !knownVersion(version) {
		d.Failf("a record has format version %d", version)
	}
	return d
}

func writeLibraries(w io.Writer, libraries [][]byte) error {
	e := rdb.NewEncoder(w)
	e.Byte(formatVersion)
	e.Length(uint64(len(libraries)))
	for _, code := range libraries {
		putBytes(e, code)
	}
	return e.Flush()
}

func parseLibraries(record []byte) (libraries [][]byte, err error) {
	d := versioned(record)
	for left := d.Count(); left > 0 && d.OK(); left-- {
		libraries = append(libraries, getBytes(d))
	}
	return libraries, d.Err()
}

func putBytes(e *rdb.Encoder, data []byte) {
	e.Length(uint64(len(data)))
	e.Raw(data)
}

func getBytes(d *rdb.Decoder) []byte { return d.Raw(d.Count()) }

func putLocator(e *rdb.Encoder, at part.Locator) {
	e.Length(at.ID)
	e.Length(uint64(at.Size))
}

func getLocator(d *rdb.Decoder) part.Locator {
	return part.Locator{ID: d.Length(), Size: int(d.Length())}
}
