package nds

import (
	"strings"
	"sync/atomic"
	"time"

	"redrock/internal/diskspace"
	"redrock/internal/keyspace"
	"redrock/internal/value"
	"redrock/server/engine"
)

const (
	measurePeriod = 100 * time.Millisecond
	// ampleRoom is more than clients write between two measurements.
	ampleRoom = 256 << 20
	// Values up to bigValue are written again from the margin that is kept for changes.
	bigValue = 1 << 20
)

const (
	errNoRoom          engine.Error = "OOM command not allowed when the disk of the NDS store is nearly full: delete keys or make room."
	errNoRoomToRewrite engine.Error = "OOM command not allowed when the disk of the NDS store is nearly full: " +
		"there is no room to write this value again. Delete whole keys or make room."
)

// room keeps the server from accepting more than a flush could write.
type room struct {
	// free is what the store would take, less a reserve for changes that are
	// larger than their commands.
	free atomic.Int64
	// accepted counts the bytes of the commands that grow the data, and
	// committed those of them that are on disk.
	accepted, committed int64
}

// measureRoom needs no lock.
func (n *NDS) measureRoom() {
	store := n.e.Tier.Store()
	n.room.free.Store(diskspace.Measure(store.Path()).Room() - store.Reserve())
}

// watchRoom runs until the server stops. The caller must not hold the engine lock.
func (n *NDS) watchRoom() {
	ticker := time.NewTicker(measurePeriod)
	defer ticker.Stop()
	for {
		select {
		case <-n.e.Stopping():
			return
		case <-ticker.C:
			n.measureRoom()
		}
	}
}

// cramped reports whether the disk might not take all that is in memory.
func (n *NDS) cramped() bool { return n.room.free.Load() < n.e.Tier.Used()+ampleRoom }

// checkRewrites refuses a change to a big value that the disk could not take a
// second time. Under nds-sync the flush that then failed would hold up every reply.
func (n *NDS) checkRewrites(c *engine.Call) error {
	if c.Command.Needs == nil || !n.cramped() {
		return nil
	}
	for _, key := range c.Keys() {
		entry := c.DB().Find(n.e.Keyspace.Key(c.Args[key.Index]))
		if key.Flags&engine.RW != 0 && entry.Exists() && n.mayRewrite(c, entry, max(bigValue, n.room.free.Load())) {
			return errNoRoomToRewrite
		}
	}
	return nil
}

// claimRoom counts a command that grows the data, or refuses it.
func (n *NDS) claimRoom(c *engine.Call) error {
	r, size := &n.room, c.Size()
	if min(r.accepted-r.committed, n.e.Tier.Used())+size > r.free.Load() {
		return errNoRoom
	}
	r.accepted += size
	return nil
}

// mayRewrite reports whether a command may change more than so many bytes of a value.
func (n *NDS) mayRewrite(c *engine.Call, entry keyspace.Entry, bytes int64) bool {
	ks := n.e.Keyspace
	if !ks.Parted(entry) {
		// A command that changes a string may as well replace or delete it.
		return entry.Type() != value.TypeString && int64(entry.Stored().Size) > bytes
	}
	v := ks.Value(entry)
	if !value.AsCollection(&v, nil).Paged() || !scatters(c) {
		return false
	}
	for ref := range v.Object.(value.Parted).EachPart {
		if bytes -= int64(ks.Parts.Len(ref)); bytes < 0 {
			break
		}
	}
	return bytes < 0
}

// scatters reports whether a command may change elements on any number of pages.
func scatters(c *engine.Call) bool {
	const fewArguments = 64
	name := c.Command.Name
	counted := strings.HasSuffix(name, "zmpop") || len(c.Args) > 2 && (name == "spop" || strings.HasPrefix(name, "zpop"))
	return counted || strings.HasPrefix(name, "zremrange") || len(c.Args) > fewArguments
}
