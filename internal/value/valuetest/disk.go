// Package valuetest gives tests of the data types a disk in memory, on which
// parts can be made cold and reads can be counted or made to fail. A Disk
// belongs to one goroutine.
package valuetest

import (
	"bytes"
	"errors"

	"redrock/internal/value"
)

// ErrRead is the error of a read that was made to fail.
var ErrRead = errors.New("injected read failure")

// Disk is the value.Disk of its own Parts.
type Disk struct {
	Parts *value.Parts
	// Reads counts the parts fetched.
	Reads int
	// Fails, if set, is asked before each fetch whether it should fail.
	Fails func() bool
	// Lend makes fetched parts stay cold, as they do under memory pressure.
	Lend bool

	records map[uint64]*record
	lastID  uint64
}

type record struct {
	data    []byte
	holders int
}

// NewDisk returns an empty disk.
func NewDisk() *Disk {
	d := &Disk{records: map[uint64]*record{}}
	d.Parts = &value.Parts{Disk: d}
	return d
}

// Chill moves a part to the disk.
func (d *Disk) Chill(ref value.PartRef) {
	state := d.Parts.State(ref)
	if state.Data == nil {
		return
	}
	if state.At.ID == 0 {
		d.lastID++
		d.records[d.lastID] = &record{data: bytes.Clone(state.Data), holders: 1}
		d.Parts.SetStored(ref, d.lastID)
	}
	d.Parts.Chill(ref)
}

// ChillAll moves every part to the disk.
func (d *Disk) ChillAll() {
	for len(d.Parts.Resident()) > 0 {
		d.Chill(d.Parts.Resident()[0])
	}
}

// Held is the number of parts and records that have not been released.
func (d *Disk) Held() int {
	hotNodes, coldNodes := d.Parts.Counts(value.NodePart)
	hotFields, coldFields := d.Parts.Counts(value.FieldPart)
	return hotNodes + coldNodes + hotFields + coldFields + len(d.records)
}

// Retain implements value.Disk.
func (d *Disk) Retain(at value.Locator) { d.records[at.ID].holders++ }

// Release implements value.Disk.
func (d *Disk) Release(at value.Locator) {
	if d.records[at.ID].holders--; d.records[at.ID].holders == 0 {
		delete(d.records, at.ID)
	}
}

// FetchPart implements value.Disk.
func (d *Disk) FetchPart(at value.Locator, _ value.PartKind, _ uint32) (data []byte, keep bool, err error) {
	if d.Fails != nil && d.Fails() {
		return nil, false, ErrRead
	}
	d.Reads++
	return bytes.Clone(d.records[at.ID].data), !d.Lend, nil
}

// TouchPart implements value.Disk.
func (d *Disk) TouchPart(_ value.PartKind, stamp uint32) uint32 { return stamp }
