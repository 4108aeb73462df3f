package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"redrock/tests/harness"
)

const (
	connections = 50
	// anyCount is the count of traffic that only its time ends.
	anyCount = math.MaxInt
)

// traffic is a number of requests and the way to check their replies. Neither
// function should allocate: the generator shares the cores with the server.
type traffic struct {
	count int
	lasts time.Duration // if set, no request is sent after this long
	// request appends the i-th request. The ticket comes back with its reply.
	request func(dst []byte, i int) (wire []byte, ticket uint64)
	// check is given one whole reply in its wire form.
	check func(reply []byte, ticket uint64) bool
}

// drive sends the traffic as redis-benchmark would: one thread, on which each
// connection sends a pipeline whenever the one before has been answered.
func (s *server) drive(t traffic, pipeline int) timing {
	g := &generator{traffic: t, pipeline: pipeline, in: make([]byte, 0, mb), trips: make([]time.Duration, 0, min(t.count/pipeline+1, mb))}
	defer g.close()
	must(g.connect(s.Port))
	g.began = time.Now()
	must(g.run())
	elapsed := time.Since(g.began)
	slices.Sort(g.trips)
	return timing{perSecond: float64(g.count) / elapsed.Seconds(), p99: g.trips[len(g.trips)*99/100]}
}

type generator struct {
	traffic
	pipeline       int
	began          time.Time
	epoll          int
	peers          []*peer
	sent, answered int
	in, out        []byte // shared by all connections, so that they stay in cache
	trips          []time.Duration
}

// peer is one connection.
type peer struct {
	fd, index      int
	tickets        []uint64
	answered       int
	sentAt         time.Time
	unsent, unread []byte
}

func (g *generator) connect(port int) (err error) {
	if g.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return err
	}
	for i := range connections {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		p := &peer{fd: fd, index: i}
		g.peers = append(g.peers, p)
		if err := errors.Join(
			unix.Connect(fd, &unix.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}),
			unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
			unix.SetNonblock(fd, true),
			g.watch(p, unix.EPOLL_CTL_ADD, unix.EPOLLIN),
		); err != nil {
			return fmt.Errorf("connect: %w", err)
		}
	}
	return nil
}

func (g *generator) watch(p *peer, op int, events uint32) error {
	return unix.EpollCtl(g.epoll, op, p.fd, &unix.EpollEvent{Events: events, Fd: int32(p.index)})
}

func (g *generator) close() {
	for _, p := range g.peers {
		_ = unix.Close(p.fd)
	}
	_ = unix.Close(g.epoll)
}

func (g *generator) run() error {
	for _, p := range g.peers {
		if err := g.send(p); err != nil {
			return err
		}
	}
	events := make([]unix.EpollEvent, connections)
	for g.answered < g.count {
		n, err := unix.EpollWait(g.epoll, events, int(harness.Patience.Milliseconds()))
		if n == 0 {
			return fmt.Errorf("no reply for %v, after %d of %d", harness.Patience, g.answered, g.count)
		}
		if err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
		for _, event := range events[:max(n, 0)] {
			if err := g.handle(g.peers[event.Fd], event.Events); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *generator) handle(p *peer, events uint32) error {
	if events&unix.EPOLLOUT != 0 {
		if err := g.write(p, p.unsent); err != nil {
			return err
		}
	}
	if events&^unix.EPOLLOUT != 0 {
		return g.receive(p)
	}
	return nil
}

func (g *generator) send(p *peer) error {
	g.out, p.tickets, p.answered = g.out[:0], p.tickets[:0], 0
	for ; len(p.tickets) < g.pipeline && g.sent < g.count; g.sent++ {
		var ticket uint64
		g.out, ticket = g.request(g.out, g.sent)
		p.tickets = append(p.tickets, ticket)
	}
	if len(g.out) == 0 {
		return nil
	}
	p.sentAt = time.Now()
	return g.write(p, g.out)
}

// write keeps what the socket does not take, and asks to hear when it will.
func (g *generator) write(p *peer, wire []byte) error {
	n, err := unix.Write(p.fd, wire)
	if err != nil && !errors.Is(err, unix.EAGAIN) {
		return fmt.Errorf("send: %w", err)
	}
	waited := len(p.unsent) > 0
	p.unsent = append(p.unsent[:0], wire[max(n, 0):]...)
	switch waits := len(p.unsent) > 0; {
	case waits == waited:
		return nil
	case waits:
		return g.watch(p, unix.EPOLL_CTL_MOD, unix.EPOLLIN|unix.EPOLLOUT)
	default:
		return g.watch(p, unix.EPOLL_CTL_MOD, unix.EPOLLIN)
	}
}

func (g *generator) receive(p *peer) error {
	g.in = slices.Grow(append(g.in[:0], p.unread...), mb/2)
	n, err := unix.Read(p.fd, g.in[len(g.in):cap(g.in)])
	if errors.Is(err, unix.EAGAIN) {
		return nil
	}
	if n <= 0 {
		return errors.Join(errors.New("the server closed a connection"), err)
	}
	rest := g.in[:len(g.in)+n]
	for size := replySize(rest); size > 0; size = replySize(rest) {
		if p.answered == len(p.tickets) {
			return fmt.Errorf("a reply to no request: %.80q", rest[:size])
		}
		if ticket := p.tickets[p.answered]; !g.check(rest[:size], ticket) {
			return fmt.Errorf("wrong reply for ticket %d: %.120q", ticket, rest[:size])
		}
		p.answered++
		g.answered++
		rest = rest[size:]
	}
	p.unread = append(p.unread[:0], rest...)
	if p.answered < len(p.tickets) {
		return nil
	}
	now := time.Now()
	if g.trips = append(g.trips, now.Sub(p.sentAt)); g.lasts > 0 && now.Sub(g.began) > g.lasts {
		g.count = g.sent
	}
	return g.send(p)
}
