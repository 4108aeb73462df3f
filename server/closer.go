package server

import (
	"sync"

	"golang.org/x/sys/unix"
)

// closeQuota is how many sockets a loop closes itself in one round.
const closeQuota = 16

// closer closes a loop's sockets. Each takes tens of microseconds, so when a
// crowd leaves at once, most are left to another goroutine.
type closer struct {
	closed int // in this round
	rest   []int
	busy   sync.Mutex // so that they take one processor at most
}

func (c *closer) close(fd int) {
	if c.closed++; c.closed <= closeQuota {
		_ = unix.Close(fd) // the peer has had all that it can get
	} else {
		c.rest = append(c.rest, fd)
	}
}

func (c *closer) endRound() {
	if len(c.rest) > 0 {
		go c.closeAll(c.rest)
	}
	c.closed, c.rest = 0, nil
}

func (c *closer) closeAll(fds []int) {
	c.busy.Lock()
	defer c.busy.Unlock()
	for _, fd := range fds {
		_ = unix.Close(fd) // as in close
	}
}
