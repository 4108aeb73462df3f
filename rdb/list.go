package rdb

import "redrock/internal/value"

func init() {
	register(value.TypeList, codec{
		kinds:  []Kind{KindList, KindListZiplist, KindListQuicklist, KindListQuicklist2},
		encode: encodeList,
		decode: decodeList,
	})
}

func encodeList(e *Encoder, v *value.Value) {
	nodes, _ := value.ListShape(v)
	e.Length(uint64(nodes))
	var scratch []byte
	e.Fail(value.WalkList(v, e.Parts, 0, v.Len(), func(node value.ListNode) error {
		if node.Plain {
			e.Length(containerPlain)
			for element := range node.Elements {
				e.String(element.Bytes(scratch))
			}
		} else {
			scratch = node.AppendPack(scratch[:0])
			e.Length(containerPacked)
			e.String(scratch)
		}
		return e.Err()
	}))
}

func decodeList(d *Decoder, kind Kind) value.Value {
	var v value.Value
	value.InitList(&v)
	list := value.AsList(&v, d.Env)
	left := 1
	if kind != KindListZiplist {
		left = d.Count()
	}
	for ; left > 0 && d.OK(); left-- {
		d.listPiece(list, kind)
		d.Step()
	}
	return v
}

// listPiece reads one node, or one element where the layout has no nodes.
func (d *Decoder) listPiece(list value.List, kind Kind) {
	if kind == KindListZiplist || kind == KindListQuicklist {
		list.AppendPack(d.Ziplist())
		return
	}
	container := uint64(containerPlain)
	if kind == KindListQuicklist2 {
		container = d.Length()
	}
	switch container {
	case containerPacked:
		list.AppendPack(d.Listpack())
	case containerPlain:
		list.Push(value.Tail, d.String())
	default:
		d.Failf("list node has the unknown container %d", container)
	}
}
