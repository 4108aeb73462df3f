package tree

import (
	"encoding/binary"
	"errors"
	"fmt"

	"redrock/internal/part"
)

// A durable store keeps each node as a record, but for the root, which it keeps
// with the key. A node is its version, its height, its number of slots, and for
// each slot a child's locator or a link. docs/nds.md has the details.
const (
	nodeVersion = 1
	maxHeight   = 64
)

// Tree is an Index of any kind of note, as a value's owner sees it.
type Tree interface {
	EachPart(yield func(part.Ref) bool)
	// Unstored yields the root and every node that has no record, each after
	// those under it, with its height.
	Unstored(yield func(height int, n Node) bool)
	// AppendRoot appends the stored form of the root, under which all must be stored.
	AppendRoot(dst []byte) []byte
	// Census counts what the tree holds.
	Census(c *part.Census)
}

// Node is a node that a commit has to write.
type Node interface {
	// IsRoot reports that the node needs no record of its own.
	IsRoot() bool
	// EachPart yields the parts of a bottom node.
	EachPart(yield func(part.Ref) bool)
	// AppendRecord needs all that is under the node to be stored.
	AppendRecord(dst []byte) []byte
	// SetStored makes the node a holder of its record, unless it has one by now.
	SetStored(at part.Locator) (taken bool)
}

type unstored[N Note] struct {
	ix *Index[N]
	n  *node[N]
}

func (u unstored[N]) IsRoot() bool { return u.n == u.ix.root }

func (u unstored[N]) EachPart(yield func(part.Ref) bool) {
	for slot := range u.n.parts {
		if !u.n.link(slot).eachPart(yield) {
			return
		}
	}
}

func (u unstored[N]) AppendRecord(dst []byte) []byte { return u.ix.appendNode(dst, u.n) }

func (u unstored[N]) SetStored(at part.Locator) (taken bool) {
	if taken = u.n.stored.ID == 0; taken {
		u.n.stored = at
	}
	return taken
}

func (n *node[N]) height() (height int) {
	for ; !n.isBottom(); n = n.children[0] {
		height++
	}
	return height
}

// Unstored implements Tree.
func (ix *Index[N]) Unstored(yield func(height int, n Node) bool) {
	if ix.root != nil {
		ix.unstoredUnder(ix.root, ix.root.height(), yield)
	}
}

func (ix *Index[N]) unstoredUnder(n *node[N], height int, yield func(int, Node) bool) bool {
	for _, child := range n.children {
		if child.stored.ID == 0 && !ix.unstoredUnder(child, height-1, yield) {
			return false
		}
	}
	return yield(height, unstored[N]{ix, n})
}

// AppendRoot implements Tree. An empty tree is a node without slots.
func (ix *Index[N]) AppendRoot(dst []byte) []byte {
	if ix.root == nil {
		return ix.appendNode(dst, new(node[N]))
	}
	return ix.appendNode(dst, ix.root)
}

func (ix *Index[N]) appendNode(dst []byte, n *node[N]) []byte {
	dst = binary.AppendUvarint(append(dst, nodeVersion, byte(n.height())), uint64(len(n.keys)))
	for _, child := range n.children {
		dst = appendLocator(dst, child.stored)
	}
	var previous uint64
	for slot := range n.parts {
		link := n.link(slot)
		dst, previous = link.appendTo(dst, ix.pool, previous), link.Key
	}
	return dst
}

// appendTo appends a link that follows one with a key.
func (l Link[N]) appendTo(dst []byte, pool *part.Pool, previous uint64) []byte {
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, l.Key-previous), uint64(l.Count))
	return l.Note.AppendTo(AppendPart(dst, pool, l.Part), pool)
}

// readLink is the inverse of Link.appendTo. After a failure the link may have no part.
func readLink[N Note](d *Decoder, kind part.Kind, readNote func(*Decoder) N, previous uint64) Link[N] {
	link := Link[N]{Key: previous + d.Uint(), Count: int(uint32(d.Uint())), Part: d.Part(kind)}
	if link.Part == 0 || link.Count == 0 {
		d.Fail(errMalformed)
	}
	if link.Part != 0 {
		link.Note = readNote(d)
	}
	return link
}

// AppendPart appends where a part is stored. The zero Ref is one byte.
func AppendPart(dst []byte, pool *part.Pool, ref part.Ref) []byte {
	if ref == 0 {
		return append(dst, 0)
	}
	return appendLocator(dst, pool.State(ref).At)
}

func appendLocator(dst []byte, at part.Locator) []byte {
	if at.ID == 0 {
		panic("tree: a node is written before what is under it")
	}
	return binary.AppendUvarint(binary.AppendUvarint(dst, at.ID), uint64(at.Size))
}

