// Package nds makes the disk store the database. Values stay under their ids;
// a journal of small key records, itself stored under ids, says which key has
// which; and a flush commits the changes up to one moment by replacing the
// store's root. docs/nds.md describes the format.
//
// Callers hold the engine lock unless a method says otherwise.
package nds

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"redrock/conf"
	"redrock/evict"
	"redrock/internal/nudge"
	"redrock/internal/part"
	"redrock/rock"
	"redrock/server/engine"
	"redrock/server/persist"
)

const (
	folderName = "nds"
	retryPause = time.Second
	// minNames is the memory that the names of dirty keys may always take. Past
	// it, and a sixteenth of the limit, a flush starts whatever the rules say.
	minNames = 1 << 20
	// minSpared is the disk space worth a commit that does nothing but free it.
	minSpared = 1 << 20
)

// wayOut is what to do if flushes go on failing.
const wayOut = "To get the data out, run redis-cli --rdb FILE where there is room, or SAVE if dir is on a disk that works."

const errMisconfigured engine.Error = "MISCONF Errors flushing to the NDS store: commands that may modify the data set are " +
	"disabled (stop-writes-on-bgsave-error option). Please check the logs for details. " + wayOut

// NDS is a server's durable store. With nds no it only reports that it is off.
type NDS struct {
	// ImportLog applies the append-only log, and changes none of its files.
	ImportLog func(persist.LoadOptions) error

	e     *engine.Engine
	files *persist.RDB
	// position gives the facts that go with the data, as in an RDB file.
	position func() persist.Aux

	root      root           // of the last commit
	pages     []part.Locator // the journal, oldest first
	libraries [][]byte       // what root.Functions holds
	journal   journalUse
	versions  versions
	room      room
	saves     saves
	deletions deletions

	open      bool // the data is loaded and its changes are tracked
	loadLater func(persist.LoadOptions) error
	kick      chan struct{}
	wanted    bool
	eager     bool // every change is flushed at once
	waiting   []func(error)
	running   *flush
	flushed   int64 // the engine's count of changes that the last flush began at
	lastFlush time.Time
	failure   error
	charged   int64
	evicting  bool

	snapshots
	preload
	stats
}

// Folder is where a server's durable store is.
func Folder(config *conf.Config) string {
	return filepath.Join(cmp.Or(config.RocksDBFolder, config.Dir), folderName)
}

// Install joins NDS to the engine, after whatever sets files.SaveAux. Open must
// follow once every feature is installed.
func Install(e *engine.Engine, files *persist.RDB) *NDS {
	n := &NDS{e: e, files: files, position: files.SaveAux, kick: make(chan struct{}, 1)}
	n.registerCommands()
	e.AddInfo("nds", n.info)
	if !e.Config.NDS {
		return n
	}
	if n.position == nil {
		n.position = func() persist.Aux { return nil }
	}
	files.SaveAux, files.AfterSave = n.fileAux, n.saved
	n.deletions.moved = map[uint64]map[string]int64{}
	files.AfterLoad = append(files.AfterLoad, func(persist.Loaded) { n.replaced() })
	e.Tier.Others = n.eachHeld
	n.followSettings()
	e.Config.OnChange(func() error {
		n.followSettings()
		return nil
	}, "nds-sync", "save")
	hooks := &e.Hooks
	hooks.Admit = append(hooks.Admit, n.admit)
	hooks.Before = append(hooks.Before, n.noteMove)
	hooks.BeforeUnlock = append(hooks.BeforeUnlock, n.flushEagerly)
	hooks.Tick = append(hooks.Tick, n.tick)
	hooks.Flushed = append(hooks.Flushed, n.flushEmptied)
	hooks.BeforeShutdown = append(hooks.BeforeShutdown, n.flushForShutdown)
	hooks.ResetStats = append(hooks.ResetStats, func() { n.stats = stats{} })
	return n
}

func (n *NDS) followSettings() {
	config := n.e.Config
	n.e.SyncReplies(config.NDSSync)
	n.eager = config.NDSSync || slices.ContainsFunc(config.Save, func(rule conf.SaveRule) bool { return rule.Changes == 0 })
}

func (n *NDS) eachHeld(yield func(part.Locator) bool) {
	for _, at := range append(slices.Clip(n.pages), n.root.Functions) {
		if at.ID != 0 && !yield(at) {
			return
		}
	}
}

