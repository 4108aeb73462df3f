package nds

import (
	"errors"
	"iter"
	"runtime"
	"time"

	"go.uber.org/zap"

	"redrock/rock"
)

// A flush runs as a coroutine that holds the engine lock and yields each piece
// of work that needs none. The flusher releases the lock for those. A shutdown
// cannot, as it is in the middle of a command, so it takes a running flush over
// and finishes it with the lock held.

// flushInBackground runs until the server stops. The caller must not hold the
// engine lock.
func (n *NDS) flushInBackground() {
	for {
		select {
		case <-n.e.Stopping():
			return
		case <-n.kick:
		}
		n.e.Lock()
		if n.wanted && !n.e.Stopped() {
			for f := n.newFlush(); !n.e.Stopped() && f.advance(); {
			}
		}
		n.e.Unlock()
	}
}

// flushNow commits the present state, and keeps the engine lock meanwhile.
func (n *NDS) flushNow() error {
	done := make(chan struct{})
	// A coroutine cannot be resumed from a goroutine that is tied to its thread.
	go func() {
		defer close(done)
		if n.running != nil {
			n.running.finishInPlace()
		}
		n.newFlush().finishInPlace()
	}()
	<-done
	return n.failure
}

func (n *NDS) newFlush() *flush {
	f := &flush{n: n, e: n.e}
	f.resume, _ = iter.Pull(func(yield func(func()) bool) {
		f.unlocked = func(work func()) { yield(work) }
		began := time.Now()
		err := f.run()
		n.spent += time.Since(began)
		n.record(err)
		if errors.Is(err, rock.ErrDiskFull) && n.open && !f.inPlace {
			f.makeRoom()
		}
		for _, done := range f.waiting {
			done(err)
		}
		if f.snapshots != nil {
			n.takeSnapshot(f, err)
		}
		n.running = nil
	})
	n.running = f
	return f
}

func (f *flush) finishInPlace() {
	for f.inPlace = true; f.advance(); {
	}
}

// advance runs the flush through its next piece of work, and reports whether
// there was one.
func (f *flush) advance() bool {
	f.working.Lock()
	work, more := f.resume()
	release := more && !f.inPlace
	if release {
		f.e.Unlock()
	}
	if more {
		work()
	}
	f.working.Unlock()
	if release {
		runtime.Gosched()
		f.e.Lock()
	}
	return more
}

func (n *NDS) record(err error) {
	switch {
	case err != nil && n.failure == nil:
		n.e.Log.Error("Cannot flush to the NDS store: its keys stay dirty, and it is tried again each second. "+wayOut, zap.Error(err))
	case err == nil && n.failure != nil:
		n.e.Log.Info("Flushing to the NDS store works again")
	}
	if n.failure = err; err != nil {
		n.failures++
		n.lastFlush = time.Now()
	} else {
		n.successes++
	}
}
