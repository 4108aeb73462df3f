package engine

import (
	"container/list"
	"errors"
	"math"
	"time"

	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/internal/value"
)

// Wait describes what a blocking command waits for.
type Wait struct {
	Keys [][]byte
	// Type is the type that a key must have for the command to run again.
	Type value.Type
	// OrGone runs it again also when a key is missing or of another type.
	OrGone bool
	// Deadline is in Unix milliseconds, or zero for none. The reply is then a
	// null array.
	Deadline int64
}

type blockedCall struct {
	suspension *Suspension
	cmd        *Command
	args       [][]byte
	typ        value.Type
	orGone     bool
	places     map[dbKey]*list.Element
	still      bool // its last run blocked again
}

// A waitQueue is the calls that wait for one key, oldest first.
type waitQueue struct {
	calls list.List
	ready bool
}

type waits struct {
	blocked map[dbKey]*waitQueue
	ready   []dbKey
	serving bool
	sharing int // streamed replies and decodings that hold a value
}

// Block makes a command that CanWait wait until one of the keys changes. The
// handler then runs again with ReadyKey set and with c.Args as they are now, so
// it may first replace arguments whose meaning depends on the moment. If it
// calls Block again, it keeps its place and its deadline.
func (c *Call) Block(w Wait) error {
	e, cl := c.Engine, c.Client
	if c.ReadyKey != nil {
		cl.suspension.block.still = true
		return nil
	}
	s := c.Suspend(w.Deadline)
	s.OnTimeout = (*resp.Writer).NullArray
	s.block = &blockedCall{suspension: s, cmd: c.Command, typ: w.Type, orGone: w.OrGone, places: map[dbKey]*list.Element{}}
	s.block.args, _ = CloneArgs(c.Args)
	for _, name := range w.Keys {
		key := dbKey{cl.DB, string(name)}
		if e.blocked[key] == nil {
			e.blocked[key] = &waitQueue{}
		}
		if s.block.places[key] == nil {
			s.block.places[key] = e.blocked[key].calls.PushBack(s.block)
		}
	}
	return nil
}

// WaitsForKeys reports whether the client's command has called Block.
func (cl *Client) WaitsForKeys() bool { return cl.suspension != nil && cl.suspension.block != nil }

// BlockedOn yields the keys that the client waits for.
func (cl *Client) BlockedOn(yield func(key string) bool) {
	if cl.WaitsForKeys() {
		for key := range cl.suspension.block.places {
			if !yield(key.name) {
				return
			}
		}
	}
}

func (e *Engine) unlistBlocked(b *blockedCall) {
	for key, place := range b.places {
		queue := e.blocked[key]
		if queue.calls.Remove(place); queue.calls.Len() == 0 {
			delete(e.blocked, key)
		}
	}
}

// SignalReady has the clients that wait for a key looked at after the present
// command. Reporting a change does so by itself.
func (e *Engine) SignalReady(db int, key []byte) {
	if len(e.blocked) == 0 {
		return
	}
	if queue := e.blocked[dbKey{db, string(key)}]; queue != nil && !queue.ready {
		queue.ready = true
		e.ready = append(e.ready, dbKey{db, string(key)})
	}
}

func (e *Engine) serveBlocked() {
	if e.serving {
		return
	}
	e.serving = true
	for len(e.ready) > 0 { // serving one key can make another ready
		key := e.ready[0]
		e.ready = e.ready[1:]
		if queue := e.blocked[key]; queue != nil {
			e.serveQueue(key, queue)
		}
	}
	e.ready, e.serving = nil, false
}

func (e *Engine) serveQueue(key dbKey, queue *waitQueue) {
	queue.ready = false
	name := append([]byte{}, key.name...)
	db, k := e.Keyspace.DB(key.db), e.Keyspace.Key(name)
	if e.isExpired(db.Find(k)) && e.mayRemoveKeys() {
		e.expire(db, k)
	}
	for place := queue.calls.Front(); place != nil; {
		b, _ := place.Value.(*blockedCall)
		place = place.Next()
		entry := db.Find(k)
		present := entry.Exists() && !entry.Expired(e.now) && entry.Type() == b.typ
		if (present || b.orGone) && !b.suspension.client.Closing() {
			e.rerun(b, name)
		}
	}
}

// rerun gives a blocked command another try. It was counted when it blocked.
func (e *Engine) rerun(b *blockedCall, key []byte) {
	cl := b.suspension.client
	c := e.newCall(cl, b.cmd, append([][]byte{}, b.args...), &cl.Reply)
	c.ReadyKey, b.still = key, false
	mark, outer := cl.Reply.Mark(), e.current
	e.current = cl
	started := time.Since(e.Started)
	c.run()
	c.Took = time.Since(e.Started) - started
	b.cmd.Stats.Time += c.Took
	e.current = outer
	if b.still && c.Err == nil {
		cl.Reply.Truncate(mark)
	} else {
		b.suspension.end(mark)
		for _, hook := range e.Hooks.Served {
			hook(c)
		}
	}
	e.endUnit()
	cl.StreamOffset = e.StreamOffset
}

// TimeoutSeconds reads argument i as a timeout in seconds, and returns the
// deadline for a Wait.
func (c *Call) TimeoutSeconds(i int) (deadline int64, err error) {
	seconds, ok := number.ParseLongDouble(c.Args[i])
	if !ok {
		return 0, errors.New("timeout is not a float or out of range")
	}
	millis := math.Ceil(seconds.Float64() * 1000)
	if millis >= math.MaxInt64 {
		millis = -1 // Redis's conversion wraps round, and it reports a negative timeout
	}
	return c.deadlineIn(int64(max(millis, -1)))
}

// TimeoutMillis is TimeoutSeconds for a whole number of milliseconds.
func (c *Call) TimeoutMillis(i int) (deadline int64, err error) {
	millis, ok := number.ParseInt(c.Args[i])
	if !ok {
		return 0, errors.New("timeout is not an integer or out of range")
	}
	return c.deadlineIn(millis)
}

var errTimeoutRange = errors.New("timeout is out of range")

func (c *Call) deadlineIn(millis int64) (int64, error) {
	deadline, ok := number.Add(c.Now(), millis)
	switch {
	case millis < 0:
		return 0, errors.New("timeout is negative")
	case millis == 0:
		return 0, nil
	case !ok:
		return 0, errTimeoutRange
	}
	return deadline, nil
}
