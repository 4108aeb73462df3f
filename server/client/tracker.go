package client

import (
	"maps"
	"slices"
	"strings"

	"redrock/evict"
	"redrock/internal/resp"
	"redrock/server/engine"
)

const (
	// The memory of a tracked key beside its name, of each of its readers, and of a prefix.
	trackedKeyBytes, readerBytes, prefixBytes = 80, 16, 384
	// trimStep bounds the keys dropped at a time to keep within tracking-table-max-keys.
	trimStep = 1000
)

// tracking is one client's wishes.
type tracking struct {
	client                           *engine.Client
	redirect                         int64
	prefixes                         []string
	broadcast, optIn, optOut, noLoop bool
	caching                          bool // CLIENT CACHING has reversed the default for one command
	brokenRedirect                   bool
}

// A prefix gathers the changed keys for its broadcast clients.
type prefix struct {
	clients map[int64]bool
	changed map[string]*engine.Client // by whom last
}

// The tracker remembers who may have cached which key. Keys are not told apart
// by database, and a reader that has gone is dropped when the key next changes.
type tracker struct {
	engine   *engine.Engine
	clients  map[int64]*tracking
	readers  map[string][]int64 // client ids, in order
	items    int
	prefixes map[string]*prefix
	gathered bool
}

func installTracking(e *engine.Engine) *tracker {
	t := &tracker{engine: e, clients: map[int64]*tracking{}, readers: map[string][]int64{}, prefixes: map[string]*prefix{}}
	hooks := &e.Hooks
	hooks.After = append(hooks.After, t.afterCommand)
	hooks.Modified = append(hooks.Modified, t.modified)
	hooks.Flushed = append(hooks.Flushed, t.flushed)
	hooks.BeforeUnlock = append(hooks.BeforeUnlock, t.broadcast)
	hooks.Tick = append(hooks.Tick, t.trim)
	hooks.Reset = append(hooks.Reset, t.stop)
	e.AddInfo("clients", func(info *engine.Info) { info.Count("tracking_clients", len(t.clients)) })
	e.AddInfo("stats", func(info *engine.Info) {
		info.Count("tracking_total_keys", len(t.readers))
		info.Count("tracking_total_items", t.items)
		info.Count("tracking_total_prefixes", len(t.prefixes))
	})
	return t
}

func (t *tracker) listen(state *tracking, name string) {
	if t.prefixes[name] == nil {
		t.prefixes[name] = &prefix{clients: map[int64]bool{}, changed: map[string]*engine.Client{}}
	}
	if clients := t.prefixes[name].clients; !clients[state.client.ID] {
		clients[state.client.ID] = true
		state.prefixes = append(state.prefixes, name)
		state.client.Charge(prefixBytes + len(name))
	}
}

func (t *tracker) stop(cl *engine.Client) {
	state := t.clients[cl.ID]
	if state == nil {
		return
	}
	for _, name := range state.prefixes {
		cl.Charge(-prefixBytes - len(name))
		if delete(t.prefixes[name].clients, cl.ID); len(t.prefixes[name].clients) == 0 {
			delete(t.prefixes, name)
		}
	}
	delete(t.clients, cl.ID)
}

func (t *tracker) afterCommand(c *engine.Call) {
	if len(t.clients) == 0 {
		return
	}
	state, cmd := t.clients[c.Client.ID], c.Command
	if state != nil {
		wanted := !state.broadcast && (!state.optIn || state.caching) && (!state.optOut || !state.caching)
		if wanted && cmd.Flags&engine.ReadOnly != 0 && cmd.Group != engine.GroupScripting {
			t.rememberKeys(c)
		}
		if c.Parent == nil && !c.Client.InMulti() && !strings.HasPrefix(cmd.Name, "client|") {
			state.caching = false
		}
	}
	if c.Parent == nil {
		t.trim()
	}
}

