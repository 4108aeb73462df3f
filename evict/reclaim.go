package evict

import (
	"errors"
	"math/bits"
	"slices"
	"time"

	"go.uber.org/zap"

	"redrock/internal/diskspace"
	"redrock/internal/nudge"
	"redrock/rock"
)

const (
	reclaimPeriod = time.Second
	// A sweep spans several table files, as each is rewritten whole.
	sweepExtents = 8
	// One without survivors rewrites only the files at its ends, and may be longer.
	dropExtents = 64
	sweepIDs    = 16 * extentIDs
	// Less dead space than this is not worth a compaction.
	minDead = 12 << 20
)

// A diskSweep is a run of extents to be cleared of its dead records.
type diskSweep struct {
	first, count uint64
	live         []uint64
	extents      []*extent
	dead         []int64 // of each extent, when live was copied
}

// DiskUse returns the bytes of the records that are in use, and of those that
// wait to be reclaimed. Any goroutine may call it.
func (t *Tier) DiskUse() (live, dead int64) {
	return t.ledger.liveBytes.Load(), t.ledger.deadBytes.Load()
}

// Purge has all the disk space that is dead now reclaimed, in the background.
func (t *Tier) Purge() {
	t.ledger.mu.Lock()
	t.ledger.purge = t.ledger.next
	t.ledger.mu.Unlock()
	nudge.Send(t.reclaimNow)
}

func (t *Tier) reclaim() {
	ticker := time.NewTicker(reclaimPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-t.stop:
			return
		case <-ticker.C:
			t.ledger.tick()
		case <-t.reclaimNow:
		}
		for s := t.ledger.plan(t.diskTight()); s != nil; s = t.ledger.plan(t.diskTight()) {
			if err := t.store.Reclaim(s.first, s.count, s.live); err != nil {
				if !t.stopped() {
					t.log.Warn("Cannot reclaim disk space", zap.Error(err))
				}
				// A damaged file is left until more of it dies, or it would
				// keep every other from its turn.
				if !errors.Is(err, rock.ErrCorrupt) {
					break
				}
			}
			t.ledger.settle(s)
		}
	}
}

// diskTight reports whether dead space is worth reclaiming at any cost.
func (t *Tier) diskTight() bool {
	free, err := t.store.FreeSpace()
	cramped := err == nil && free <= diskspace.MaxReserve // so a log or a flush may be refusing writes
	t.lock.Lock()
	defer t.lock.Unlock()
	live, dead := t.DiskUse()
	limit := t.settings.MaxDisk
	return t.writeErr != nil && dead > 0 || cramped && dead > minDead/16 || limit > 0 && live+dead > limit && dead > limit/16
}

// plan chooses the next sweep, if one is due: when a third of the disk is
// dead, or when some part of it can be dropped almost without rewriting.
func (l *ledger) plan(tight bool) *diskSweep {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s := l.orphans; s != nil {
		l.orphans = nil
		return s
	}
	if l.purge != 0 {
		// From the top down, so that the end does not move away.
		for i, x := range slices.Backward(l.extents) {
			if x.first < l.purge && x.deadBytes > 0 {
				from := i
				for from > 0 && i-from+1 < sweepExtents && x.first-l.extents[from-1].first < sweepIDs {
					from--
				}
				l.purge = l.extents[from].first
				return newDiskSweep(l.extents[from : i+1])
			}
		}
		l.purge = 0
	}
	due := tight || l.deadBytes.Load() > max(minDead, l.liveBytes.Load()/2)
	best, live, dead := l.deadest(due)
	cheap := dead > max(minDead, 8*live) || l.liveBytes.Load() == 0 && dead > minDead/16
	if dead == 0 || !due && !cheap {
		return nil
	}
	return newDiskSweep(best)
}

// tick starts a new period.
func (l *ledger) tick() {
	l.mu.Lock()
	l.period++
	l.mu.Unlock()
}

// deadest returns the run of extents that frees most for each byte rewritten.
// Unless a sweep is due, it passes over those whose records are still dying, as
// a queue's are: soon there is nothing in them to rewrite.
func (l *ledger) deadest(due bool) (best []*extent, bestLive, bestDead int64) {
	score := func(live, dead int64) float64 { return float64(dead) / float64(live+extentBytes) }
	for from, start := range l.extents {
		var live, dead int64
		for to := from; start.deadBytes > 0 && to < min(from+dropExtents, len(l.extents)); to++ {
			x := l.extents[to]
			long := to-from >= sweepExtents && live+x.liveBytes > 0
			if long || x.first-start.first >= sweepIDs || !due && x.liveBytes > 0 && l.period-x.diedIn <= 1 {
				break
			}
			live, dead = live+x.liveBytes, dead+x.deadBytes
			if score(live, dead) > score(bestLive, bestDead) {
				best, bestLive, bestDead = l.extents[from:to+1], live, dead
			}
		}
	}
	return best, bestLive, bestDead
}

func newDiskSweep(extents []*extent) *diskSweep {
	last := extents[len(extents)-1]
	s := &diskSweep{first: extents[0].first, extents: slices.Clone(extents)}
	s.count = last.first + last.count - s.first
	s.live = make([]uint64, (s.count+63)/64)
	for _, x := range extents {
		s.dead = append(s.dead, x.deadBytes)
		for w := range x.live {
			for word := x.needed(w); word != 0; word &= word - 1 {
				i := x.first - s.first + uint64(w*64+bits.TrailingZeros64(word))
				s.live[i/64] |= 1 << (i % 64)
			}
		}
	}
	return s
}

// settle records that a sweep has been done.
func (l *ledger) settle(s *diskSweep) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, x := range s.extents {
		x.deadBytes -= s.dead[i]
		l.deadBytes.Add(-s.dead[i])
	}
	l.extents = slices.DeleteFunc(l.extents, func(x *extent) bool { return x.liveBytes+x.deadBytes == 0 })
	l.memory.Store(int64(len(l.extents)) * extentMemory)
}
