// Package pubsub is channels, patterns and shard channels, and the keyspace
// events that travel over them.
//
// Callers hold the engine lock.
package pubsub

import (
	"container/list"
	"maps"
	"slices"

	"redrock/internal/resp"
	"redrock/server/engine"
)

// Kind is one of the three name spaces that a client can subscribe in.
type Kind int

// The kinds.
const (
	Channel Kind = iota
	Pattern
	Shard
	kinds
)

// prefix starts the names of a kind's commands and messages.
func (k Kind) prefix() string { return [...]string{"", "p", "s"}[k] }

const subscriptionBytes = 160

type subscriptions [kinds]map[string]*list.Element

// Hub knows who listens to what.
type Hub struct {
	// Forward, if set, is given what clients publish, for the other nodes of a
	// cluster. Otherwise it goes to the replicas.
	Forward func(kind Kind, channel, message []byte)

	engine    *engine.Engine
	listeners [kinds]map[string]*list.List // of *engine.Client, oldest first
	clients   map[*engine.Client]*subscriptions
}

// Install adds the commands, and sends keyspace events.
func Install(e *engine.Engine) *Hub {
	h := &Hub{engine: e, clients: map[*engine.Client]*subscriptions{}}
	for kind := range kinds {
		h.listeners[kind] = map[string]*list.List{}
	}
	e.Register(engine.GroupPubSub, h.commands())
	e.Hooks.Event = append(e.Hooks.Event, h.keyspaceEvent)
	e.Hooks.Reset = append(e.Hooks.Reset, h.forget)
	e.AddInfo("stats", func(info *engine.Info) {
		info.Count("pubsub_channels", len(h.listeners[Channel]))
		info.Count("pubsub_patterns", len(h.listeners[Pattern]))
		info.Count("pubsubshard_channels", len(h.listeners[Shard]))
	})
	return h
}

// Count is the number of a client's subscriptions of one kind.
func (h *Hub) Count(cl *engine.Client, kind Kind) int {
	if subs := h.clients[cl]; subs != nil {
		return len(subs[kind])
	}
	return 0
}

// Subscriptions lists what a client listens to, in order.
func (h *Hub) Subscriptions(cl *engine.Client, kind Kind) []string {
	if subs := h.clients[cl]; subs != nil {
		return slices.Sorted(maps.Keys(subs[kind]))
	}
	return nil
}

func (h *Hub) add(cl *engine.Client, kind Kind, name string) {
	subs := h.clients[cl]
	if subs == nil {
		subs = &subscriptions{{}, {}, {}}
		h.clients[cl] = subs
	}
	if subs[kind][name] != nil {
		return
	}
	if h.listeners[kind][name] == nil {
		h.listeners[kind][name] = list.New()
	}
	subs[kind][name] = h.listeners[kind][name].PushBack(cl)
	cl.Subscriptions++
	cl.Charge(subscriptionBytes + len(name))
}

func (h *Hub) remove(cl *engine.Client, kind Kind, name string) {
	subs := h.clients[cl]
	if subs == nil || subs[kind][name] == nil {
		return
	}
	listeners := h.listeners[kind][name]
	if listeners.Remove(subs[kind][name]); listeners.Len() == 0 {
		delete(h.listeners[kind], name)
	}
	delete(subs[kind], name)
	if cl.Subscriptions--; cl.Subscriptions == 0 {
		delete(h.clients, cl)
	}
	cl.Charge(-subscriptionBytes - len(name))
}

func (h *Hub) forget(cl *engine.Client) {
	for kind := range kinds {
		for _, name := range h.Subscriptions(cl, kind) {
			h.remove(cl, kind, name)
		}
	}
}

func each(listeners *list.List, visit func(*engine.Client)) int {
	if listeners == nil {
		return 0
	}
	n := listeners.Len()
	for place := listeners.Front(); place != nil; {
		cl, _ := place.Value.(*engine.Client)
		place = place.Next()
		visit(cl)
	}
	return n
}

// DropShards unsubscribes everyone from the shard channels that this node no
// longer serves, and tells them.
func (h *Hub) DropShards(gone func(channel []byte) bool) {
	for name, listeners := range h.listeners[Shard] {
		if gone([]byte(name)) {
			each(listeners, func(cl *engine.Client) {
				h.remove(cl, Shard, name)
				cl.Push(func(w *resp.Writer) { h.writeChange(w, cl, Shard, "unsubscribe", []byte(name)) })
			})
		}
	}
}

// writeChange confirms a change of subscriptions. The name may be nil.
func (h *Hub) writeChange(w *resp.Writer, cl *engine.Client, kind Kind, change string, name []byte) {
	w.Push(3)
	w.BulkString(kind.prefix() + change)
	if name == nil {
		w.Null()
	} else {
		w.Bulk(name)
	}
	if shards := h.Count(cl, Shard); kind == Shard {
		w.Count(shards)
	} else {
		w.Count(cl.Subscriptions - shards)
	}
}
