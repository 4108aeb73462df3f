// Package parttest gives tests of the data types a disk in memory, on which
// parts can be made cold and reads can be counted or made to fail. A Disk
// belongs to one goroutine.
package parttest

import (
	"bytes"
	"errors"

	"redrock/internal/part"
)

// ErrRead is the error of a read that was made to fail.
var ErrRead = errors.New("injected read failure")

// Disk is the part.Disk of its own Parts.
type Disk struct {
	Parts *part.Pool
	// Reads counts the parts fetched.
	Reads int
	// Fails, if set, is asked before each fetch whether it should fail.
	Fails func() bool
	// Lend makes fetched parts stay cold, as they do under memory pressure.
	Lend bool
	// Tight makes every part go to the disk whenever a long command allows it.
	Tight bool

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
	d.Parts = &part.Pool{Disk: d}
	return d
}

// Store writes a part to the disk, unless it is there.
func (d *Disk) Store(ref part.Ref) {
	if state := d.Parts.State(ref); state.At.ID == 0 {
		d.Parts.SetStored(ref, d.Put(state.Data).ID)
	}
}

// Chill moves a part to the disk.
func (d *Disk) Chill(ref part.Ref) {
	if d.Parts.Movable(ref) {
		d.Store(ref)
		d.Parts.Chill(ref)
	}
}

// ChillAll moves every part to the disk.
func (d *Disk) ChillAll() {
	for len(d.Parts.Resident()) > 0 {
		d.Chill(d.Parts.Resident()[0])
	}
}

// Held is the number of parts and records that have not been released.
func (d *Disk) Held() int {
	held := len(d.records)
	for _, kind := range [...]part.Kind{part.Node, part.Field, part.Page, part.Names} {
		hot, cold := d.Parts.Counts(kind)
		held += hot + cold
	}
	return held
}

// Put stores a record for the caller to hold.
func (d *Disk) Put(data []byte) part.Locator {
	d.lastID++
	d.records[d.lastID] = &record{data: bytes.Clone(data), holders: 1}
	return part.Locator{ID: d.lastID, Size: len(data)}
}

// Hold adds a holder to a record.
func (d *Disk) Hold(at part.Locator) error {
	d.Retain(at)
	return nil
}

// Record returns the bytes of a record.
func (d *Disk) Record(at part.Locator) ([]byte, error) { return d.records[at.ID].data, nil }

// ShedParts implements part.Disk.
func (d *Disk) ShedParts() {
	if d.Tight {
		d.ChillAll()
	}
}

// Retain implements part.Disk.
func (d *Disk) Retain(at part.Locator) { d.records[at.ID].holders++ }

// Release implements part.Disk.
func (d *Disk) Release(at part.Locator) {
	if d.records[at.ID].holders--; d.records[at.ID].holders == 0 {
		delete(d.records, at.ID)
	}
}

// FetchPart implements part.Disk.
func (d *Disk) FetchPart(at part.Locator, _ part.Kind, _ uint32) (data []byte, keep bool, err error) {
	if d.Fails != nil && d.Fails() {
		return nil, false, ErrRead
	}
	d.Reads++
	return bytes.Clone(d.records[at.ID].data), !d.Lend, nil
}

// TouchPart implements part.Disk.
func (d *Disk) TouchPart(_ part.Kind, stamp uint32) uint32 { return stamp }
