package repl

import (
	"go.uber.org/zap"

	"redrock/internal/spill"
)

const (
	// lagMemory is what replicas that are behind may hold in memory.
	lagMemory = 4 << 20
	// stallMemory is how far the disk may fall behind before writers wait.
	stallMemory = 16 << 20
	// backlogShare bounds the part of maxrockmem that a large backlog takes.
	backlogShare = 8
	// spillPause is the milliseconds without a try after the disk has failed.
	spillPause = 1000
)

// memoryAllowance is how much of the stream may stay in memory.
func (n *Node) memoryAllowance() int64 {
	config, lag := n.e.Config, int64(lagMemory)
	if hard := config.ClientOutputBufferLimit.Replica.Hard; hard > 0 {
		lag = min(lag, hard)
	}
	return min(config.ReplBacklogSize, n.e.Tier.Settings().Limit/backlogShare) + lag + 2*blockSize
}

// tidyBacklog keeps what may still be asked for, and has the excess moved to disk.
func (n *Node) tidyBacklog() {
	b, config := n.backlog, n.e.Config
	needed := b.end - config.ReplBacklogSize
	for _, r := range n.replicas {
		switch {
		case !r.needsStream():
		case r.owed(b.end) > max(config.ReplSpillLimit, config.ReplBacklogSize):
			n.e.Stats.OutputLimitKills++
			n.drop(r, "it is further behind than repl-spill-limit allows")
		default:
			needed = min(needed, r.sent)
		}
	}
	b.trim(needed)
	switch {
	case b.spilling || b.memoryBytes() <= n.memoryAllowance():
	case n.e.Now() < n.spillAgain:
		n.shedBacklog()
	default:
		b.spill(n.spilled)
	}
	if !n.stalled() {
		n.releaseWriters()
	}
}

// extendSpliced is extend for bytes of which some may be in files. Those must not
// gather in memory, so it waits for the disk under the lock.
func (n *Node) extendSpliced(data spill.Spliced) {
	if len(data.Inserts) == 0 {
		n.extend(data.Bytes)
		return
	}
	size := data.Len()
	n.offset += size
	for _, r := range n.replicas {
		r.fallBehind(size)
	}
	if _, err := data.CopyTo(pacedBacklog{n}, 0); err != nil {
		n.e.Log.Error("Cannot add a command to the replication stream", zap.Error(err))
		n.dropReplicas("a command of its stream cannot be read from disk")
		n.backlog.close()
		n.backlog = newBacklog(n.e, n.offset)
	}
}

// pacedBacklog appends to the backlog no faster than that goes to disk.
type pacedBacklog struct{ *Node }

func (n pacedBacklog) Write(data []byte) (int, error) {
	n.backlog.append(data)
	for n.tidyBacklog(); n.stalled(); {
		n.backlog.endSpill()
	}
	return len(data), nil
}

func (n *Node) spilled(err error) {
	if err != nil {
		n.e.Log.Error("Cannot move the replication stream to disk", zap.Error(err))
		n.spillAgain = n.e.Now() + spillPause
	}
	n.tidyBacklog()
}

// spillUnreadable gives up the stream up to the end of a block that could not be
// read. If that were kept, the replica would resume there and fail again.
func (n *Node) spillUnreadable(reader *replica, at int64, err error) {
	if !reader.client.Closing() { // or else the file may only have been closed
		n.abandonBefore(at, "its stream cannot be read from disk: "+err.Error())
	}
}

// abandonBefore trims the backlog, and drops the replicas that need what goes.
func (n *Node) abandonBefore(kept int64, why string) {
	for _, r := range n.replicas {
		if r.needsStream() && r.sent < kept {
			n.drop(r, why)
		}
	}
	n.backlog.trim(kept)
}

// shedBacklog keeps the memory bound when the disk cannot, at the replicas' cost.
func (n *Node) shedBacklog() {
	n.abandonBefore(n.backlog.end-n.memoryAllowance()+2*blockSize, "the stream that it has yet to get cannot go to disk")
}

// stalled reports whether the stream must not grow until more of it is on disk.
func (n *Node) stalled() bool {
	b := n.backlog
	return b != nil && b.spilling && b.memoryBytes() > n.memoryAllowance()+stallMemory
}

func (n *Node) releaseWriters() {
	if n.holdsWriters {
		n.holdsWriters = false
		n.e.RetryPostponed()
		if n.link != nil {
			n.link.Wake()
		}
	}
}
