package value

import (
	"bytes"
	"encoding/binary"

	"redrock/internal/dict"
)

const (
	// hashInlineMax is the longest value that stays beside its field: moving it
	// to disk would free far less than a part takes to describe.
	hashInlineMax = 16
	// settleBytes is how much copying takes about as long as settling a field.
	settleBytes = 1 << 10
)

// A slot is what a partedHash keeps for a field: one of these tags, then the
// value itself or the PartRef of the value.
const (
	hashSlotInline = iota
	hashSlotPart
)

// partedHash keeps the field names in memory, and each value in a part.
//
// It begins as the dictionary of a table, taken over as it is, and Settle turns
// the values into slots a few at a time. The last of the positions are raw: they
// still hold bare values.
type partedHash struct {
	slots      dict.Dict
	parts      *Parts
	raw        int
	limit      int  // HashMaxRockEntries when the hash was parted
	coldAt     int  // where allHot last found a cold value
	everyField bool // PartEveryField at the last change
}

func (p *partedHash) Len() int { return p.slots.Len() }

func (p *partedHash) Size() int { return p.slots.Size() }

func (p *partedHash) Clone() Object {
	for ref := range p.EachPart {
		p.parts.Retain(ref)
	}
	clone := *p
	clone.slots = p.slots.Clone()
	return &clone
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
	p.slots, p.raw = dict.Dict{}, 0
}

func (p *partedHash) isRaw(i int) bool { return i >= p.Len()-p.raw }

func (p *partedHash) at(i int) (e HashEntry) {
	var slot []byte
	switch e.Field.Text, slot = p.slots.At(i); {
	case p.isRaw(i):
		e.Value.Text = slot
	case slot[0] == hashSlotInline:
		e.Value.Text = slot[1:]
	default:
		e.Part = PartRef(binary.LittleEndian.Uint32(slot[1:]))
	}
	return e
}

func (p *partedHash) partAt(i int) PartRef { return p.at(i).Part }

func (p *partedHash) set(field, text []byte) (added bool) {
	var room [1 + hashInlineMax]byte
	switch i := p.slots.Find(field); {
	case i < 0 && p.raw > 0:
		p.slots.Add(field, text)
		p.raw++
		return true
	case i < 0:
		p.slots.Add(field, p.appendSlot(room[:0], 0, text))
		return true
	case p.isRaw(i):
		p.slots.SetAt(i, text)
	default:
		p.slots.SetAt(i, p.appendSlot(room[:0], p.partAt(i), text))
	}
	return false
}

// appendSlot makes the slot for a value, in place of one that had the part old.
func (p *partedHash) appendSlot(dst []byte, old PartRef, text []byte) []byte {
	if p.everyField || len(text) > hashInlineMax {
		return appendPartSlot(dst, p.store(old, text))
	}
	p.drop(old)
	return append(append(dst, hashSlotInline), text...)
}

func appendPartSlot(dst []byte, ref PartRef) []byte {
	return binary.LittleEndian.AppendUint32(append(dst, hashSlotPart), uint32(ref))
}

// Settled implements Settler.
func (p *partedHash) Settled() bool { return p.raw == 0 }

// Settle implements Settler.
func (p *partedHash) Settle(fields int) {
	for bytesLeft := fields * settleBytes; fields > 0 && bytesLeft > 0 && p.raw > 0; fields-- {
		bytesLeft -= p.settleAt(p.Len() - p.raw)
	}
}

// settleAt makes a slot of a bare value, and returns the value's length.
func (p *partedHash) settleAt(i int) int {
	var room [1 + hashInlineMax]byte
	_, text := p.slots.At(i)
	p.slots.SetAt(i, p.appendSlot(room[:0], 0, text))
	p.raw--
	return len(text)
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
	if i < 0 {
		return false
	}
	wasRaw := p.isRaw(i)
	p.drop(p.partAt(i))
	p.slots.DeleteAt(i)
	if wasRaw {
		p.raw--
	} else if p.raw > 0 {
		p.settleAt(i) // the last entry has filled the gap
	}
	return true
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
