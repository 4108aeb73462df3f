package nds

import (
	"redrock/internal/value"
	"redrock/rdb"
)

// A skeleton is a run of items, each after a byte that says what it is.
const (
	itemEnd   = iota
	itemPart  // a node, or a field whose value is a part
	itemPlain // a list node that is one bare element, or a field with its value beside it
)

// skeletonWriter hands out the locators of the parts, in the order of EachPart.
type skeletonWriter struct {
	*rdb.Encoder
	parts []value.Locator
}

func (w *skeletonWriter) part(item byte) {
	w.Byte(item)
	putLocator(w.Encoder, w.parts[0])
	w.parts = w.parts[1:]
}

// encodeSkeleton needs no lock, given a hold on the value.
func encodeSkeleton(v *value.Value, parts []value.Locator) []byte {
	w := &skeletonWriter{rdb.NewSliceEncoder(nil), parts}
	switch v.Type {
	case value.TypeList:
		w.list(v)
	case value.TypeHash:
		w.hash(v)
	default:
		w.stream(value.AsStream(v))
	}
	return w.Bytes()
}

func (w *skeletonWriter) list(v *value.Value) {
	for node := range value.ListWindows(v) {
		if node.Plain {
			w.part(itemPlain)
		} else {
			w.part(itemPart)
		}
		w.Length(uint64(node.From))
		w.Length(uint64(node.To))
		w.Length(uint64(node.Count))
	}
	w.Byte(itemEnd)
}

func (w *skeletonWriter) hash(v *value.Value) {
	limit, slots := value.HashSlots(v)
	w.Length(uint64(limit))
	for slot := range slots {
		if slot.Part != 0 {
			w.part(itemPart)
		} else {
			w.Byte(itemPlain)
			putBytes(w.Encoder, slot.Value.Text)
		}
		putBytes(w.Encoder, slot.Field.Text)
	}
	w.Byte(itemEnd)
}

func (w *skeletonWriter) stream(s *value.Stream) {
	for _, node := range s.Nodes() {
		w.part(itemPart)
		for _, id := range [...]value.StreamID{node.Master, node.First, node.Last, node.End} {
			w.StreamID(id)
		}
		w.Length(uint64(node.Live))
		w.Length(uint64(node.Dead))
	}
	w.Byte(itemEnd)
	w.StreamState(s)
}

// skeletonReader makes a value whose parts are all cold.
type skeletonReader struct {
	*rdb.Decoder
	hold func(value.Locator) error
}

func decodeSkeleton(r *keyRecord, env *value.Env, hold func(value.Locator) error) (v value.Value, err error) {
	d := skeletonReader{rdb.NewDecoder(r.content, env), hold}
	switch r.Type {
	case value.TypeList:
		v = value.JoinList(env.Parts, d.listNodes)
	case value.TypeHash:
		v = value.JoinHash(env.Parts, int(d.Length()), d.hashSlots)
	case value.TypeStream:
		d.stream(value.InitStream(&v, env))
	default:
		d.Failf("a %s has parts", r.Type)
	}
	return v, d.Err()
}

// detachedEnv is for values that no keyspace will hold: their parts stay cold,
// and count no holders.
func detachedEnv() *value.Env { return &value.Env{Parts: &value.Parts{Disk: noHolders{}}} }

type noHolders struct{ value.Disk }

func (noHolders) Retain(value.Locator)                    {}
func (noHolders) Release(value.Locator)                   {}
func (noHolders) TouchPart(value.PartKind, uint32) uint32 { return 0 }

// eachLocator visits the records that a key's value needs.
func (r *keyRecord) eachLocator(visit func(value.Locator) error) (err error) {
	switch r.form {
	case formStored:
		err = visit(r.At)
	case formParted:
		_, err = decodeSkeleton(r, detachedEnv(), visit)
	}
	return err
}

// items yields the kind of each item. A failure reads as the end.
func (d skeletonReader) items(yield func(byte) bool) {
	for item := d.Byte(); item != itemEnd && d.OK() && yield(item); {
		item = d.Byte()
	}
}

func (d skeletonReader) part(kind value.PartKind) value.PartRef {
	at := getLocator(d.Decoder)
	if err := d.hold(at); err != nil {
		d.Fail(err)
	}
	return d.Env.Parts.NewCold(kind, at)
}

func (d skeletonReader) listNodes(yield func(value.ListWindow) bool) {
	for item := range d.items {
		node := value.ListWindow{Part: d.part(value.NodePart), Plain: item == itemPlain}
		node.From, node.To, node.Count = uint32(d.Length()), uint32(d.Length()), uint16(d.Length())
		if !yield(node) {
			return
		}
	}
}

func (d skeletonReader) hashSlots(yield func(value.HashEntry) bool) {
	for item := range d.items {
		var slot value.HashEntry
		if item == itemPart {
			slot.Part = d.part(value.FieldPart)
		} else {
			slot.Value.Text = getBytes(d.Decoder)
		}
		if slot.Field.Text = getBytes(d.Decoder); !yield(slot) {
			return
		}
	}
}

func (d skeletonReader) stream(s *value.Stream) {
	for range d.items {
		node := value.StreamNode{Part: d.part(value.NodePart)}
		node.Master, node.First, node.Last, node.End = d.StreamID(), d.StreamID(), d.StreamID(), d.StreamID()
		node.Live, node.Dead, node.Bytes = uint32(d.Length()), uint32(d.Length()), uint32(d.Env.Parts.Len(node.Part))
		d.Fail(s.AttachNode(node))
	}
	d.StreamState(s, rdb.KindStreamListpacks2)
}
