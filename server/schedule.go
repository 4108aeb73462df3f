package server

// A round ends when it has served its quota of woken clients or read this much
// from the page cache, so that new requests never wait long for it.
const (
	roundBytes = 2 << 20
	wokenQuota = maxEvents
	// rushQuota is the quota while more sockets are ready than one wait returns.
	// It counts the clients' requests.
	rushQuota = maxEvents / 4
)

// A round reads from at most bulkyQuota of the connections that hold bulkyInput
// already. Each such read is large, and may have to grow a buffer.
const (
	bulkyInput = 128 << 10
	bulkyQuota = 4
)

// schedule decides whom a loop serves next.
type schedule struct {
	queue fifo // have input, or more to do

	readable  []*conn
	bulky     []*conn // readable too, in their turn
	bulkyTurn int

	// These are guarded by the engine lock.
	woken   fifo
	loaded  fifo // have just got their cold values
	loading bool // the loop is reading the page cache
}

// allowance is what is left for one round.
type allowance struct{ woken, bytes int }

// Wake implements engine.Link.
func (c *conn) Wake() {
	switch l := c.loop; {
	case l.loading:
		l.loaded.push(c)
	case !c.woken:
		c.woken = true
		l.woken.push(c)
		l.interrupt()
	}
}

func (s *schedule) noteReadable(c *conn) {
	if c.client.In.Buffered() < bulkyInput {
		s.readable = append(s.readable, c)
	} else {
		s.bulky = append(s.bulky, c)
	}
}

// takeReadable returns the connections to read in this round, for the caller to
// clear. The poller will report the others again.
func (s *schedule) takeReadable() []*conn {
	conns := s.readable
	for range min(len(s.bulky), bulkyQuota) {
		s.bulkyTurn++
		conns = append(conns, s.bulky[s.bulkyTurn%len(s.bulky)])
	}
	clear(s.bulky)
	s.readable, s.bulky = conns[:0], s.bulky[:0]
	return conns
}

func (s *schedule) enqueue(c *conn) {
	if !c.queued && !c.closed {
		c.queued = true
		s.queue.push(c)
	}
}

// serve runs under the engine lock. In a rush, pipelines join the woken, so the
// loop gets through the sockets quickly, and a lone request never stands behind
// thousands of them.
func (l *loop) serve(rush bool) {
	left := allowance{wokenQuota, roundBytes}
	if rush {
		left.woken = rushQuota
	}
	for c := l.takeNext(&left, rush); c != nil; c = l.takeNext(&left, rush) {
		if c.closed || c.away || c.client.Serving() {
			continue
		}
		c.client.Serve()
		if !c.listed {
			c.listed, l.served = true, append(l.served, c)
		}
	}
	for l.loaded.len() > 0 {
		l.enqueue(l.loaded.pop())
	}
	l.pending.Store(l.woken.len() > 0)
	for _, c := range l.served {
		c.next = c.client.Collect()
	}
}

// takeNext returns the next connection to serve in this round, or nil.
func (l *loop) takeNext(left *allowance, rush bool) *conn {
	last := l.queue.len() == 0 && (l.woken.len() == 0 || left.woken <= 0)
	if tier := l.engine.Tier; l.loaded.len() == 0 && left.bytes > 0 && (last || tier.BatchFull()) {
		l.loading = true
		left.bytes -= tier.LoadCached()
		l.loading = false
	}
	switch {
	case left.bytes <= 0:
		return nil
	case l.loaded.len() > 0:
		return l.loaded.pop()
	case l.queue.len() > 0:
		c := l.queue.pop()
		if c.queued = false; rush && !c.woken && c.requests() > 1 {
			c.Wake()
			return l.takeNext(left, rush)
		}
		return c
	case last:
		return nil
	}
	c := l.woken.pop()
	c.woken = false
	if left.woken--; rush {
		left.woken -= max(c.requests()-1, 0)
	}
	return c
}

// requests counts those that are ready to run.
func (c *conn) requests() int {
	if c.away || c.client.Serving() {
		return 0
	}
	return c.client.In.Ready()
}
