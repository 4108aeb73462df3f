package nds

import (
	"redrock/internal/part"
	"redrock/internal/tree"
	"redrock/internal/value"
)

// writeTrees stores what has changed in the trees of a step's big values: first
// the leaves, then the nodes above them level by level, as each names those
// under it. The roots go into the journal. A shared value does not change.
func (f *flush) writeTrees(keys []pendingKey) error {
	var levels [][]tree.Node
	for i := range keys {
		for _, t := range keys[i].shared.Object.(value.Parted).Trees() {
			for height, n := range t.Unstored {
				for len(levels) <= height {
					levels = append(levels, nil)
				}
				levels[height] = append(levels[height], n)
			}
		}
	}
	for height, nodes := range levels {
		if height == 0 {
			if err := f.writeLeaves(nodes); err != nil {
				return err
			}
		}
		if err := f.writeNodes(nodes); err != nil {
			return err
		}
	}
	for i := range keys {
		p := &keys[i]
		p.form, p.content = formTrees, encodeTrees(&p.shared.Value)
		f.page.add(&p.keyRecord)
	}
	return nil
}

func (f *flush) writeLeaves(nodes []tree.Node) error {
	var pending []part.Ref // in step with the batch
	seen := 0
	for _, n := range nodes {
		for ref := range n.EachPart {
			if state := f.e.Keyspace.Parts.State(ref); state.At.ID == 0 {
				f.batch.addBytes(state.Data)
				pending = append(pending, ref)
			}
			if seen++; seen%stepParts == 0 || f.batch.full() {
				if err := f.writeParts(pending); err != nil {
					return err
				}
				pending = pending[:0]
			}
		}
	}
	return f.writeParts(pending)
}

func (f *flush) writeParts(pending []part.Ref) (err error) {
	parts, tier := &f.e.Keyspace.Parts, f.e.Tier
	f.unlocked(func() { err = f.batch.write(tier) })
	for i, ref := range pending {
		at := f.batch.records[i].at
		if at.ID == 0 {
			continue
		}
		tier.Stats.WrittenBytes += int64(at.Size)
		if parts.State(ref).At.ID == 0 {
			parts.SetStored(ref, at.ID)
		} else {
			tier.Release(at) // the sweeper was quicker
		}
	}
	f.batch.reset()
	return err
}

func (f *flush) writeNodes(nodes []tree.Node) (err error) {
	tier := f.e.Tier
	for len(nodes) > 0 && err == nil {
		var pending []tree.Node
		for ; len(nodes) > 0 && !f.batch.full(); nodes = nodes[1:] {
			if !nodes[0].IsRoot() {
				f.batch.addSmall(nodes[0].AppendRecord(f.batch.data))
				pending = append(pending, nodes[0])
			}
		}
		if len(pending) == 0 {
			break
		}
		f.unlocked(func() { err = f.batch.write(tier) })
		for i, n := range pending {
			at := f.batch.records[i].at
			tier.Stats.WrittenBytes += int64(at.Size)
			if at.ID != 0 && !n.SetStored(at) {
				tier.Release(at) // two keys share the node
			}
		}
		f.batch.reset()
	}
	return err
}

// encodeTrees returns what the journal keeps of a value whose trees are stored.
func encodeTrees(v *value.Value) []byte {
	switch v.Type {
	case value.TypeString:
		return value.AppendChunks(nil, v)
	case value.TypeList:
		return value.AppendList(nil, v)
	case value.TypeStream:
		return value.AppendStream(nil, value.AsStream(v))
	default:
		return value.AppendTable(nil, v)
	}
}

// decodeTrees is the inverse of encodeTrees. All parts of the value are cold.
func decodeTrees(r *keyRecord, env *value.Env, records tree.Records) (v value.Value, err error) {
	d := &tree.Decoder{Pool: env.Parts, Records: records, Rest: r.content}
	switch r.Type {
	case value.TypeSet, value.TypeHash, value.TypeZSet:
		v = value.LoadTable(d, r.Type)
	case value.TypeString:
		v = value.LoadChunks(d)
	case value.TypeList:
		v = value.LoadList(d)
	case value.TypeStream:
		v = value.LoadStream(d)
	default:
		d.Fail(errNoTrees)
	}
	return v, d.Err
}
