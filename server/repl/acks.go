package repl

import (
	"slices"

	"redrock/internal/resp"
	"redrock/server/engine"
)

var getAckRequest = request("REPLCONF", "GETACK", "*")

// waiter is a client in WAIT.
type waiter struct {
	suspension *engine.Suspension
	offset     int64
	wanted     int64
}

func (n *Node) acknowledged(r *replica, offset int64) {
	if offset == divergedAck && !r.diverged {
		r.diverged = true
		n.e.Log.Warn("A replica could not apply a command, and confirms no write until its next full sync", r.field())
	}
	r.acked = max(r.acked, offset)
	if r.state == awaitsAck {
		n.stream(r)
	}
	for i := len(n.waiters) - 1; i >= 0; i-- {
		w := n.waiters[i]
		if count := n.confirmations(w.offset); count >= w.wanted {
			w.suspension.Finish(func(out *resp.Writer) error {
				out.Int(count)
				return nil
			})
		}
	}
}

// confirmations counts the replicas that have applied the stream up to an offset.
func (n *Node) confirmations(offset int64) (count int64) {
	for _, r := range n.replicas {
		if r.confirms(offset) {
			count++
		}
	}
	return count
}

// askForAcks has the replicas report now, and not at their next second.
func (n *Node) askForAcks() {
	if !n.e.Replica && n.backlog != nil && n.askedAt != n.offset {
		n.extend(getAckRequest)
		n.askedAt = n.offset
	}
}

func (n *Node) wait(c *engine.Call) error {
	if n.e.Replica {
		return engine.Error("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica " +
			"is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.")
	}
	wanted, err := c.Int(1)
	if err != nil {
		return err
	}
	deadline, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	offset := min(c.Client.StreamOffset, n.offset) // it may be of an earlier history
	if count := n.confirmations(offset); count >= wanted || !c.CanWait() {
		c.Reply.Int(count)
		return nil
	}
	w := &waiter{c.Suspend(deadline), offset, wanted}
	w.suspension.OnTimeout = func(out *resp.Writer) { out.Int(n.confirmations(offset)) }
	w.suspension.OnEnd = func() { n.waiters = slices.DeleteFunc(n.waiters, func(other *waiter) bool { return other == w }) }
	n.waiters = append(n.waiters, w)
	if n.e.Paused() == engine.NotPaused {
		n.askForAcks()
	}
	return nil
}

// goodReplicas counts those that min-replicas-to-write accepts.
func (n *Node) goodReplicas() (count int) {
	for _, r := range n.replicas {
		if r.online() && n.secondsSince(r.heard) <= int64(n.e.Config.MinReplicasMaxLag) {
			count++
		}
	}
	return count
}

// unsettled reports whether a shutdown now would leave a replica behind.
func (n *Node) unsettled() bool {
	behind := slices.ContainsFunc(n.replicas, func(r *replica) bool {
		return r.acks && !r.rdbOnly && !r.client.Closing() && !r.diverged && !r.confirms(n.offset)
	})
	if behind {
		n.askForAcks()
	}
	return behind
}
