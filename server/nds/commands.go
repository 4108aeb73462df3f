package nds

import (
	"fmt"
	"math"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"redrock/server/engine"
)

const errOff engine.Error = "ERR NDS is not enabled: start the server with nds yes"

type snapshots struct {
	snapshotsPending []func(error) // wait for the next flush
	snapshotting     bool
}

type preload struct{ preloading, preloaded bool }

type stats struct {
	successes, failures int64
	spent               time.Duration
	// The tier's counts at NDS CLEARSTATS.
	visits, diskVisits int64
}

func (n *NDS) registerCommands() {
	subcommand := func(word string, run func(*engine.Call) error, summary string) engine.Command {
		return engine.Command{Name: "nds|" + word, Arity: 2, Flags: engine.Admin | engine.NoScript, Summary: summary,
			Run: func(c *engine.Call) error {
				if !n.open {
					return errOff
				}
				return run(c)
			}}
	}
	n.e.Register(engine.GroupServer, []engine.Command{
		subcommand("flush", n.flushCommand, "Commits all changes to the durable store, and replies when they are on disk."),
		subcommand("snapshot", n.snapshotCommand, "Flushes, and leaves a copy of the store in the folder snapshot."),
		subcommand("preload", n.preloadCommand, "Starts to load values into memory, up to the limit."),
		subcommand("clearstats", n.clearStats, "Clears the counts of cache hits and misses."),
	})
}

// replyWhenDone returns what ends the command. One that cannot wait, as in a
// transaction, is answered at once.
func replyWhenDone(c *engine.Call) func(error) {
	if !c.CanWait() {
		c.Reply.OK()
		return func(error) {}
	}
	return c.SuspendForWork().Conclude
}

func (n *NDS) flushCommand(c *engine.Call) error {
	n.request(replyWhenDone(c))
	return nil
}

func (n *NDS) snapshotCommand(c *engine.Call) error {
	n.snapshotsPending = append(n.snapshotsPending, replyWhenDone(c))
	n.request(nil)
	return nil
}

// takeSnapshot ends a flush, so no other commits meanwhile.
func (n *NDS) takeSnapshot(f *flush, err error) {
	path := filepath.Join(n.e.Config.Dir, "snapshot")
	if err == nil {
		n.snapshotting = true
		f.unlocked(func() { err = n.e.Tier.Store().Checkpoint(path) })
		n.snapshotting = false
	}
	if err != nil {
		n.e.Log.Error("Cannot take the NDS snapshot", zap.Error(err))
		err = fmt.Errorf("cannot take the snapshot: %w", err)
	} else {
		n.e.Log.Info("NDS snapshot taken", zap.String("folder", path))
	}
	for _, done := range f.snapshots {
		done(err)
	}
}

func (n *NDS) preloadCommand(c *engine.Call) error {
	n.startPreload()
	c.Reply.OK()
	return nil
}

func (n *NDS) startPreload() {
	if n.preloading {
		return
	}
	n.preload = preload{preloading: true}
	go n.e.Do(func() {
		err := n.e.Tier.Preload(func() int64 {
			if mark := n.e.Config.NDSWatermark; mark > 0 {
				return mark
			}
			return math.MaxInt64
		})
		if n.preload = (preload{preloaded: err == nil}); err != nil && !n.e.Stopped() {
			n.e.Log.Error("The preload has left values on disk", zap.Error(err))
		}
	})
}

func (n *NDS) clearStats(c *engine.Call) error {
	n.visits, n.diskVisits = n.e.Tier.Stats.KeyVisits, n.e.Tier.Stats.KeyDiskVisits
	c.Reply.OK()
	return nil
}

func (n *NDS) info(i *engine.Info) {
	var hits, misses int64
	var dirty, flushing int
	if tier := &n.e.Tier.Stats; n.open {
		misses = tier.KeyDiskVisits - n.diskVisits
		hits = max(tier.KeyVisits-n.visits-misses, 0)
		dirty, _ = n.e.Keyspace.Dirty()
	}
	if n.running != nil && n.running.walk != nil {
		flushing = n.running.walk.Keys
	}
	i.Flag("nds_enabled", n.e.Config.NDS)
	i.Flag("nds_preload", n.e.Config.NDSPreload)
	i.Flag("nds_keycache", n.e.Config.NDS)
	i.Int("nds_cache_hits", hits)
	i.Int("nds_cache_misses", misses)
	i.Float("nds_cache_hit_rate", 100*float64(hits)/float64(max(hits+misses, 1)))
	i.Int("nds_usec", n.spent.Microseconds())
	i.Count("nds_dirty_keys", dirty)
	i.Count("nds_flushing_keys", flushing)
	i.Int("nds_flush_success", n.successes)
	i.Int("nds_flush_failure", n.failures)
	i.Flag("nds_preload_in_progress", n.preloading)
	i.Flag("nds_preload_complete", n.preloaded)
	i.Flag("nds_snapshot_pending", len(n.snapshotsPending) > 0 || n.running != nil && n.running.snapshots != nil && !n.snapshotting)
	i.Flag("nds_snapshot_in_progress", n.snapshotting)
	i.Int("nds_child_pid", -1)
}
