package value

import (
	"cmp"
	"fmt"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// Builder makes a set, hash or sorted set of any size from items in any order,
// within the memory limit. Once the value is too large to be whole, the items are
// sorted on disk and its pages are written in order.
type Builder struct {
	// Distinct makes it an error to repeat a name. Otherwise a set ignores the
	// repeat, and a sorted set combines the scores by Aggregate.
	Distinct  bool
	Aggregate ZAggregate
	// Expected is how many items a hash will have.
	Expected int
	// Step, if set, is called instead of part.Pool.Shed. Its error ends the work.
	Step func() error

	v      Value
	env    *Env
	shape  table // the seed and field limit of the result
	sorter *tree.Sorter
	err    error
}

// NewBuilder returns a builder that adds to an empty value. It must end in Finish.
func NewBuilder(empty Value, env *Env) *Builder { return &Builder{v: empty, env: env} }

func (b *Builder) step() error {
	if b.Step != nil {
		return b.Step()
	}
	if b.env.Parts != nil {
		b.env.Parts.Shed()
	}
	return nil
}

func (b *Builder) repeated(name []byte) error {
	if !b.Distinct {
		return nil
	}
	switch b.v.Type {
	case TypeHash:
		return ErrHashDuplicate
	case TypeZSet:
		return RepeatedZSetMember(name)
	}
	return ErrSetDuplicate
}

// RepeatedZSetMember is the error for input that names a member twice.
func RepeatedZSetMember(member []byte) error {
	return fmt.Errorf("sorted set has the member %.64q twice", member)
}

// AddMember adds to a set. Like the other ways to add, it reports false after an error.
func (b *Builder) AddMember(member []byte) bool { return b.AddField(member, nil) }

// AddScore adds to a sorted set.
func (b *Builder) AddScore(member []byte, score float64) bool {
	var text [scoreBytes]byte
	return b.AddField(member, appendScore(text[:0], score))
}

// AddField adds to a hash.
func (b *Builder) AddField(name, text []byte) bool {
	switch {
	case b.err != nil:
	case b.sorter == nil:
		b.err = b.addDirectly(name, text)
	case b.v.Type == TypeHash:
		b.err = b.sorter.Add(b.shape.pagedEntry(b.env, b.shape.hash(name), name, text))
	default:
		b.err = b.sorter.Add(tree.Entry{Key: b.shape.hash(name), Name: name, Value: text})
	}
	if b.err == nil {
		b.err = b.step()
	}
	return b.err == nil
}

func (b *Builder) addDirectly(name, text []byte) (err error) {
	c := AsCollection(&b.v, b.env)
	var added bool
	switch b.v.Type {
	case TypeHash:
		added, err = c.Hash().Set(name, text)
	case TypeZSet:
		added, err = c.ZSet().merge(name, scoreOf(text), b.Aggregate)
	default:
		added, err = c.Set().Add(name)
	}
	if err == nil && !added {
		err = b.repeated(name)
	}
	if err != nil || !c.Paged() {
		return err
	}
	return b.startSorting(c)
}

func (b *Builder) startSorting(c Collection) (err error) {
	if limit := b.env.HashMaxRockEntries; b.v.Type == TypeHash && limit > 0 && b.Expected > limit {
		if err = c.repage(limit); err != nil {
			return err
		}
	}
	t := c.table()
	b.shape, b.sorter = table{seed: t.seed, fieldLimit: t.fieldLimit}, tree.NewSorter(b.env.Parts, tree.Key32, b.step)
	walkErr := t.names.Walk(nil, 0, t.Len(), false, func(e tree.Entry) bool {
		if e.Outside != 0 {
			b.env.Parts.Retain(e.Outside)
		}
		err = b.sorter.Add(e)
		return err == nil
	})
	b.v.Release()
	return cmp.Or(err, walkErr)
}

// Finish returns the value, which may be empty. Ended is the error, if any, with
// which the series of items has ended. After any error there is nothing to release.
func (b *Builder) Finish(ended error) (Value, error) {
	err := cmp.Or(b.err, ended)
	if b.sorter != nil {
		if err == nil {
			err = b.writePages()
		}
		b.sorter.Release()
	} else if err == nil && b.v.Type == TypeHash {
		AsHash(&b.v, b.env).Refit(b.v.Len())
	}
	if err != nil {
		b.v.Release()
		return Value{}, err
	}
	return b.v, nil
}

func (b *Builder) writePages() error {
	p, pool := &pagedTable{b.shape}, b.env.Parts
	b.v.Object = p
	names, byScore := tree.NewBuilder(pool, tree.Key32, p.leafKind()), tree.NewSorter(pool, tree.Key64, b.step)
	defer byScore.Release()
	err := b.eachDistinct(func(e tree.Entry) error {
		if names.Add(e); e.Outside != 0 {
			pool.Retain(e.Outside)
		}
		if b.v.Type == TypeZSet {
			return byScore.Add(orderEntry(e.Name, scoreOf(e.Value)))
		}
		return nil
	})
	if p.names = names.Map(); err != nil || b.v.Type != TypeZSet {
		return err
	}
	order := tree.NewBuilder(pool, tree.Key64, part.Page)
	err = byScore.Drain(func(e tree.Entry) error {
		order.Add(e)
		return nil
	})
	p.order = order.Map()
	return err
}

// eachDistinct drains the sorter, and calls each once for every name.
func (b *Builder) eachDistinct(each func(tree.Entry) error) error {
	var last tree.Entry
	pending := false
	pass := func() error {
		if !pending {
			return nil
		}
		err := each(last)
		if pending = false; last.Outside != 0 {
			b.env.Parts.Release(last.Outside)
		}
		return err
	}
	err := b.sorter.Drain(func(e tree.Entry) error {
		if pending && e.Key == last.Key && string(e.Name) == string(last.Name) {
			if b.v.Type == TypeZSet {
				last.Value = appendScore(last.Value[:0], b.Aggregate.combine(scoreOf(last.Value), scoreOf(e.Value)))
			}
			return b.repeated(e.Name)
		}
		if err := pass(); err != nil {
			return err
		}
		last = tree.Entry{Key: e.Key, Name: append(last.Name[:0], e.Name...), Value: append(last.Value[:0], e.Value...), Outside: e.Outside}
		if pending = true; e.Outside != 0 {
			b.env.Parts.Retain(e.Outside)
		}
		return nil
	})
	return cmp.Or(err, pass())
}
