package persist

import (
	"fmt"
	"io"
	"time"

	"redrock/server/engine"
)

// stepsPerTurn is how many keys or elements are loaded in one hold of the lock.
const stepsPerTurn = 2048

// Pacer keeps a load within the memory limit, and lets clients be answered
// meanwhile. It is the load's io.Reader, and counts its progress.
type Pacer struct {
	p        *RDB
	e        *engine.Engine
	in       io.Reader
	keepLock bool
	steps    int
}

// NewPacer paces a load from in. See LoadOptions for keepLock.
func (p *RDB) NewPacer(in io.Reader, keepLock bool) *Pacer {
	return &Pacer{p: p, e: p.e, in: in, keepLock: keepLock}
}

// Yield lets others have the lock.
func (l *Pacer) Yield() error { return l.unlocked(func() {}) }

// AfterKey follows each key or command, and is given their count so far.
func (l *Pacer) AfterKey(count int64) error {
	for left := keyDelay(int64(l.e.Config.KeyLoadDelay), count); left > 0; left -= delaySlice {
		if err := l.unlocked(func() { time.Sleep(min(left, delaySlice)) }); err != nil {
			return err
		}
	}
	return l.Step()
}

// unlocked runs a wait, and reports a shutdown that has come meanwhile.
func (l *Pacer) unlocked(wait func()) error {
	if !l.keepLock {
		l.e.Unlock()
		defer l.e.Lock()
	}
	if wait(); l.e.Stopped() {
		return ErrStopped
	}
	return nil
}

func (l *Pacer) Read(buf []byte) (n int, err error) {
	if stopped := l.unlocked(func() { n, err = l.in.Read(buf) }); stopped != nil {
		return 0, stopped
	}
	l.p.AddLoaded(int64(n))
	return n, err
}

// Step follows each key and each piece of a big value.
func (l *Pacer) Step() error {
	tier := l.e.Tier
	if l.keepLock {
		tier.MakeRoom()
	} else {
		_ = tier.WaitForRoom() // it is WriteError
	}
	// While the disk fails values stay in memory, past maxrockmem if need be:
	// a server that has filled its disk must still be able to start.
	if err := tier.WriteError(); err != nil && tier.RSS() > l.e.SystemMemory().DefaultProcessLimit() {
		return fmt.Errorf("memory is full and values cannot go to disk: %w", err)
	}
	if l.steps++; l.steps%stepsPerTurn == 0 {
		return l.Yield()
	}
	return nil
}
