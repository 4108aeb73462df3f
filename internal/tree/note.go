package tree

import (
	"bytes"
	"encoding/binary"
	"slices"

	"redrock/internal/part"
)

// maxTie bounds the memory of names that have a long start in common. A tie of
// this length may have been cut, so a search that it does not settle reads the leaf.
const maxTie = 128

// note is what a Map keeps in memory about a leaf. Most leaves have none.
type note struct {
	// tie, after the link's Key, is where the leaf begins if the leaf before it
	// ends with the same key.
	tie []byte
	// outside has the part of each entry's value, or zero. It is nil if all are zero.
	outside []part.Ref
}

type link = Link[*note]

func newNote(tie []byte, outside []part.Ref) *note {
	if !slices.ContainsFunc(outside, func(ref part.Ref) bool { return ref != 0 }) {
		if outside = nil; len(tie) == 0 {
			return nil
		}
	}
	return &note{tie, outside}
}

func (n *note) tieBreak() []byte {
	if n == nil {
		return nil
	}
	return n.tie
}

func (n *note) outsideAt(slot int) part.Ref {
	if n == nil || n.outside == nil {
		return 0
	}
	return n.outside[slot]
}

// splice returns the note of a leaf of count entries after those between two
// slots have given way to entries with the added parts.
func (n *note) splice(count, from, to int, added ...part.Ref) *note {
	old := n.Parts()
	if old == nil {
		if len(added) == 0 || added[0] == 0 {
			return n
		}
		old = make([]part.Ref, count)
	}
	return newNote(n.tieBreak(), slices.Concat(old[:from], added, old[to:]))
}

// Parts implements Note.
func (n *note) Parts() []part.Ref {
	if n == nil {
		return nil
	}
	return n.outside
}

// Size implements Note.
func (n *note) Size() int {
	const noteBytes = 48
	if n == nil {
		return 0
	}
	return noteBytes + cap(n.tie) + 4*cap(n.outside)
}

// AppendTo implements Note.
func (n *note) AppendTo(dst []byte, pool *part.Pool) []byte {
	dst = append(binary.AppendUvarint(dst, uint64(len(n.tieBreak()))), n.tieBreak()...)
	dst = binary.AppendUvarint(dst, uint64(len(n.Parts())))
	for _, ref := range n.Parts() {
		dst = AppendPart(dst, pool, ref)
	}
	return dst
}

func readNote(d *Decoder, kind part.Kind) *note {
	tie := append([]byte(nil), d.Bytes()...)
	outside := make([]part.Ref, d.Count())
	for i := range outside {
		outside[i] = d.Part(kind)
	}
	return newNote(tie, outside)
}

// tieBetween returns the shortest start of the name of next that comes after last.
func tieBetween(last, next *Entry) []byte {
	if last.Key != next.Key {
		return nil
	}
	shared := 0
	for shared < min(len(last.Name), maxTie-1) && last.Name[shared] == next.Name[shared] {
		shared++
	}
	return bytes.Clone(next.Name[:min(shared+1, len(next.Name))]) // a Sorter's entries may be equal
}
