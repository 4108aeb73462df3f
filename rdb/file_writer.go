package rdb

import (
	"fmt"
	"io"

	"redrock/internal/part"
	"redrock/internal/value"
)

// WriterOptions say how a file is written.
type WriterOptions struct {
	Parts    part.Source
	Compress bool
	Checksum bool
}

// Writer writes an RDB file: first Aux fields and Functions, then keys. Keys
// may come in any order of databases.
type Writer struct {
	e     Encoder
	out   summingWriter
	db    int
	sizes map[int]databaseSize
}

type databaseSize struct{ keys, expires int }

type summingWriter struct {
	w       io.Writer
	enabled bool
	crc     uint64
	size    int64
}

func (s *summingWriter) Write(data []byte) (int, error) {
	if s.enabled {
		s.crc = updateChecksum(s.crc, data)
	}
	n, err := s.w.Write(data)
	s.size += int64(n)
	return n, err
}

// NewWriter starts a file. It needs no buffer in front of out.
func NewWriter(out io.Writer, options WriterOptions) *Writer {
	w := &Writer{out: summingWriter{w: out, enabled: options.Checksum}, db: Absent, sizes: map[int]databaseSize{}}
	w.e = Encoder{w: &w.out, Parts: options.Parts, Compress: options.Compress}
	w.e.Raw(fmt.Appendf(nil, "%s%04d", magic, Version))
	return w
}

// Aux writes a named fact about the file.
func (w *Writer) Aux(name, text string) {
	w.e.Byte(opAux)
	w.e.String([]byte(name))
	w.e.String([]byte(text))
}

// Function writes the code of a library.
func (w *Writer) Function(code []byte) { w.e.function(code) }

func (e *Encoder) function(code []byte) {
	e.Byte(opFunction)
	e.String(code)
}

// Expect gives the size of a database, which is written ahead of its first
// key so that a reader can reserve room.
func (w *Writer) Expect(db, keys, expires int) { w.sizes[db] = databaseSize{keys, expires} }

// Value writes a key, and returns the first failure so far.
func (w *Writer) Value(key Key, v *value.Value) error {
	w.key(key, KindOf(v))
	w.e.Value(v)
	return w.e.err
}

// Record is Value for a value in the form that the cold tier stores.
func (w *Writer) Record(key Key, record []byte) error {
	w.key(key, Kind(record[0]))
	w.e.Record(record)
	return w.e.err
}

// StreamRecord is Record for one that produce writes in pieces. It is not compressed.
func (w *Writer) StreamRecord(key Key, produce func(io.Writer) error) error {
	w.e.Fail(produce(&recordPieces{w: w, key: &key}))
	return w.e.err
}

type recordPieces struct {
	w   *Writer
	key *Key // until it has been written, which takes the record's first byte
}

func (r *recordPieces) Write(piece []byte) (int, error) {
	rest := piece
	if r.key != nil && len(piece) > 0 {
		r.w.key(*r.key, Kind(piece[0]))
		r.key, rest = nil, piece[1:]
	}
	r.w.e.Raw(rest)
	return len(piece), r.w.e.err
}

func (w *Writer) key(key Key, kind Kind) {
	if key.DB != w.db {
		w.selectDB(key.DB)
	}
	if key.ExpireAt != Absent {
		w.e.Byte(opExpireMillis)
		w.e.Millis(key.ExpireAt)
	}
	if key.Idle != Absent {
		w.e.Byte(opIdle)
		w.e.Length(uint64(key.Idle))
	}
	if key.Frequency != Absent {
		w.e.Byte(opFrequency)
		w.e.Byte(byte(key.Frequency))
	}
	w.e.Byte(byte(kind))
	w.e.String(key.Name)
}

func (w *Writer) selectDB(db int) {
	w.db = db
	w.e.Byte(opSelect)
	w.e.Length(uint64(db))
	if size, ok := w.sizes[db]; ok {
		delete(w.sizes, db)
		w.e.Byte(opResize)
		w.e.Length(uint64(size.keys))
		w.e.Length(uint64(size.expires))
	}
}

// Close ends the file, and returns the first failure.
func (w *Writer) Close() error {
	w.e.Byte(opEnd)
	if err := w.e.Flush(); err != nil {
		return err
	}
	w.e.uint64(w.out.crc)
	return w.e.Flush()
}
