package evict

import (
	"runtime"
	"time"

	"go.uber.org/zap"

	"redrock/internal/nudge"
)

const (
	retiredStep = 4096 // keys freed for each hold of the lock
	compactStep = 8    // slabs
	// Holes are tolerated up to this, or a 64th of the data if that is more.
	minHoles = 6 << 20
	// A long command may take memory this far over the limit, for the pages that it works on.
	shedSlack  = 4 << 20
	retryPause = 100 * time.Millisecond
)

// sweeper is the state of the one goroutine that evicts in the background. It
// has one batch in flight at a time.
type sweeper struct {
	kick     chan struct{}
	sweeping bool // it is running, or has been woken
	writing  bool // it has a batch in flight
	swept    bool // it has evicted since the last tick, so empty slabs will soon be needed
	writeErr error
	picker   picker
	jobs     []*job
	inPlace  batch // for evictions that keep the lock
}

func (t *Tier) needsSweep() bool {
	return t.excess() > 0 || len(t.jobs) > 0 || t.ks.RetiredKeys() > 0 || t.fragmented()
}

func (t *Tier) fragmented() bool {
	u := t.ks.Usage()
	return u.Holes > max(minHoles, u.Arena/64)
}

// FreeRetired has flushed databases freed in the background.
func (t *Tier) FreeRetired() { nudge.Send(t.kick) }

func (t *Tier) sweep() {
	b := &batch{t: t}
	for {
		select {
		case <-t.stop:
			return
		case <-t.kick:
		}
		for busy := true; busy && !t.stopped(); {
			t.lock.Lock()
			t.sweeping = true
			busy = t.sweepStep(b)
			t.sweeping = busy
			t.releaseWriters()
			failing := t.writeErr != nil
			t.lock.Unlock()
			if failing {
				time.Sleep(retryPause)
			}
			runtime.Gosched()
		}
	}
}

// sweepStep does one bounded piece of work, and reports whether it found any.
func (t *Tier) sweepStep(b *batch) (busy bool) {
	t.peak = max(t.peak, t.Used())
	if t.ks.FreeRetired(retiredStep) {
		return true
	}
	for i := 0; i < compactStep && t.fragmented() && t.ks.Compact(); i++ {
		busy = true
	}
	if len(t.jobs) > 0 {
		t.jobStep(b)
		return true
	}
	excess := t.excess()
	if excess <= 0 {
		t.writeErr = nil
		return busy
	}
	t.pick(b, min(excess+headroom(t.budget())/4, batchSize))
	if len(b.victims) == 0 {
		return busy
	}
	t.swept = true
	_, _ = t.flush(b) // a failure is in writeErr, and the next step tries again
	return true
}

// flush writes a batch without the lock and commits it.
func (t *Tier) flush(b *batch) (freed int64, err error) {
	if b.dirty {
		t.writing = true
		t.lock.Unlock()
		err = b.write()
		t.lock.Lock()
		t.writing = false
		t.noteWrite(err)
	}
	freed = b.commit()
	t.governor.moved(freed)
	return freed, err
}

func (t *Tier) noteWrite(err error) {
	switch {
	case err != nil && t.writeErr == nil && !t.stopped():
		t.log.Error("Cannot write to disk, so values stay in memory", zap.Error(err))
		nudge.Send(t.reclaimNow)
	case err == nil && t.writeErr != nil:
		t.log.Info("Writing to disk works again")
	}
	if t.writeErr = err; err != nil {
		t.Stats.WriteErrors++
	}
}

// flushInPlace writes and commits the inPlace batch under the lock.
func (t *Tier) flushInPlace() (freed int64) {
	if t.inPlace.dirty {
		t.noteWrite(t.inPlace.write())
	}
	freed = t.inPlace.commit()
	t.governor.moved(freed)
	return freed
}

// MakeRoom evicts under the lock until the tier is no longer Full. It is for
// work that cannot pause, such as a long script, and is called between its
// commands, as it invalidates entries and borrowed bytes.
func (t *Tier) MakeRoom() {
	for t.Full() && t.writeErr == nil {
		if t.pick(&t.inPlace, min(t.excess(), batchSize)); t.flushInPlace() == 0 {
			return
		}
		for i := 0; i < compactStep && t.fragmented(); i++ {
			t.ks.Compact()
		}
	}
}

// ShedParts implements part.Disk. Unlike MakeRoom it leaves entries where they are.
func (t *Tier) ShedParts() {
	for t.ks.Parts.HotBytes() > shedSlack && t.ks.MovableBytes() > t.budget()+shedSlack && t.writeErr == nil {
		if t.pickParts(&t.inPlace); t.flushInPlace() == 0 {
			return
		}
	}
}