// Records is the store that trees are loaded from.
type Records interface {
	// Hold counts one holder of a record, and fails if the store lacks it.
	Hold(part.Locator) error
	// Record returns the bytes of a record.
	Record(part.Locator) ([]byte, error)
}

var errMalformed = errors.New("a node of a tree is malformed")

// Decoder reads stored forms. After a failure all that it returns is zero.
type Decoder struct {
	Pool    *part.Pool
	Records Records
	Rest    []byte // what has not been read
	Err     error  // the first failure
}

// Fail records err, unless it is nil or there was a failure before.
func (d *Decoder) Fail(err error) {
	if d.Err == nil && err != nil {
		d.Err, d.Rest = err, nil
	}
}

// Uint reads what binary.AppendUvarint has written.
func (d *Decoder) Uint() uint64 {
	n, size := binary.Uvarint(d.Rest)
	if size <= 0 {
		d.Fail(errMalformed)
		return 0
	}
	d.Rest = d.Rest[size:]
	return n
}

// Count reads how many items follow, each of at least one byte.
func (d *Decoder) Count() int {
	n := d.Uint()
	if n > uint64(len(d.Rest)) {
		d.Fail(errMalformed)
		return 0
	}
	return int(n)
}

// Bytes reads a count and that many bytes.
func (d *Decoder) Bytes() (data []byte) {
	n := d.Count()
	data, d.Rest = d.Rest[:n], d.Rest[n:]
	return data
}

func (d *Decoder) heldLocator() (at part.Locator) {
	if at.ID = d.Uint(); at.ID == 0 {
		return at
	}
	if at.Size = int(uint32(d.Uint())); d.Err == nil {
		d.Fail(d.Records.Hold(at))
	}
	if d.Err != nil {
		return part.Locator{}
	}
	return at
}

// Part reads what AppendPart has written, and makes a cold part of it.
func (d *Decoder) Part(kind part.Kind) part.Ref {
	if at := d.heldLocator(); at.ID != 0 {
		return d.Pool.NewCold(kind, at)
	}
	return 0
}

// LoadIndex reads what AppendRoot has written, and the nodes under it. All leaves
// are cold parts of a kind. After a failure the result is only good to be released.
func LoadIndex[N Note](d *Decoder, kind part.Kind, readNote func(*Decoder) N) Index[N] {
	l := loader[N]{NewIndex[N](d.Pool), kind, readNote}
	if l.root = l.node(d, -1); len(l.root.keys) == 0 {
		l.Release()
	}
	return l.Index
}

type loader[N Note] struct {
	Index[N]
	kind     part.Kind
	readNote func(*Decoder) N
}

// node reads a node of a height, or of any if that is negative.
func (l *loader[N]) node(d *Decoder, height int) *node[N] {
	n := &node[N]{holders: 1}
	if version := d.Uint(); version != nodeVersion {
		d.Fail(fmt.Errorf("a node of a tree has format version %d", version))
	}
	found, slots := d.Uint(), d.Count()
	if found > maxHeight || height >= 0 && (int(found) != height || slots == 0) {
		d.Fail(errMalformed)
	}
	for key := uint64(0); slots > 0 && d.Err == nil; slots-- {
		if found > 0 {
			l.child(d, n, int(found)-1)
			continue
		}
		if link := readLink(d, l.kind, l.readNote, key); link.Part != 0 {
			n.insertLink(len(n.keys), link)
			key = link.Key
		}
	}
	l.recount(n)
	return n
}

func (l *loader[N]) child(d *Decoder, parent *node[N], height int) {
	at := d.heldLocator()
	if at.ID == 0 {
		d.Fail(errMalformed)
		return
	}
	below := Decoder{Pool: d.Pool, Records: d.Records}
	below.Rest, below.Err = d.Records.Record(at)
	child := l.node(&below, height)
	child.stored = at
	if d.Fail(below.Err); below.Err != nil {
		l.release(child)
	} else {
		parent.insertChild(len(parent.keys), child)
	}
}

// Census implements Tree.
func (ix *Index[N]) Census(c *part.Census) {
	if ix.root != nil {
		ix.root.census(c)
	}
}

func (n *node[N]) census(c *part.Census) {
	if !c.Meet(&n.holders) {
		return
	}
	if c.Charged += int64(n.footprint()); n.stored.ID != 0 {
		c.Stored(n.stored)
	}
	for _, child := range n.children {
		child.census(c)
	}
	for ref := range (unstored[N]{n: n}).EachPart {
		c.Holders[ref]++
	}
}
