package evict

import (
	"fmt"
	"math/bits"
	"slices"

	"redrock/internal/part"
	"redrock/rock"
)

// Recovery rebuilds the ledger of a durable store from the holders of its
// records. Nothing is reclaimed until Finish.
type Recovery struct {
	l       *ledger
	files   []rock.File
	extents [][]*extent // of each file
	last    *extent
}

// Recover must come before the first write.
func (t *Tier) Recover() *Recovery {
	l := &t.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	r := &Recovery{l: l, files: t.store.Files(), last: new(extent)}
	for _, f := range r.files {
		width := min((f.High-f.Low)/uint64(f.Bytes/extentBytes+1)+1, extentIDs)
		var extents []*extent
		for first := f.Low; first <= f.High; first += width {
			extents = append(extents, &extent{first: first, count: min(width, f.High+1-first)})
		}
		r.extents, l.extents = append(r.extents, extents), append(l.extents, extents...)
	}
	l.floor = l.next
	l.memory.Store(int64(len(l.extents)) * extentMemory)
	return r
}

// Hold counts one holder of a record, and fails if the store lacks it.
func (r *Recovery) Hold(at part.Locator) error {
	l := r.l
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range chunksOf(at.Size) {
		id, x := at.ID+uint64(i), r.last
		if id-x.first >= x.count && len(l.extents) > 0 && id >= l.extents[0].first {
			x = l.extentOf(id)
		}
		if r.last = x; id-x.first >= x.count {
			return fmt.Errorf("id %d: %w", id, rock.ErrNotFound)
		}
		word, bit := &x.live[(id-x.first)/64], uint64(1)<<((id-x.first)%64)
		if *word&bit != 0 {
			l.addHolder(at)
			return nil
		}
		*word |= bit
		bytes := int64(min(at.Size-i*chunkSize, chunkSize) + recordOverhead)
		x.liveBytes += bytes
		l.liveBytes.Add(bytes)
	}
	return nil
}

// Finish counts every record without a holder as dead. Those from the id
// orphans on were written after the last commit, and are reclaimed at once.
func (r *Recovery) Finish(orphans uint64) {
	l := r.l
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, f := range r.files {
		l.estimateDead(f, r.extents[i])
	}
	l.extents = slices.DeleteFunc(l.extents, func(x *extent) bool { return x.liveBytes+x.deadBytes == 0 })
	if i := slices.IndexFunc(l.extents, func(x *extent) bool { return x.first+x.count > orphans }); i >= 0 {
		l.orphans = newDiskSweep(l.extents[i:])
	}
}

// estimateDead shares a file's dead bytes among its extents, by their unused ids.
func (l *ledger) estimateDead(f rock.File, extents []*extent) {
	var live uint64
	var liveBytes int64
	for _, x := range extents {
		live, liveBytes = live+x.liveIDs(), liveBytes+x.liveBytes
	}
	if live >= f.Records {
		return
	}
	dead := max(f.Bytes-liveBytes, int64(f.Records-live)*recordOverhead)
	for _, x := range extents {
		if unused := x.count - x.liveIDs(); unused > 0 {
			x.deadBytes = dead*int64(unused)/int64(f.High-f.Low+1-live) + 1
			l.deadBytes.Add(x.deadBytes)
		}
	}
}

func (x *extent) liveIDs() (n uint64) {
	for _, word := range x.live {
		n += uint64(bits.OnesCount64(word))
	}
	return n
}
