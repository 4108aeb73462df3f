package client

import (
	"cmp"
	"slices"

	"go.uber.org/zap"

	"redrock/evict"
	"redrock/internal/resp"
	"redrock/server/engine"
)

// minClientLimit keeps a mistaken maxmemory-clients from locking everyone out.
const minClientLimit = 128 << 10

// evictClients closes the largest clients while all of them together hold more
// than maxmemory-clients.
func (f *feature) evictClients() {
	e := f.engine
	limit := e.Config.ClientMemoryLimit()
	if limit == 0 {
		return
	}
	if limit = max(limit, minClientLimit); resp.BufferBytes()+e.Tier.Charged(evict.ForClients) < limit {
		return
	}
	clients := slices.DeleteFunc(e.Clients(), func(cl *engine.Client) bool { return cl.IsMaster || cl.IsReplica })
	slices.SortFunc(clients, func(a, b *engine.Client) int { return cmp.Compare(b.Memory(), a.Memory()) })
	excess := -limit
	for _, cl := range clients {
		excess += int64(cl.Memory())
	}
	for _, cl := range clients {
		if excess >= 0 && !cl.NoEvict {
			excess -= int64(cl.Memory())
			e.Log.Warn("Evicting a client, as clients hold more than maxmemory-clients",
				zap.Int64("id", cl.ID), zap.String("addr", cl.Addr), zap.Int("bytes", cl.Memory()))
			cl.Kill()
			f.evicted++
		}
	}
}
