package cluster

import (
	"bytes"
	"time"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/server/cluster/bus"
	"redrock/server/cluster/member"
	"redrock/server/engine"
	"redrock/server/pubsub"
)

// host is the server as the state machine sees it: it implements member.Host.
type host struct{ *Cluster }

func (h host) Now() int64 { return time.Now().UnixMilli() }

func (h host) Dial(l *member.Link, to bus.Address) member.Conn { return h.dial(l, to) }

func (h host) Save(config []byte) { h.file.save(config) }

func (h host) Follow(master bus.Address) {
	if master == (bus.Address{}) {
		h.Replication.UnsetMaster()
	} else {
		h.Replication.SetMaster(conf.Master{Host: master.IP, Port: master.Port})
	}
}

func (h host) Offset() int64 { return h.Replication.Offset() }

func (h host) MasterHeard() int64 {
	link := h.Replication.Link()
	if link.Up {
		return link.LastHeard
	}
	return link.DownSince
}

func (h host) Divergence() string { return h.Replication.Divergence() }

func (h host) HoldWrites(hold bool) {
	mode := engine.NotPaused
	if hold {
		mode = engine.PauseWrites
	}
	h.e.Pause(engine.PausedForFailover, mode)
}

func (h host) HasKeys(slot int) bool { return h.db().SlotLen(slot) > 0 }

func (h host) DropKeys(slot int) {
	h.lostSlots = append(h.lostSlots, slot)
	h.dropLostKeys()
}

func (h host) Rerouted() {
	m := h.member
	h.Hub.DropShards(func(channel []byte) bool { return m.Owner(keyspace.Slot(channel)) != m.Self.Shard() })
	h.redirectBlocked()
}

func (h host) Deliver(shard bool, channel, payload []byte) {
	kind := pubsub.Channel
	if shard {
		kind = pubsub.Shard
	}
	h.Hub.Deliver(kind, channel, payload)
}

func (k *Cluster) db() *keyspace.DB { return k.e.Keyspace.DB(0) }

// keysInSlot copies at most so many names.
func (k *Cluster) keysInSlot(slot, limit int) (names [][]byte) {
	k.db().EachInSlot(slot, func(entry keyspace.Entry) bool {
		if len(names) == limit {
			return false
		}
		names = append(names, bytes.Clone(entry.Key()))
		return true
	})
	return names
}

func (k *Cluster) dropLostKeys() {
	if k.e.Busy != nil {
		return
	}
	for _, slot := range k.lostSlots {
		if m := k.member; m.Self.IsMaster() && m.Owner(slot) != m.Self {
			for _, name := range k.keysInSlot(slot, k.db().SlotLen(slot)) {
				k.e.DropKey(0, name, "")
			}
		}
	}
	k.lostSlots = nil
}
