package sandbox

import (
	"runtime"
	"runtime/metrics"
	"time"

	lua "github.com/yuin/gopher-lua"
)

const (
	stepsPerCheck = 128
	watchPeriod   = 2 * time.Millisecond
	// largeAllocation is the size from which memory is measured beforehand.
	largeAllocation = 1 << 20
	maxGoStacks     = 128 << 20
	noMemory        = lua.LString("not enough memory")
)

// Limits bound one run.
type Limits struct {
	// String is the longest string, and Heap how far the Go heap may grow.
	String, Heap int64
	// Watch is called every few milliseconds, on the goroutine that runs the
	// script. It may call Abort.
	Watch func(elapsed time.Duration)
}

type watchdog struct {
	limits   Limits
	runs     int64
	steps    int // until the next check
	started  time.Time
	watched  time.Duration
	baseline memoryUse
	aborted  lua.LValue
}

type memoryUse struct{ heap, stacks int64 }

// Begin starts a run. A short one reads neither the clock nor the memory.
func (w *watchdog) Begin(limits Limits) {
	*w = watchdog{limits: limits, runs: w.runs + 1, steps: stepsPerCheck}
}

// Run tells one run from another.
func (w *watchdog) Run() int64 { return w.runs }

// Abort ends the run with an error that no script can catch.
func (w *watchdog) Abort(thrown lua.LValue) {
	w.aborted, w.steps = thrown, 0
	Throw(thrown)
}

// Step counts a unit of work. Library functions that may run for long call it.
func (w *watchdog) Step() {
	if w.steps--; w.steps < 0 {
		w.check()
	}
}

// RethrowAbort is for whatever has caught an error.
func (w *watchdog) RethrowAbort() {
	if w.aborted != nil {
		Throw(w.aborted)
	}
}

func (w *watchdog) check() {
	w.RethrowAbort()
	w.steps = stepsPerCheck
	if w.started.IsZero() {
		w.started = time.Now()
	} else if elapsed := time.Since(w.started); elapsed-w.watched >= watchPeriod {
		w.checkMemory(0)
		w.limits.Watch(elapsed)
		w.watched = time.Since(w.started)
	}
}

// Reserve comes before making a string of that size, and throws if there is no
// room for it.
func (w *watchdog) Reserve(size int) {
	if int64(size) > w.limits.String {
		Throw(noMemory + ": the string would exceed proto-max-bulk-len")
	}
	w.Afford(size)
}

// Afford comes before any other allocation of a size that a script chooses.
func (w *watchdog) Afford(size int) {
	if size >= largeAllocation {
		w.checkMemory(int64(size))
	}
}

// Grow is for a buffer that is about to take more bytes and become a string.
func (w *watchdog) Grow(buf []byte, more int) {
	if w.Step(); len(buf)+more > cap(buf) {
		w.Reserve(len(buf) + more)
	}
}

// Growth is how much the heap had grown, garbage included, since the run was
// first measured.
func (w *watchdog) Growth() int64 {
	now := w.measure()
	return max(now.heap-w.baseline.heap, 0)
}

func (w *watchdog) measure() memoryUse {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	now := memoryUse{int64(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64())}
	if w.baseline.heap == 0 || now.heap < w.baseline.heap {
		w.baseline = now
	}
	return now
}

func (w *watchdog) checkMemory(more int64) {
	now := w.measure()
	if now.stacks-w.baseline.stacks > maxGoStacks {
		w.Abort(lua.LString("C stack overflow"))
	}
	if now.heap-w.baseline.heap+more <= w.limits.Heap {
		return
	}
	// The margin keeps a script near the limit from collecting without end.
	if runtime.GC(); w.Growth()+more > w.limits.Heap-w.limits.Heap/8 {
		w.Abort(noMemory)
	}
}

// hook is the context of a state. gopher-lua asks it for Done before every
// instruction, which gives the watchdog its turn with no timer or goroutine.
type hook struct {
	vm        *VM
	state     *lua.LState
	coroutine bool
}

func (h *hook) Done() <-chan struct{} {
	if h.coroutine {
		h.state.Panic = explain // the first resume replaces it
	}
	h.vm.Step()
	return nil
}

func (*hook) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*hook) Err() error                  { return nil }
func (*hook) Value(any) any               { return nil }
