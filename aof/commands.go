package aof

import (
	"bufio"
	"io"
	"strconv"

	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
)

// elementsPerCommand keeps the commands for a big collection small.
const elementsPerCommand = 64

// CommandWriter writes a base file as plain commands. It has the methods of
// rdb.Writer, and like it returns the first failure so far.
type CommandWriter struct {
	out   *bufio.Writer
	parts part.Source
	db    int
	err   error

	// The collection that is being written.
	verb        string
	key         []byte
	width       int // arguments for each element
	left, batch int // elements: of the collection, and of the open command

	spelling value.Spelling
	scratch  []byte
}

// NewCommandWriter starts a file, with a note of the time unless that is 0.
func NewCommandWriter(out io.Writer, parts part.Source, stamp int64) *CommandWriter {
	w := &CommandWriter{out: bufio.NewWriterSize(out, windowSize), parts: parts, db: noDatabase}
	if stamp != 0 {
		w.raw(appendStamp(nil, stamp))
	}
	return w
}

func (w *CommandWriter) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *CommandWriter) raw(data []byte) {
	_, err := w.out.Write(data)
	w.fail(err)
}

func (w *CommandWriter) header(kind byte, n int) {
	w.raw(append(strconv.AppendInt(append(w.out.AvailableBuffer(), kind), int64(n), 10), "\r\n"...))
}

var lineEnd = []byte("\r\n")

func (w *CommandWriter) bulk(text []byte) {
	w.header('$', len(text))
	w.raw(text)
	w.raw(lineEnd)
}

func (w *CommandWriter) word(text string) {
	w.scratch = append(w.scratch[:0], text...)
	w.bulk(w.scratch)
}

func (w *CommandWriter) command(words ...string) {
	w.header('*', len(words))
	for _, word := range words {
		w.word(word)
	}
}

// open begins a command on the key, which more arguments will follow.
func (w *CommandWriter) open(verb string, more int) {
	w.header('*', 2+more)
	w.word(verb)
	w.bulk(w.key)
}

// Function writes the code of a library.
func (w *CommandWriter) Function(code []byte) { w.command("FUNCTION", "LOAD", string(code)) }

// Record is Value for a value in the form that the cold tier stores.
func (w *CommandWriter) Record(key rdb.Key, record []byte) error {
	v, err := rdb.ParseRecord(record)
	if err != nil {
		return err
	}
	return w.Value(key, &v)
}

// Value writes a key.
func (w *CommandWriter) Value(key rdb.Key, v *value.Value) error {
	if w.key = key.Name; key.DB != w.db {
		w.db = key.DB
		w.raw(appendSelect(nil, key.DB))
	}
	switch v.Type {
	case value.TypeList:
		w.list(v)
	case value.TypeSet:
		w.set(v)
	case value.TypeZSet:
		w.zset(v)
	case value.TypeHash:
		w.hash(v)
	case value.TypeStream:
		w.stream(value.AsStream(v))
	default:
		w.text(v)
	}
	if key.ExpireAt != rdb.Absent {
		w.open("PEXPIREAT", 1)
		w.word(decimal(key.ExpireAt))
	}
	return w.err
}

// Close ends the file.
func (w *CommandWriter) Close() error {
	w.fail(w.out.Flush())
	return w.err
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

func (w *CommandWriter) collection(verb string, width int, v *value.Value) {
	w.verb, w.width, w.left, w.batch = verb, width, v.Len(), 0
}

func (w *CommandWriter) element(args ...[]byte) {
	if w.batch == 0 {
		w.batch = min(w.left, elementsPerCommand)
		w.open(w.verb, w.batch*w.width)
	}
	w.left, w.batch = w.left-1, w.batch-1
	for _, arg := range args {
		w.bulk(arg)
	}
}

// text writes a long string a chunk at a time, as a replay holds each command whole.
func (w *CommandWriter) text(v *value.Value) {
	verb, s := "SET", value.AsString(v).From(w.parts)
	if !s.Chunked() {
		w.open(verb, 1)
		w.bulk(v.Bytes)
		return
	}
	w.fail(s.Walk(0, s.Len(), func(piece []byte) bool {
		w.open(verb, 1)
		w.bulk(piece)
		verb = "APPEND"
		return w.err == nil
	}))
}

func (w *CommandWriter) list(v *value.Value) {
	w.collection("RPUSH", 1, v)
	w.fail(value.WalkList(v, w.parts, 0, v.Len(), func(node value.ListNode) error {
		for element := range node.Elements {
			w.element(w.spelling.Of(element))
		}
		return w.err
	}))
}

func (w *CommandWriter) set(v *value.Value) {
	w.collection("SADD", 1, v)
	w.fail(value.AsCollection(v, nil).From(w.parts).Set().Members(func(member []byte) bool {
		w.element(member)
		return w.err == nil
	}))
}

func (w *CommandWriter) zset(v *value.Value) {
	w.collection("ZADD", 2, v)
	var text []byte
	w.fail(value.AsCollection(v, nil).From(w.parts).ZSet().Range(0, v.Len(), false, func(member []byte, score float64) bool {
		text = number.AppendFloat(text[:0], score)
		w.element(text, member)
		return w.err == nil
	}))
}

func (w *CommandWriter) hash(v *value.Value) {
	w.collection("HMSET", 2, v)
	w.fail(value.AsCollection(v, nil).From(w.parts).ReadAll(func(field, text []byte) error {
		w.element(field, text)
		return w.err
	}))
}

func (w *CommandWriter) stream(s *value.Stream) {
	key := string(w.key)
	if s.Len() == 0 {
		w.command("XADD", key, "MAXLEN", "0", "0-1", "x", "y") // only to create it
	}
	w.fail(s.Walk(w.parts, value.StreamRange{To: value.MaxStreamID}, func(entry value.StreamEntry) error {
		w.open("XADD", 1+2*entry.Fields)
		w.scratch = entry.ID.AppendTo(w.scratch[:0])
		w.bulk(w.scratch)
		for range entry.Fields {
			field, text := entry.Next()
			w.bulk(w.spelling.Of(field))
			w.bulk(w.spelling.Of(text))
		}
		return w.err
	}))
	w.command("XSETID", key, s.LastID.String(),
		"ENTRIESADDED", strconv.FormatUint(s.EntriesAdded, 10), "MAXDELETEDID", s.MaxDeletedID.String())
	for _, g := range s.Groups() {
		w.group(key, g)
	}
}

func (w *CommandWriter) group(key string, g *value.StreamGroup) {
	w.command("XGROUP", "CREATE", key, g.Name, g.LastID.String(), "ENTRIESREAD", decimal(g.EntriesRead))
	for _, c := range g.Consumers() {
		w.command("XGROUP", "CREATECONSUMER", key, g.Name, c.Name)
		w.fail(g.EachPending(w.parts, value.PendingOf(c), func(p value.StreamPending) bool {
			w.command("XCLAIM", key, g.Name, c.Name, "0", p.ID.String(),
				"TIME", decimal(p.DeliveryTime), "RETRYCOUNT", decimal(p.Deliveries), "JUSTID", "FORCE")
			return w.err == nil
		}))
	}
}
