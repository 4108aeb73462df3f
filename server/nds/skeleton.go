package nds

import (
	"errors"

	"redrock/internal/part"
	"redrock/internal/tree"
	"redrock/internal/value"
	"redrock/rdb"
)

// A skeleton is how format 1 described a value in parts, and is only read. It is a
// run of items, each after a byte that says what it is.
const (
	itemEnd   = iota
	itemPart  // a node, or a field whose value is a part
	itemPlain // a list node that is one bare element, or a field with its value beside it
)

// skeletonReader makes a value whose parts are all cold.
type skeletonReader struct {
	*rdb.Decoder
	hold func(part.Locator) error
}

var errNoTrees = errors.New("a value of this type has no trees")

// decodeParted makes a value that is in parts, all of them cold.
func decodeParted(r *keyRecord, env *value.Env, records tree.Records) (v value.Value, err error) {
	if r.form == formTrees {
		return decodeTrees(r, env, records)
	}
	d := skeletonReader{rdb.NewDecoder(r.content, env), records.Hold}
	d.OnStep = func() error { return nil } // nothing may go to disk during the replay
	switch r.Type {
	case value.TypeList:
		v = value.JoinList(env.Parts, d.listNodes)
	case value.TypeHash:
		v, err = value.JoinHash(env, int(d.Length()), d.hashSlots)
		d.Fail(err)
	case value.TypeStream:
		d.stream(value.InitStream(&v, env))
	default:
		d.Failf("a %s has parts", r.Type)
	}
	return v, d.Err()
}

// detachedEnv is for values that no keyspace will hold: their parts stay cold,
// and count no holders.
func detachedEnv() *value.Env { return &value.Env{Parts: &part.Pool{Disk: noHolders{}}} }

type noHolders struct{ part.Disk }

func (noHolders) ShedParts()                         {}
func (noHolders) Retain(part.Locator)                {}
func (noHolders) Release(part.Locator)               {}
func (noHolders) TouchPart(part.Kind, uint32) uint32 { return 0 }

// records makes a tree.Records of two functions.
type records struct {
	hold func(part.Locator) error
	read func(part.Locator) ([]byte, error)
}

func (r records) Hold(at part.Locator) error             { return r.hold(at) }
func (r records) Record(at part.Locator) ([]byte, error) { return r.read(at) }

// eachLocator visits the records that a key's value needs. It reads the nodes of trees.
func (r *keyRecord) eachLocator(visit func(part.Locator) error, read func(part.Locator) ([]byte, error)) (err error) {
	switch r.form {
	case formStored:
		err = visit(r.At)
	case formParted, formTrees:
		_, err = decodeParted(r, detachedEnv(), records{visit, read})
	}
	return err
}

// items yields the kind of each item. A failure reads as the end.
func (d skeletonReader) items(yield func(byte) bool) {
	for item := d.Byte(); item != itemEnd && d.OK() && yield(item); {
		item = d.Byte()
	}
}

func (d skeletonReader) part(kind part.Kind) part.Ref {
	at := getLocator(d.Decoder)
	if err := d.hold(at); err != nil {
		d.Fail(err)
	}
	return d.Env.Parts.NewCold(kind, at)
}

func (d skeletonReader) listNodes(yield func(value.ListWindow) bool) {
	for item := range d.items {
		node := value.ListWindow{Part: d.part(part.Node), Plain: item == itemPlain}
		node.From, node.To, node.Count = uint32(d.Length()), uint32(d.Length()), uint16(d.Length())
		if !yield(node) {
			return
		}
	}
}

func (d skeletonReader) hashSlots(yield func(value.Item) bool) {
	for item := range d.items {
		var slot value.Item
		if item == itemPart {
			slot.Part = d.part(part.Field)
		} else {
			slot.Value.Text = getBytes(d.Decoder)
		}
		if slot.Name.Text = getBytes(d.Decoder); !yield(slot) {
			return
		}
	}
}

func (d skeletonReader) stream(s *value.Stream) {
	for range d.items {
		var node value.StreamNode
		ref := d.part(part.Node)
		node.Master, node.First, node.Last, node.End = d.StreamID(), d.StreamID(), d.StreamID(), d.StreamID()
		node.Live, node.Dead, node.Bytes = uint32(d.Length()), uint32(d.Length()), uint32(d.Env.Parts.Len(ref))
		d.Fail(s.AttachNode(node, ref))
	}
	d.StreamState(s, rdb.KindStreamListpacks2)
}
