package value

import (
	"iter"
	"math"

	"redrock/internal/listpack"
	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/tree"
)

// Collection is what sets, hashes and sorted sets have in common: they are items
// with distinct names, packed while small and otherwise a table.
//
// Items have the positions 0 to Len-1 until the collection changes. What a method
// returns points into the collection, and is valid as long. An error means that a
// page could not be read, and that nothing has changed.
type Collection struct {
	v   *Value
	env *Env
	src part.Source
}

// Item is a member of a set, a field with its value, or a member with its score as text.
type Item struct {
	Name  listpack.Element
	Value listpack.Element // unset if there is a Part
	Part  part.Ref         // holds the value
}

// AsCollection views a set, hash or sorted set. Only changes need env. A Value
// of no type reads as empty.
func AsCollection(v *Value, env *Env) Collection { return Collection{v: v, env: env} }

// From returns a view that reads pages from a source, as a goroutine without
// the engine lock must.
func (c Collection) From(src part.Source) Collection { return Collection{c.v, c.env, src} }

// Set views the collection as a set.
func (c Collection) Set() Set { return Set{c} }

// Hash views the collection as a hash.
func (c Collection) Hash() Hash { return Hash{c} }

// ZSet views the collection as a sorted set.
func (c Collection) ZSet() ZSet { return ZSet{c} }

// Value returns what is viewed.
func (c Collection) Value() *Value { return c.v }

// Len is the number of items.
func (c Collection) Len() int { return c.v.Len() }

// Paged reports whether the collection goes to disk in parts.
func (c Collection) Paged() bool {
	_, ok := c.v.Object.(*pagedTable)
	return ok
}

// table returns nil for a packed collection.
func (c Collection) table() *table {
	switch o := c.v.Object.(type) {
	case *pagedTable:
		return &o.table
	case *table:
		return o
	}
	return nil
}

// PageOf returns the page on which a paged collection has a name, or would have it.
func (c Collection) PageOf(name []byte) (part.Ref, error) {
	t := c.table()
	return t.names.PageOf(c.src, t.hash(name), name)
}

// Hold brings the page of a name into memory, so that a write of it cannot fail.
func (c Collection) Hold(name []byte) error {
	if !c.Paged() {
		return nil
	}
	at, err := c.table().find(nil, name)
	if err != nil {
		return err
	}
	return c.table().names.Hold(&at)
}

// Parts yields the pages of a run of positions in a paged collection, and with
// values also the parts of those items.
func (c Collection) Parts(from, to int, values bool) iter.Seq[part.Ref] {
	return c.table().names.Parts(from, to, values)
}

func (c Collection) item(e *tree.Entry, scratch []byte) Item {
	if c.v.Type == TypeZSet {
		e.Value = number.AppendFloat(scratch[:0], scoreOf(e.Value))
	}
	return Item{listpack.Element{Text: e.Name}, listpack.Element{Text: e.Value}, e.Outside}
}

// Walk calls each for the items from one position up to but not including another,
// until it returns false. An item is valid during that call. It reads no Part.
func (c Collection) Walk(from, to int, each func(Item) bool) error {
	if t := c.table(); t != nil {
		var scratch [zsetNumberText]byte
		return t.names.Walk(c.src, from, to, false, func(e tree.Entry) bool { return each(c.item(&e, scratch[:])) })
	}
	if c.v.Encoding == Intset {
		for i := from; i < to && each(Item{Name: listpack.Int(intset(c.v.Bytes).at(i))}); i++ {
		}
		return nil
	}
	pack, at := listpack.Pack(c.v.Bytes), 0
	for i := from; i < to; i++ {
		if i == from {
			at = c.offset(from)
		}
		var item Item
		if item.Name, at = pack.Get(at); c.v.Type != TypeSet {
			item.Value, at = pack.Get(at)
		}
		if !each(item) {
			break
		}
	}
	return nil
}

// offset returns where the item at a position starts in a listpack.
func (c Collection) offset(i int) int {
	if c.v.Type != TypeSet {
		i *= 2
	}
	return listpack.Pack(c.v.Bytes).Offset(i)
}

// At returns the item at a position. It walks a listpack: for many, use Indexed.
func (c Collection) At(i int) (item Item, err error) {
	if t := c.table(); t != nil {
		at, err := t.names.At(c.src, i)
		return c.item(&at.Entry, nil), err
	}
	err = c.Walk(i, i+1, func(found Item) bool {
		item = found
		return false
	})
	return item, err
}

// Indexed returns an At that does not walk.
func (c Collection) Indexed() func(i int) (Item, error) {
	if c.v.Object != nil || c.v.Encoding == Intset {
		return c.At
	}
	items := make([]Item, 0, c.Len())
	err := c.Walk(0, c.Len(), func(item Item) bool {
		items = append(items, item)
		return true
	})
	return func(i int) (Item, error) { return items[i], err }
}

// Read returns the value of an item, from its part if it has one.
func (c Collection) Read(item Item) (value listpack.Element, err error) {
	switch {
	case item.Part == 0:
		return item.Value, nil
	case c.src != nil:
		value.Text, err = c.src.Read(item.Part)
	default:
		value.Text, err = c.table().names.Pool().Read(item.Part)
	}
	return value, err
}

