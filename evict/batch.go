package evict

import (
	"bytes"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/rdb"
)

// maxVictims keeps the steps that hold the engine lock near a millisecond.
const maxVictims = 2048

// prefetchAhead is how many victims lie between a prefetch and its use.
const prefetchAhead = 8

// A victim is a value or a part on its way out of memory.
type victim struct {
	place  keyspace.Place
	part   part.Ref // zero for a whole value
	shared keyspace.Shared
	large  []byte       // a part too large for the batch's buffer
	stored part.Locator // where this batch wrote it
	size   int64        // memory that it holds
	source source
}

// source says where the bytes to write are.
type source uint8

const (
	onDisk   source = iota // nowhere: the disk has them already
	inBuffer               // the next record in batch.data
	inShared
	inLarge
)

// A batch takes victims through three steps: add and commit under the engine
// lock, and write between them, without it. A victim that changes in between
// loses its writing mark, and commit then leaves it alone.
type batch struct {
	t       *Tier
	victims []victim
	data    []byte
	ends    []int
	bytes   int64 // memory that the victims hold
	dirty   bool
}

func (b *batch) full() bool { return b.bytes >= batchSize || len(b.victims) >= maxVictims }

// addEntry takes a value that is in memory and goes to disk whole.
func (b *batch) addEntry(e keyspace.Entry) {
	ks := b.t.ks
	v := victim{place: ks.PlaceOf(e), size: ks.Footprint(e)}
	switch {
	case e.Stored().ID != 0:
	case e.Boxed():
		v.source, v.shared = inShared, ks.Share(e)
	default:
		packed := ks.Value(e)
		v.source, b.data = inBuffer, rdb.AppendRecord(b.data, &packed)
	}
	e.SetWriting(true)
	b.add(v)
}

// addPart takes a part that is in memory.
func (b *batch) addPart(ref part.Ref, state part.State) {
	v := victim{part: ref, size: int64(cap(state.Data))}
	switch {
	case state.At.ID != 0:
	case len(state.Data) > chunkSize:
		v.source, v.large = inLarge, bytes.Clone(state.Data)
	default:
		v.source, b.data = inBuffer, append(b.data, state.Data...)
	}
	b.t.ks.Parts.SetWriting(ref, true)
	b.add(v)
}

func (b *batch) add(v victim) {
	if v.source == inBuffer {
		b.ends = append(b.ends, len(b.data))
	}
	b.victims = append(b.victims, v)
	b.bytes += v.size
	b.dirty = b.dirty || v.source != onDisk
}

// write stores the victims. If it fails, some of them may have been stored.
func (b *batch) write() error {
	w := &b.t.writer
	w.Lock()
	defer w.Unlock()
	var id uint64
	var err error
	if len(b.ends) > 0 {
		if id, err = w.putAll(b.data, b.ends); err != nil {
			return err
		}
	}
	from, ends := 0, b.ends
	for i := range b.victims {
		if v := &b.victims[i]; v.source == inBuffer {
			v.stored = part.Locator{ID: id, Size: ends[0] - from}
			id, from, ends = id+1, ends[0], ends[1:]
		}
	}
	for i := range b.victims {
		if v := &b.victims[i]; v.source >= inShared {
			if v.stored, err = w.putStream(func() error { return v.writeTo(w) }); err != nil {
				v.stored = part.Locator{}
				return err
			}
		}
	}
	return nil
}

func (v *victim) writeTo(w *recordWriter) error {
	if v.source == inShared {
		return rdb.WriteRecord(w, &v.shared.Value)
	}
	_, err := w.Write(v.large)
	return err
}

// commit drops from memory the victims that are on disk and unchanged, empties
// the batch, and returns the memory that those victims held.
func (b *batch) commit() (freed int64) {
	t := b.t
	for i := range b.victims {
		if ahead := i + prefetchAhead; ahead < len(b.victims) {
			t.ks.Prefetch(b.victims[ahead].place)
		}
		v := &b.victims[i]
		t.ks.Release(v.shared)
		t.Stats.WrittenBytes += int64(v.stored.Size)
		if b.chill(v) {
			freed += v.size
			t.Stats.Evicted++
		} else if v.stored.ID != 0 {
			t.ledger.release(v.stored)
		}
	}
	clear(b.victims)
	*b = batch{t: t, victims: b.victims[:0], data: b.data[:0], ends: b.ends[:0]}
	return freed
}

func (b *batch) chill(v *victim) bool {
	ks := b.t.ks
	safe := v.source == onDisk || v.stored.ID != 0
	if v.part == 0 {
		e := ks.StillWriting(v.place)
		if e.Exists() && safe {
			ks.Chill(e, v.stored)
		} else if e.Exists() {
			e.SetWriting(false)
		}
		return e.Exists() && safe
	}
	if !ks.Parts.State(v.part).Writing {
		return false
	}
	ks.Parts.SetWriting(v.part, false)
	if v.stored.ID != 0 {
		ks.Parts.SetStored(v.part, v.stored.ID)
	}
	if safe {
		ks.Parts.Chill(v.part)
	}
	return safe
}
