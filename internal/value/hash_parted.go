package value

import (
	"bytes"
	"encoding/binary"

	"redrock/internal/dict"
	"redrock/internal/listpack"
)

// hashInlineMax is the longest value that stays beside its field: moving it to
// disk would free far less than a part takes to describe.
const hashInlineMax = 16

// hashSlot is what a partedHash keeps for a field: a tag, then the value
// itself or the PartRef of the value.
type hashSlot []byte

const (
	hashSlotInline = iota
	hashSlotPart
)

func (s hashSlot) part() PartRef {
	if s[0] == hashSlotInline {
		return 0
	}
	return PartRef(binary.LittleEndian.Uint32(s[1:]))
}

func (s hashSlot) entry(field []byte) HashEntry {
	e := HashEntry{Field: listpack.Element{Text: field}, Part: s.part()}
	if e.Part == 0 {
		e.Value.Text = s[1:]
	}
	return e
}

// partedHash keeps the field names in memory, and each value in a part.
type partedHash struct {
	slots  dict.Dict
	parts  *Parts
	limit  int // HashMaxRockEntries when the hash was parted
	coldAt int // where allHot last found a cold value
}

func (p *partedHash) Len() int { return p.slots.Len() }

func (p *partedHash) Size() int { return p.slots.Size() }

func (p *partedHash) Clone() Object {
	for ref := range p.EachPart {
		p.parts.Retain(ref)
	}
	return &partedHash{slots: p.slots.Clone(), parts: p.parts, limit: p.limit}
}

func (p *partedHash) EachPart(yield func(PartRef) bool) {
	for i := range p.Len() {
		if ref := p.partAt(i); ref != 0 && !yield(ref) {
			return
		}
	}
}

// Release may be repeated: a hash that becomes whole releases its old object,
// and so does the keyspace when it stores the new one.
func (p *partedHash) Release() {
	for ref := range p.EachPart {
		p.parts.Release(ref)
	}
	p.slots = dict.Dict{}
}

func (p *partedHash) partAt(i int) PartRef {
	_, slot := p.slots.At(i)
	return hashSlot(slot).part()
}

func (p *partedHash) set(field, text []byte, partEveryField bool) (added bool) {
	var ref PartRef
	i := p.slots.Find(field)
	if i >= 0 {
		ref = p.partAt(i)
	}
	slot := make([]byte, 0, 1+hashInlineMax)
	if partEveryField || len(text) > hashInlineMax {
		slot = binary.LittleEndian.AppendUint32(append(slot, hashSlotPart), uint32(p.store(ref, text)))
	} else {
		slot = append(append(slot, hashSlotInline), text...)
		p.drop(ref)
	}
	if i < 0 {
		p.slots.Add(field, slot)
	} else {
		p.slots.SetAt(i, slot)
	}
	return i < 0
}

// store puts a copy of text in place of a part, or in a new one for ref 0.
func (p *partedHash) store(ref PartRef, text []byte) PartRef {
	if ref == 0 {
		return p.parts.New(FieldPart, bytes.Clone(text))
	}
	if !p.parts.Cold(ref) && p.parts.Len(ref) == len(text) {
		if data, err := p.parts.Edit(ref); err == nil {
			copy(data, text)
			return p.parts.Put(ref, data)
		}
	}
	return p.parts.Put(ref, bytes.Clone(text))
}

func (p *partedHash) drop(ref PartRef) {
	if ref != 0 {
		p.parts.Release(ref)
	}
}

func (p *partedHash) delete(field []byte) bool {
	i := p.slots.Find(field)
	if i >= 0 {
		p.drop(p.partAt(i))
		p.slots.DeleteAt(i)
	}
	return i >= 0
}

// allHot reports that no value is on disk alone. It starts where it last found
// one, so asking after every write is cheap.
func (p *partedHash) allHot() bool {
	for range p.Len() {
		p.coldAt %= p.Len()
		if ref := p.partAt(p.coldAt); ref != 0 && p.parts.Cold(ref) {
			return false
		}
		p.coldAt++
	}
	return true
}
