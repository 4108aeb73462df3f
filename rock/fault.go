package rock

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// Op is a kind of call into which tests can inject faults.
type Op int

// The kinds of call.
const (
	Reads Op = iota
	Writes
)

// Fault describes a misbehaving disk. The zero Fault is a healthy one.
type Fault struct {
	Hold  bool          // block each call until a later Inject clears this
	Delay time.Duration // slow each call by this much
	// After that many good records read or batches written, the next Fail
	// fail. A negative Fail is all of them.
	After, Fail int
	Corrupt     bool // fail with ErrCorrupt instead of ErrIO
}

// Inject replaces the fault for one kind of call. Calls that it releases from
// a hold are subject to the new fault.
func (s *Store) Inject(op Op, f Fault) { s.faults[op].set(f) }

// Held counts the calls that a Hold is blocking.
func (s *Store) Held(op Op) int { return int(s.faults[op].held.Load()) }

type injector struct {
	armed atomic.Bool
	held  atomic.Int32

	mu       sync.Mutex
	fault    Fault
	replaced chan struct{} // closed when fault is replaced
}

func (in *injector) set(f Fault) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.replaced != nil {
		close(in.replaced)
	}
	in.fault, in.replaced = f, make(chan struct{})
	in.armed.Store(f != Fault{})
}

func (in *injector) current() (Fault, <-chan struct{}) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.fault, in.replaced
}

// strike applies the fault, if there is one, to a write.
func (in *injector) strike() error {
	if !in.armed.Load() {
		return nil
	}
	in.stall()
	return in.next()
}

// stall waits out the hold and then the delay.
func (in *injector) stall() {
	fault, replaced := in.current()
	if fault.Hold {
		in.held.Add(1)
		for fault.Hold {
			<-replaced
			fault, replaced = in.current()
		}
		in.held.Add(-1)
	}
	time.Sleep(fault.Delay)
}

// next counts one record or batch and returns the error it is to fail with.
func (in *injector) next() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	f := &in.fault
	switch {
	case f.After > 0:
		f.After--
		return nil
	case f.Fail == 0:
		return nil
	case f.Fail > 0:
		f.Fail--
	}
	if f.Corrupt {
		return fmt.Errorf("%w (injected)", ErrCorrupt)
	}
	return fmt.Errorf("%w (injected)", ErrIO)
}
