package command

import (
	"iter"

	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// itemForm says what a reply holds of each item of a set, hash or sorted set.
type itemForm struct {
	names, values bool
	nested        bool // in an array of their own
}

var (
	namesOnly  = itemForm{names: true}
	wholeItems = itemForm{names: true, values: true}
)

func formOf(typ value.Type) itemForm { return itemForm{names: true, values: typ != value.TypeSet} }

// newReader returns a reader that writes the items that it is given. They must
// have been through wanted.
func (f itemForm) newReader(items value.Collection, w *resp.Writer) *value.ItemReader {
	return items.NewReader(func(name, text listpack.Element) error {
		f.write(w, name, text)
		return nil
	})
}

func (f itemForm) write(w *resp.Writer, name, text listpack.Element) {
	if f.nested {
		w.Array(2)
	}
	if f.names {
		replyElement(w, name)
	}
	if f.values {
		replyElement(w, text)
	}
}

// wanted leaves out a part that the form does not call for.
func (f itemForm) wanted(item value.Item) value.Item {
	if !f.values {
		item.Part = 0
	}
	return item
}

// itemRun is the items between two positions whose names match.
type itemRun struct {
	itemForm
	from, to int
	options  scanOptions
}

// each reads no part of an item.
func (r *itemRun) each(items value.Collection, visit func(value.Item) bool) error {
	if r.options.pattern == nil {
		return items.Walk(r.from, r.to, visit)
	}
	var spelling value.Spelling
	return items.Walk(r.from, r.to, func(item value.Item) bool { return !r.options.matches(spelling.Of(item.Name)) || visit(item) })
}

func (r *itemRun) count(items value.Collection) (n int, err error) {
	if r.options.pattern == nil {
		return r.to - r.from, nil
	}
	err = r.each(items, func(value.Item) bool {
		n++
		return true
	})
	return n, err
}

func (r *itemRun) writeItems(items value.Collection, w *resp.Writer) error {
	if !items.Paged() {
		return r.each(items, func(item value.Item) bool {
			r.write(w, item.Name, item.Value)
			return true
		})
	}
	reader := r.newReader(items, w)
	return reader.Close(r.each(items, func(item value.Item) bool { return reader.Add(r.wanted(item)) }))
}

func (r *itemRun) parts(items value.Collection) iter.Seq[part.Ref] {
	return items.Parts(r.from, r.to, r.values)
}

// plan asks for the pages of the run, and for the parts of the values that it returns.
func (r *itemRun) plan(p *engine.Plan, items value.Collection) {
	if willStream(p, r.parts(items)) {
		return
	}
	if wantParts(p, items.Parts(r.from, r.to, false)) && r.values {
		_ = r.each(items, func(item value.Item) bool { return item.Part == 0 || p.Part(item.Part) }) // it stops at a page that is on its way
	}
}

// reply writes a header, which is given the number of items, and then the items.
func (r itemRun) reply(c *Call, items value.Collection, header func(w *resp.Writer, n int)) error {
	produce := func(items value.Collection, w *resp.Writer) error {
		n, err := r.count(items)
		if err != nil {
			return err
		}
		header(w, n)
		return r.writeItems(items, w)
	}
	if items.Paged() && isLong(c.Env().Parts, r.parts(items)) {
		r.options.pattern = append(r.options.pattern[:0:0], r.options.pattern...)
		return streamFrom(c, items, produce)
	}
	return produce(items, c.Reply)
}

// allItems is the commands that return a whole set or hash.
type allItems struct {
	itemForm
	typ    value.Type
	header func(w *resp.Writer, n int)
}

var (
	setMembers = allItems{namesOnly, value.TypeSet, (*resp.Writer).Set}
	hashFields = allItems{namesOnly, value.TypeHash, (*resp.Writer).Array}
	hashValues = allItems{itemForm{values: true}, value.TypeHash, (*resp.Writer).Array}
	hashItems  = allItems{wholeItems, value.TypeHash, (*resp.Writer).Map}
)

func (a allItems) needs(p *engine.Plan) {
	if items, ok := p.Paged(p.Args[1], a.typ); ok {
		(&itemRun{itemForm: a.itemForm, to: items.Len()}).plan(p, items)
	}
}

func (a allItems) run(c *Call) error {
	items, err := readCollection(c, c.Args[1], a.typ)
	if err != nil {
		return err
	}
	return a.replyWith(c, items)
}

func (a allItems) replyWith(c *Call, items value.Collection) error {
	run := itemRun{itemForm: a.itemForm, to: items.Len()}
	if items.Paged() {
		return run.reply(c, items, a.header)
	}
	a.header(c.Reply, items.Len())
	return run.writeItems(items, c.Reply)
}

// itemScan is SSCAN, HSCAN or ZSCAN.
type itemScan value.Type

func (s itemScan) step(c *Call, items value.Collection, cursor uint64) (run itemRun, next uint64, err error) {
	run.itemForm = formOf(value.Type(s))
	if run.options, err = parseScanOptions(c, 3); err == nil {
		run.from, run.to, next, err = items.Scan(cursor, run.options.count)
	}
	return run, next, err
}

func (s itemScan) needs(p *engine.Plan) {
	items, ok := p.Paged(p.Args[1], value.Type(s))
	if cursor, err := parseCursor(p.Arguments(), 2); ok && err == nil {
		if run, _, err := s.step(p.Arguments(), items, cursor); err == nil {
			run.plan(p, items)
		}
	}
}

func (s itemScan) run(c *Call) error {
	cursor, err := parseCursor(c, 2)
	if err != nil {
		return err
	}
	v, err := c.Read(c.Args[1], value.Type(s))
	if v == nil { // without a look at the options
		startScanReply(c.Reply, 0, 0)
		return err
	}
	items := value.AsCollection(v, c.Env())
	run, cursor, err := s.step(c, items, cursor)
	if err != nil {
		return err
	}
	return run.reply(c, items, func(w *resp.Writer, n int) {
		if run.values {
			n *= 2
		}
		startScanReply(w, cursor, n)
	})
}
