package value

import (
	"iter"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// AppendTable appends what a store keeps with the key of a paged set, hash or
// sorted set: the seed, the field limit, and the root of each tree.
func AppendTable(dst []byte, v *Value) []byte {
	p := v.Object.(*pagedTable)
	dst = appendUvarints(dst, p.seed[0], p.seed[1], uint64(p.fieldLimit))
	for _, t := range p.Trees() {
		dst = t.AppendRoot(dst)
	}
	return dst
}

// LoadTable is the inverse of AppendTable. After a failure of the decoder, the
// result is only good to be released.
func LoadTable(d *tree.Decoder, t Type) Value {
	p := &pagedTable{table{seed: Seed{d.Uint(), d.Uint()}, fieldLimit: int(d.Uint())}}
	v := Value{Object: p, Type: t, Encoding: Hashtable}
	if p.names = tree.LoadMap(d, tree.Key32, p.leafKind(), p.valueKind()); t == TypeZSet {
		v.Encoding, p.order = Skiplist, tree.LoadMap(d, tree.Key64, part.Page, part.Page)
	}
	return v
}

// JoinHash makes a Hash.ByField of items whose parts it takes over. Limit is the
// hash-max-rock-entries under which they were given those.
func JoinHash(env *Env, limit int, items iter.Seq[Item]) (Value, error) {
	b := NewBuilder(Value{Type: TypeHash, Encoding: Hashtable}, env)
	b.Distinct, b.Step, b.shape = true, func() error { return nil }, table{seed: processSeed, fieldLimit: max(limit, 1)}
	b.sorter = tree.NewSorter(env.Parts, tree.Key32, b.Step)
	for item := range items {
		if name := item.Name.Text; item.Part == 0 {
			b.AddField(name, item.Value.Text)
		} else if err := b.sorter.Add(tree.Entry{Key: b.shape.hash(name), Name: name, Outside: item.Part}); err != nil {
			return b.Finish(err)
		}
	}
	return b.Finish(nil)
}