// Scan is one step of the SCAN family. It returns the positions of about count
// items from a cursor on, or of all in a packed collection, and the next cursor.
func (c Collection) Scan(cursor uint64, count int) (from, to int, next uint64, err error) {
	t, n := c.table(), c.Len()
	if t == nil {
		return 0, n, 0, nil
	}
	if cursor > math.MaxUint32 {
		return n, n, 0, nil
	}
	first, err := t.names.Find(c.src, cursor, nil)
	if err != nil || count >= n-first.Rank {
		return first.Rank, n, 0, err
	}
	last, err := t.names.At(c.src, first.Rank+count-1)
	if err != nil || last.Key == math.MaxUint32 {
		return first.Rank, n, 0, err
	}
	// Names with the same hash have no cursor between them.
	end, err := t.names.Find(c.src, last.Key+1, nil)
	if end.Rank < n {
		next = last.Key + 1
	}
	return first.Rank, end.Rank, next, err
}

// shortWrite is the number of changes whose pages may all be in memory together.
const shortWrite = 256

// ChangeEach makes n changes as one: after an error, the collection is as it was
// before the first. It stays within the memory limit, however many pages it takes.
func (c Collection) ChangeEach(n int, change func(i int) error) (err error) {
	if !c.Paged() || n < 2 || n <= shortWrite && !c.env.Parts.AnyCold() {
		for i := 0; i < n && err == nil; i++ {
			err = change(i)
		}
		return err
	}
	return c.atomically(func() (err error) {
		for i := 0; i < n && err == nil; i++ {
			c.env.Parts.Shed()
			err = change(i)
		}
		return err
	})
}

// atomically changes a paged collection beside a clone, which takes its place
// if the change fails.
func (c Collection) atomically(change func() error) error {
	before := *c.v
	before.Object = before.Object.Clone()
	err := change()
	if err != nil {
		*c.v, before = before, *c.v
	}
	before.Release()
	return err
}

// become gives the collection a new layout.
func (c Collection) become(v Value) {
	c.v.Release()
	*c.v = v
}

// tableFor returns the table, which is in pages if it should not take one more
// entry whole.
func (c Collection) tableFor(name, text []byte) (*table, error) {
	t := c.table()
	if t.names.Paged() {
		return t, nil
	}
	e := tree.Entry{Name: name, Value: text}
	switch size := max(t.names.SizeWith(&e), t.order.SizeWith(&e)); {
	case c.env.Parts == nil && size > tree.MaxWholeSize:
		return nil, ErrTooLargeToBeWhole
	case c.env.Parts == nil || size <= min(wholePages*tree.PageSize(c.env.Parts), tree.MaxWholeSize/4):
		return t, nil
	}
	err := c.repage(0)
	return c.table(), err
}

// repage writes a table afresh, as pages. With a fieldLimit, a hash's values each
// get a part. A paged table may have cold pages afterwards.
func (c Collection) repage(fieldLimit int) error {
	old, pool := c.table(), c.env.Parts
	p := &pagedTable{table{seed: old.seed, fieldLimit: fieldLimit}}
	var err error
	p.names, err = rebuild(&old.names, pool, tree.Key32, p.leafKind(), func(e tree.Entry) tree.Entry {
		switch {
		case e.Outside != 0:
			pool.Retain(e.Outside)
			pool.Reclassify(e.Outside, p.valueKind())
		case c.v.Type == TypeHash:
			return p.pagedEntry(c.env, e.Key, e.Name, e.Value)
		}
		return e
	})
	if c.v.Type == TypeZSet && err == nil {
		p.order, err = rebuild(&old.order, pool, tree.Key64, part.Page, sameEntry)
	}
	if err != nil {
		p.Release()
		return err
	}
	c.become(Value{Object: p, Type: c.v.Type, Encoding: c.v.Encoding})
	return nil
}

func sameEntry(e tree.Entry) tree.Entry { return e }

func rebuild(m *tree.Map, pool *part.Pool, width tree.KeyWidth, kind part.Kind, convert func(tree.Entry) tree.Entry) (tree.Map, error) {
	b := tree.NewBuilder(pool, width, kind)
	err := m.Walk(nil, 0, m.Len(), false, func(e tree.Entry) bool {
		if b.Add(convert(e)); m.Paged() {
			pool.Shed()
		}
		return true
	})
	return b.Map(), err
}

// unpack turns a packed set or hash into a table.
func (c Collection) unpack() {
	packed := *c.v
	*c.v = newTable(packed.Type)
	var name, text Spelling
	_ = AsCollection(&packed, nil).Walk(0, packed.Len(), func(item Item) bool { // nothing here is on disk
		_, err := c.put(name.Of(item.Name), text.Of(item.Value), true)
		return err == nil
	})
}

// put stores an item in the table of a set or hash, and reports whether its name is new.
func (c Collection) put(name, text []byte, replace bool) (added bool, err error) {
	t, err := c.tableFor(name, text)
	if err != nil {
		return false, err
	}
	at, err := t.find(nil, name)
	if err != nil || at.Found && !replace {
		return false, err
	}
	if err := t.names.Hold(&at); err != nil {
		return false, err
	}
	e := tree.Entry{Key: at.Key, Name: name, Value: text}
	if c.v.Type == TypeHash && t.names.Paged() {
		e = t.pagedEntry(c.env, at.Key, name, text)
	}
	return !at.Found, t.names.Put(&at, e)
}

// remove deletes an item from the table of a set or hash, and reports whether it was there.
func (c Collection) remove(name []byte) (bool, error) {
	t := c.table()
	at, err := t.find(nil, name)
	if at.Found {
		err = t.names.Remove(at.Rank, at.Rank+1)
	}
	return at.Found && err == nil, err
}