// request has a flush begin soon. Done, if set, takes its outcome.
func (n *NDS) request(done func(error)) {
	if done != nil {
		n.waiting = append(n.waiting, done)
	}
	n.wanted = true
	nudge.Send(n.kick)
}

func (n *NDS) flushEagerly() {
	if n.eager && !n.wanted && n.open && n.failure == nil && n.e.Changes() > n.flushed {
		n.request(nil)
	}
}

// flushEmptied keeps a crash from bringing back what FLUSHALL has removed.
func (n *NDS) flushEmptied(db int) {
	if n.open && db == engine.AllDatabases {
		n.request(nil)
	}
}

// replaced follows the load of other data, such as a master's.
func (n *NDS) replaced() {
	if n.open {
		n.versions.loads++
		n.request(nil)
	}
}

func (n *NDS) tick() {
	if !n.open {
		return
	}
	keys, names := n.e.Keyspace.Dirty()
	held := names
	if n.running != nil && n.running.walk != nil {
		held += n.running.walk.Bytes
	}
	n.e.Tier.Charge(evict.ForOther, held-n.charged)
	n.charged = held
	if over := n.followWatermark(); n.running == nil && n.due(keys, names, over) {
		n.request(nil)
	}
}

func (n *NDS) due(keys int, names int64, overWatermark bool) bool {
	tier, since := n.e.Tier, time.Since(n.lastFlush)
	changes := max(n.e.Changes()-n.flushed, int64(keys))
	switch {
	case n.failure != nil:
		return since >= retryPause
	case changes == 0:
		return since >= retryPause && (tier.Spared() > minSpared || n.cramped() && n.room.accepted > n.room.committed)
	case overWatermark || n.cramped() || names > max(minNames, tier.Settings().Limit/16):
		return true
	}
	return slices.ContainsFunc(n.e.Config.Save, func(rule conf.SaveRule) bool {
		return changes >= int64(rule.Changes) && since.Seconds() >= float64(rule.Seconds)
	})
}

// followWatermark evicts down to nds-watermark, and reports whether memory is
// above it.
func (n *NDS) followWatermark() bool {
	mark := n.e.Config.NDSWatermark
	excess := n.e.Tier.Used() - mark
	if mark == 0 || excess <= 0 {
		return false
	}
	if !n.evicting && n.e.Keyspace.MovableBytes() > 0 {
		n.evicting = true
		n.e.Tier.EvictBytes(excess, func() bool { return false }, func(evict.Result) { n.evicting = false })
	}
	return true
}

// WriteRefusal is the error for a write while flushes fail, or nil.
func (n *NDS) WriteRefusal() error {
	if n.failure != nil && n.e.Config.StopWritesOnBgsaveError {
		return errMisconfigured
	}
	return nil
}

// admit refuses PING too while flushes fail, so that a health check sees the
// fault. A full disk lets deletions through, as they are the way out.
func (n *NDS) admit(c *engine.Call) error {
	grows := c.Flags&engine.DenyOOM != 0
	if err := n.WriteRefusal(); err != nil {
		switch full := errors.Is(n.failure, rock.ErrDiskFull); {
		case full && grows:
			return errNoRoom + " " + wayOut
		case c.Command.Name == "ping" || !full && c.Flags&engine.Write != 0:
			return err
		}
	}
	if n.e.Config.NDSSync && n.open && c.Flags&engine.Write != 0 {
		if err := n.checkRewrites(c); err != nil {
			return err
		}
	}
	if grows && n.open {
		return n.claimRoom(c)
	}
	return nil
}

func (n *NDS) flushForShutdown(flags conf.ShutdownFlags) error {
	if !n.open || flags&conf.ShutdownNoSave != 0 || n.e.Loading {
		return nil
	}
	if n.e.Busy != nil {
		return errors.New("cannot flush in the middle of a script")
	}
	n.e.Log.Info("Flushing to the NDS store before exiting")
	err := n.flushNow()
	if errors.Is(err, rock.ErrDiskFull) && n.dataVersion() != n.root.DataVersion {
		n.e.Tier.Store().DropBallast()
		err = n.flushNow()
	}
	switch version := n.dataVersion(); {
	case err == nil || version == n.root.DataVersion:
		return nil
	case version == n.saves.version:
		n.e.Log.Warn("The store lacks the last changes, but the RDB file has them, and the next start loads it")
		return nil
	default:
		return fmt.Errorf("cannot flush to the NDS store: %w. %s Then use SHUTDOWN NOSAVE", err, wayOut)
	}
}
