package server

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	maxEvents = 256
	// Under load the next request is microseconds away, and being put to sleep
	// and woken costs both sides more than that. So the poller spins this long,
	// as long as its last wait was about as short.
	spinTime = 50 * time.Microsecond
	// Then it sleeps this long without telling the Go scheduler, which would
	// hand its processor to another thread and back.
	napMillis = 2
)

// poller is a loop's epoll instance.
type poller struct {
	poll   int
	alarm  int // an eventfd that ends a wait
	events [maxEvents]unix.EpollEvent
	busy   bool // the last wait was short

	// These make sure that the loop never sleeps through an interrupt, at no
	// system call when it is awake. The loop clears pending.
	pending atomic.Bool
	asleep  atomic.Bool
}

func (p *poller) open() (err error) {
	if p.poll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return err
	}
	if p.alarm, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err != nil {
		return err
	}
	// Edge-triggered, so that it never needs to be read.
	return unix.EpollCtl(p.poll, unix.EPOLL_CTL_ADD, p.alarm, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: int32(p.alarm)})
}

// interrupt ends the present or the next wait. Any goroutine may call it.
func (p *poller) interrupt() {
	p.pending.Store(true)
	if p.asleep.CompareAndSwap(true, false) {
		_, _ = unix.Write(p.alarm, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // it cannot fill up
	}
}

// wait returns the events that are ready, waiting for some if it may.
func (p *poller) wait(mayWait bool) []unix.EpollEvent {
	if !mayWait || p.pending.Load() {
		return p.events[:max(p.pollRaw(0), 0)]
	}
	started, n := time.Now(), 0
	for spin := p.busy; spin; spin = n == 0 && !p.pending.Load() && time.Since(started) < spinTime {
		n = p.pollRaw(0)
	}
	if n == 0 {
		n = p.sleep()
		p.busy = time.Since(started) < spinTime
	}
	return p.events[:max(n, 0)]
}

func (p *poller) sleep() (n int) {
	p.asleep.Store(true)
	if !p.pending.Load() {
		if n = p.pollRaw(napMillis); n == 0 {
			n, _ = unix.EpollWait(p.poll, p.events[:], -1) // it fails only for a signal, with -1
		}
	}
	p.asleep.Store(false)
	return n
}

// pollRaw returns the number of events, or -1 after a signal. The runtime's
// preemption is one, so a collection never waits for the timeout.
func (p *poller) pollRaw(millis uintptr) int {
	n, _, _ := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.poll), uintptr(unsafe.Pointer(&p.events[0])), maxEvents, millis, 0, 0)
	return int(n)
}
