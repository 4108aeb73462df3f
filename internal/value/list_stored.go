package value

import (
	"encoding/binary"
	"errors"
	"iter"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// Parts implements tree.Note.
func (listWindow) Parts() []part.Ref { return nil }

// Size implements tree.Note.
func (listWindow) Size() int { return 0 }

// AppendTo implements tree.Note.
func (w listWindow) AppendTo(dst []byte, _ *part.Pool) []byte {
	var plain uint64
	if w.plain {
		plain = 1
	}
	return appendUvarints(dst, uint64(w.from), uint64(w.to), plain)
}

func appendUvarints(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

// AppendList appends what a store keeps with the key of a list in parts.
func AppendList(dst []byte, v *Value) []byte { return v.Object.(*listChain).nodes.AppendRoot(dst) }

// LoadList is the inverse of AppendList. After a failure of the decoder, the
// result is only good to be released.
func LoadList(d *tree.Decoder) Value {
	c := &listChain{parts: d.Pool}
	c.nodes = tree.LoadChain(d, part.Node, func(d *tree.Decoder) listWindow {
		return listWindow{from: uint32(d.Uint()), to: uint32(d.Uint()), plain: d.Uint() != 0}
	})
	if c.Len() == 0 {
		d.Fail(errors.New("a list has no nodes"))
	}
	return Value{Object: c, Type: TypeList, Encoding: Quicklist}
}

// ListWindow is one node of a long list: Count elements, which lie between two
// offsets of a part.
type ListWindow struct {
	Part     part.Ref
	From, To uint32
	Count    uint16
	Plain    bool
}

// JoinList makes a list of nodes whose parts it takes over.
func JoinList(parts *part.Pool, windows iter.Seq[ListWindow]) Value {
	c := newListChain(parts)
	for w := range windows {
		c.attach(Tail, listLink{Count: int(w.Count), Part: w.Part, Note: listWindow{w.From, w.To, w.Plain}})
	}
	return Value{Object: c, Type: TypeList, Encoding: Quicklist}
}
