package keyspace

import "bytes"

// Slots is the number of cluster slots.
const Slots = 1 << slotBits

const (
	slotBits = 14
	// slotShift is where a key's hash holds its slot, clear of the bits that
	// choose a bucket and of the tag.
	slotShift = 40
)

var crc16Table = func() (table [256]uint16) {
	const xmodem = 0x1021
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ xmodem*(crc>>15)
		}
		table[i] = crc
	}
	return table
}()

// Slot returns the cluster slot of a key, honouring a {hash tag}.
func Slot(key []byte) int {
	if open := bytes.IndexByte(key, '{'); open >= 0 {
		if size := bytes.IndexByte(key[open+1:], '}'); size > 0 {
			key = key[open+1:][:size]
		}
	}
	var crc uint16
	for _, b := range key {
		crc = crc<<8 ^ crc16Table[byte(crc>>8)^b]
	}
	return int(crc % Slots)
}

// SlotLen counts the keys in a slot of a keyspace that is indexed by slot.
func (db *DB) SlotLen(slot int) int {
	if db.keys.tables == nil {
		return 0
	}
	return db.keys.tables[slot].count
}

// EachInSlot yields the entries of a slot of a keyspace that is indexed by
// slot. The database must not change meanwhile.
func (db *DB) EachInSlot(slot int, yield func(Entry) bool) {
	if db.keys.tables != nil {
		db.keys.tables[slot].each(yield)
	}
}
