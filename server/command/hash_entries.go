package command

import (
	"iter"
	"math/rand/v2"
	"slices"

	"redrock/internal/listpack"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// hashEntries is a choice of the entries of one hash.
type hashEntries = iter.Seq[value.HashEntry]

// hashForm says what a reply holds of each entry.
type hashForm struct {
	fields, values bool
	nested         bool // in an array of their own
}

var wholeEntries = hashForm{fields: true, values: true}

func (f hashForm) write(w *resp.Writer, field, text listpack.Element) {
	if f.nested {
		w.Array(2)
	}
	if f.fields {
		replyElement(w, field)
	}
	if f.values {
		replyElement(w, text)
	}
}

// writeEntry reads the entry's part, if the form calls for it.
func (f hashForm) writeEntry(c *Call, hash value.Hash, e value.HashEntry) (err error) {
	if f.values {
		e.Value, err = hash.Read(e)
	}
	f.write(c.Reply, e.Field, e.Value)
	return err
}

// long reports whether the reply for some entries is one to stream.
func (f hashForm) long(parts *value.Parts, entries hashEntries) bool {
	const framing = 12
	size := 0
	for e := range entries {
		if size += framing + len(e.Field.Text) + len(e.Value.Text); e.Part != 0 && f.values {
			size += parts.Len(e.Part)
		}
		if size > engine.StreamSize {
			return true
		}
	}
	return false
}

// producer replies with a header and entries of a parted hash.
func (f hashForm) producer(header func(*resp.Writer), entries hashEntries) engine.Producer {
	return func(parts value.PartSource, w *resp.Writer) error {
		header(w)
		wanted := func(yield func(value.HashEntry) bool) {
			entries(func(e value.HashEntry) bool {
				if !f.values {
					e.Part = 0
				}
				return yield(e)
			})
		}
		return value.ReadHashEntries(wanted, parts, func(field, text []byte) error {
			f.write(w, listpack.Element{Text: field}, listpack.Element{Text: text})
			return keepPace(parts, w)
		})
	}
}

// streamSome replies with entries that are few enough to be listed in memory.
func (f hashForm) streamSome(c *Call, hash value.Hash, header func(*resp.Writer), entries hashEntries) error {
	excerpt := hash.Excerpt(entries)
	return c.StreamExcerpts(f.producer(header, slices.Values(excerpt.Entries)), excerpt)
}

// loadEntries asks for the parts of entries, unless they will be streamed.
func loadEntries(p *engine.Plan, entries hashEntries) {
	if wholeEntries.long(p.Engine.Env.Parts, entries) {
		return
	}
	for e := range entries {
		if e.Part != 0 {
			p.Part(e.Part)
		}
	}
}

func allFields(p *engine.Plan) {
	if v, _ := p.Load(p.Args[1]); value.AsHash(&v, nil).Parted() {
		loadEntries(p, entriesOf(v))
	}
}

func entriesOf(v value.Value) hashEntries { return value.AsHash(&v, nil).Entries }

func (f hashForm) headerOfAll(w *resp.Writer, n int) {
	if f == wholeEntries {
		w.Map(n)
	} else {
		w.Array(n)
	}
}

// replyAll is the handler of HGETALL, HKEYS and HVALS.
func (f hashForm) replyAll(c *Call) error {
	v, err := readHashValue(c)
	if err != nil {
		return err
	}
	hash, n := value.AsHash(v, c.Env()), v.Len()
	if hash.Parted() && f.long(c.Env().Parts, entriesOf(*v)) {
		return c.Stream(c.Args[1], f.producer(func(w *resp.Writer) { f.headerOfAll(w, n) }, entriesOf(*v)))
	}
	f.headerOfAll(c.Reply, n)
	for e := range hash.Entries {
		if err := f.writeEntry(c, hash, e); err != nil {
			return err
		}
	}
	return nil
}

func scanHash(v *value.Value, cursor uint64, options scanOptions) (found []value.HashEntry, next uint64) {
	var spelling value.Spelling
	next = value.AsHash(v, nil).Scan(cursor, options.count, func(e value.HashEntry) {
		if options.matches(spelling.Of(e.Field)) {
			found = append(found, e)
		}
	})
	return found, next
}

func scannedFields(p *engine.Plan) {
	v, _ := p.Load(p.Args[1])
	if !value.AsHash(&v, nil).Parted() {
		return
	}
	c := &Call{Command: p.Command, Args: p.Args}
	cursor, badCursor := parseCursor(c, 2)
	if options, err := parseScanOptions(c, 3); err == nil && badCursor == nil {
		found, _ := scanHash(&v, cursor, options)
		loadEntries(p, slices.Values(found))
	}
}

func hscan(c *Call) error {
	v, cursor, options, err := openScan(c, value.TypeHash)
	if v == nil {
		return err
	}
	found, cursor := scanHash(v, cursor, options)
	header := func(w *resp.Writer) { startScanReply(w, cursor, 2*len(found)) }
	hash := value.AsHash(v, c.Env())
	if hash.Parted() && wholeEntries.long(c.Env().Parts, slices.Values(found)) {
		return wholeEntries.streamSome(c, hash, header, slices.Values(found))
	}
	header(c.Reply)
	for i := 0; i < len(found) && err == nil; i++ {
		err = wholeEntries.writeEntry(c, hash, found[i])
	}
	return err
}

func hrandfield(c *Call) error {
	if len(c.Args) == 2 {
		hash, err := readHash(c)
		if hash.Len() == 0 {
			c.Reply.Null()
		} else {
			replyElement(c.Reply, hash.At(rand.IntN(hash.Len())).Field)
		}
		return err
	}
	picks, err := parsePicks(c, "withvalues")
	if err != nil {
		return err
	}
	v, err := readHashValue(c)
	if err != nil {
		return err
	}
	hash := value.AsHash(v, c.Env())
	if hash.Parted() && picks.paired && c.CanStream() && (!picks.repeats || picks.count <= maxRepeats) {
		return streamPickedEntries(c, v, picks)
	}
	at, form := hash.Indexed(), hashForm{fields: true, values: picks.paired}
	return picks.reply(c, hash.Len(), func(i int) error { return form.writeEntry(c, hash, at(i)) })
}

// streamPickedEntries reads the parts off the lock, as random ones cannot be
// loaded ahead.
func streamPickedEntries(c *Call, v *value.Value, picks picks) error {
	const mostListed = 16 << 10
	held, form := *v, hashForm{fields: true, values: true, nested: c.Reply.RESP3}
	n, positions := picks.from(v.Len())
	header := func(w *resp.Writer) { w.Array(picks.elements(n, form.nested)) }
	entries := func(yield func(value.HashEntry) bool) {
		positions(func(i int) bool { return yield(value.AsHash(&held, nil).At(i)) })
	}
	if n <= mostListed {
		return form.streamSome(c, value.AsHash(v, c.Env()), header, entries)
	}
	return c.Stream(c.Args[1], form.producer(header, entries))
}