// rememberKeys notes what a command has read. As in Redis 7.0, a read by a script
// stands for the keys that the script declared.
func (t *tracker) rememberKeys(c *engine.Call) {
	if c.InScript {
		c = c.Parent
	}
	for _, key := range c.Keys() {
		t.remember(c.Args[key.Index], c.Client.ID)
	}
}

func (t *tracker) remember(key []byte, id int64) {
	readers := t.readers[string(key)]
	at, known := slices.BinarySearch(readers, id)
	if known {
		return
	}
	if readers == nil {
		t.engine.Tier.Charge(evict.ForOther, int64(trackedKeyBytes+len(key)))
	}
	t.readers[string(key)] = slices.Insert(readers, at, id)
	t.items++
	t.engine.Tier.Charge(evict.ForOther, readerBytes)
}

func (t *tracker) forget(key string) {
	readers := len(t.readers[key])
	t.items -= readers
	delete(t.readers, key)
	t.engine.Tier.Charge(evict.ForOther, -int64(trackedKeyBytes+len(key)+readers*readerBytes))
}

func (t *tracker) modified(by *engine.Client, _ int, key []byte) {
	if len(t.readers)+len(t.prefixes) == 0 {
		return
	}
	for name, p := range t.prefixes {
		if len(key) >= len(name) && string(key[:len(name)]) == name {
			p.changed[string(key)], t.gathered = by, true
		}
	}
	if t.readers[string(key)] != nil {
		t.invalidate(string(key), by)
	}
}

func (t *tracker) invalidate(key string, by *engine.Client) {
	for _, id := range t.readers[key] {
		if state := t.clients[id]; state != nil && !state.broadcast && (!state.noLoop || state.client != by) {
			t.send(state, []string{key})
		}
	}
	t.forget(key)
}

// trim makes clients forget keys that the table has no room for.
func (t *tracker) trim() {
	limit := t.engine.Config.TrackingTableMaxKeys
	excess := min(len(t.readers)-limit, trimStep)
	if limit == 0 || excess <= 0 {
		return
	}
	for key := range t.readers {
		t.invalidate(key, nil)
		if excess--; excess == 0 {
			return
		}
	}
}

func (t *tracker) flushed(int) {
	for _, state := range t.clients {
		t.send(state, nil)
	}
	for key := range t.readers {
		t.forget(key)
	}
}

// broadcast sends each prefix's changed keys in one message.
func (t *tracker) broadcast() {
	if !t.gathered || t.engine.Busy != nil {
		return
	}
	t.gathered = false
	for _, name := range slices.Sorted(maps.Keys(t.prefixes)) {
		p := t.prefixes[name]
		changed := slices.Sorted(maps.Keys(p.changed))
		for id := range p.clients {
			state, keys := t.clients[id], changed
			if state.noLoop {
				keys = slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return p.changed[key] == state.client })
			}
			if len(keys) > 0 {
				t.send(state, keys)
			}
		}
		clear(p.changed)
	}
}

// send tells a client to drop some keys or, given nil, all.
func (t *tracker) send(state *tracking, keys []string) {
	to := state.client
	if state.redirect != 0 {
		if to = t.engine.Client(state.redirect); to == nil {
			reportBrokenRedirect(state)
			return
		}
	}
	if !to.Reply.RESP3 && (state.redirect == 0 || to.Subscriptions == 0) {
		return // RESP2 has no way to say it outside a subscription
	}
	to.Push(func(w *resp.Writer) {
		if w.RESP3 {
			w.Push(2)
			w.BulkString("invalidate")
		} else {
			w.Push(3)
			w.BulkString("message")
			w.BulkString("__redis__:invalidate")
		}
		if keys == nil {
			w.Null()
			return
		}
		w.Array(len(keys))
		for _, key := range keys {
			w.BulkString(key)
		}
	})
}

func reportBrokenRedirect(state *tracking) {
	state.brokenRedirect = true
	if state.client.Reply.RESP3 {
		state.client.Push(func(w *resp.Writer) {
			w.Push(2)
			w.BulkString("tracking-redir-broken")
			w.Int(state.redirect)
		})
	}
}
