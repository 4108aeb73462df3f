package value

import "iter"

// The skeletons of big values are taken apart and put together here, for a
// store that keeps them beside their parts. See Stream.Nodes for a stream's.

// NewCold makes a part of a stored record, of which it becomes a holder.
func (p *Parts) NewCold(kind PartKind, at Locator) PartRef {
	ref := p.New(kind, nil)
	p.SetStored(ref, at.ID)
	p.Chill(ref)
	p.at(ref).size = uint32(at.Size)
	return ref
}

// Warm gives a cold part its stored bytes, which it keeps.
func (p *Parts) Warm(ref PartRef, data []byte) { p.fill(ref, p.at(ref), data) }

// LastRef is the highest reference that may be in use.
func (p *Parts) LastRef() PartRef { return p.next }

// ListWindow is one node of a long list: Count elements, which lie between two
// offsets of a part.
type ListWindow struct {
	Part     PartRef
	From, To uint32
	Count    uint16
	Plain    bool
}

// ListWindows yields the nodes of a parted list.
func ListWindows(v *Value) iter.Seq[ListWindow] {
	return func(yield func(ListWindow) bool) {
		for _, k := range v.Object.(*listChain).links {
			if !yield(ListWindow{Part: k.ref, From: k.from, To: k.to, Count: k.count, Plain: k.plain}) {
				return
			}
		}
	}
}

// JoinList is the inverse of ListWindows. The list takes over the parts.
func JoinList(parts *Parts, windows iter.Seq[ListWindow]) Value {
	c := &listChain{parts: parts}
	for w := range windows {
		c.attach(Tail, listLink{ref: w.Part, from: w.From, to: w.To, count: w.Count, plain: w.Plain})
	}
	return Value{Object: c, Type: TypeList, Encoding: Quicklist}
}

// HashSlots yields the fields of a parted hash, each with its value or its
// part. Limit is the setting under which the hash was parted.
func HashSlots(v *Value) (limit int, slots iter.Seq[HashEntry]) {
	return v.Object.(*partedHash).limit, AsHash(v, nil).Entries
}

// JoinHash is the inverse of HashSlots. The hash takes over the parts, and makes
// new ones for the long values of one that had not settled.
func JoinHash(parts *Parts, limit int, slots iter.Seq[HashEntry]) Value {
	p := &partedHash{parts: parts, limit: limit}
	var slot []byte
	for e := range slots {
		if e.Part != 0 {
			slot = appendPartSlot(slot[:0], e.Part)
		} else {
			slot = p.appendSlot(slot[:0], 0, e.Value.Text)
		}
		p.slots.Add(e.Field.Text, slot)
	}
	return Value{Object: p, Type: TypeHash, Encoding: Hashtable}
}
