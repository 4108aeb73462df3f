package server

import (
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/server/engine"
)

// pumpPause leaves the lock free for other goroutines during a Pump.
const pumpPause = 200 * time.Microsecond

// A loop drives many connections from one goroutine, in rounds: it reads every
// socket that is ready, takes the engine lock once to run their commands, and
// then writes.
type loop struct {
	engine *engine.Engine
	poller
	schedule

	conns  []*conn // by file descriptor
	served []*conn // to be collected and written
	io     socketIO
	closer closer
}

// conn is one connection of a loop.
type conn struct {
	loop   *loop
	client *engine.Client
	fd     int
	next   engine.Next

	interest uint32
	woken    bool
	queued   bool
	listed   bool // in served
	closed   bool
	away     bool // its input is with another goroutine
}

func newLoop(e *engine.Engine) (*loop, error) {
	l := &loop{engine: e}
	if err := l.open(); err != nil {
		return nil, fmt.Errorf("cannot start an event loop: %w", err)
	}
	return l, nil
}

// add takes over a socket. The caller holds the engine lock.
func (l *loop) add(peer engine.Peer) {
	c := &conn{loop: l, fd: peer.FD}
	c.client = l.engine.Connect(c, peer)
	c.Wake()
}

// Pump implements engine.Link. Rounds nest, which works because each takes its
// connections off the loop's lists one at a time.
func (c *conn) Pump() {
	l := c.loop
	l.engine.Unlock()
	l.round(false)
	time.Sleep(pumpPause)
	l.engine.Lock()
}

func (l *loop) run() {
	defer l.engine.CrashOnPanic()
	for {
		l.round(true)
	}
}

func (l *loop) round(mayWait bool) {
	events := l.wait(mayWait && l.queue.len() == 0)
	for _, event := range events {
		if fd := int(event.Fd); fd != l.alarm {
			l.handle(l.conns[fd], event.Events)
		}
	}
	l.receive()
	if l.queue.len()+len(l.served) > 0 || l.pending.Load() {
		l.engine.Lock()
		l.serve(len(events) == maxEvents)
		l.engine.Unlock()
		l.send()
	}
	l.io.report(&l.engine.Stats)
}

func (l *loop) handle(c *conn, events uint32) {
	cl := c.client
	if cl.Serving() {
		return
	}
	const trouble = unix.EPOLLERR | unix.EPOLLHUP
	if events&unix.EPOLLOUT != 0 {
		l.io.write(c)
	}
	if events&unix.EPOLLIN != 0 {
		l.noteReadable(c)
	} else if events&trouble != 0 {
		cl.EOF, cl.Broken = true, true
		cl.Out.Discard()
	}
	l.enqueue(c)
}

func (l *loop) receive() {
	readable := l.takeReadable()
	for batch := range slices.Chunk(readable, readBatch) {
		l.io.read(batch, l.engine.Crowded())
		for _, c := range batch {
			_ = c.client.Parse() // Serve reports bad input, in its turn
		}
	}
	clear(readable)
}

func (l *loop) send() {
	l.io.writeAll(l.served)
	for i, c := range l.served {
		c.listed, l.served[i] = false, nil
		cl := c.client
		if c.next.Close {
			l.close(c)
			continue
		}
		if c.next.Again && cl.Out.Len() == 0 {
			l.enqueue(c)
		}
		if c.next.Read && cl.In.Cramped() {
			c.away, c.next.Read = true, false
			go c.enlarge()
		}
		l.watch(c)
	}
	l.served = l.served[:0]
	l.closer.endRound()
}

// enlarge keeps the copying of a large request, or a long pipeline, off the loop.
func (c *conn) enlarge() {
	c.client.In.Enlarge()
	c.loop.engine.Do(func() {
		c.away = false
		c.Wake()
	})
}

// watch tells epoll what the connection waits for.
func (l *loop) watch(c *conn) {
	var interest uint32
	if c.next.Read {
		interest |= unix.EPOLLIN
	}
	if c.client.Out.Len() > 0 {
		interest |= unix.EPOLLOUT
	}
	if interest == c.interest {
		return
	}
	// A socket with no interest leaves epoll, which would report a hang-up
	// again and again. What it has sent is still there to be read later.
	op := unix.EPOLL_CTL_MOD
	if interest == 0 {
		op = unix.EPOLL_CTL_DEL
	} else if c.interest == 0 {
		op = unix.EPOLL_CTL_ADD
	}
	for len(l.conns) <= c.fd {
		l.conns = append(l.conns, nil)
	}
	l.conns[c.fd], c.interest = c, interest
	if err := unix.EpollCtl(l.poll, op, c.fd, &unix.EpollEvent{Events: interest, Fd: int32(c.fd)}); err != nil {
		l.engine.Log.Warn("Cannot watch a connection", zap.Error(err))
		l.engine.Do(c.client.Kill)
	}
}

func (l *loop) close(c *conn) {
	c.closed = true
	c.client.In.Close()
	c.client.Out.Discard()
	c.next = engine.Next{}
	l.watch(c) // the descriptor may have a twin that keeps it in epoll
	if c.fd < len(l.conns) {
		l.conns[c.fd] = nil
	}
	l.closer.close(c.fd)
}
