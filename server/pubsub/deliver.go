package pubsub

import (
	"strconv"

	"redrock/conf"
	"redrock/internal/glob"
	"redrock/internal/resp"
	"redrock/server/engine"
)

// Deliver sends a message to this node's listeners of a Channel or a Shard
// channel, and counts them.
func (h *Hub) Deliver(kind Kind, channel, message []byte) int {
	word := "message"
	if kind == Shard {
		word = "smessage"
	}
	n := each(h.listeners[kind][string(channel)], func(cl *engine.Client) {
		cl.Push(func(w *resp.Writer) {
			w.Push(3)
			w.BulkString(word)
			w.Bulk(channel)
			w.Bulk(message)
		})
	})
	if kind == Shard {
		return n
	}
	for pattern, listeners := range h.listeners[Pattern] {
		if glob.Match([]byte(pattern), channel, false) {
			n += each(listeners, func(cl *engine.Client) {
				cl.Push(func(w *resp.Writer) {
					w.Push(4)
					w.BulkString("pmessage")
					w.BulkString(pattern)
					w.Bulk(channel)
					w.Bulk(message)
				})
			})
		}
	}
	return n
}

func (h *Hub) keyspaceEvent(db int, key []byte, _ conf.Events, event string) {
	if len(h.clients) == 0 {
		return
	}
	channel := func(space string, name []byte) []byte {
		return append(append(strconv.AppendInt([]byte(space), int64(db), 10), "__:"...), name...)
	}
	wanted := h.engine.Config.NotifyKeyspaceEvents
	if wanted&conf.EventKeyspace != 0 {
		h.Deliver(Channel, channel("__keyspace@", key), []byte(event))
	}
	if wanted&conf.EventKeyevent != 0 {
		h.Deliver(Channel, channel("__keyevent@", []byte(event)), key)
	}
}
