package nds

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"redrock/rock"
	"redrock/server/persist"
)

// quickPages is the longest journal that is loaded before any client is served.
const quickPages = 16

// Open refuses to start on older data than the folder holds. With nds yes it
// loads a small store at once, so that no client sees it loading. LoadRest does
// a large one, or an import.
func (n *NDS) Open() error {
	config := n.e.Config
	switch {
	case config.Offline && config.NDS:
		return errors.New("an offline server has no durable store: remove --offline or set nds no")
	case config.Offline:
		return nil
	case !config.NDS:
		if err := checkMovedOut(config); err != nil {
			return n.inFolder(err)
		}
		return claimVolume(config)
	}
	last, err := parseRoot(n.e.Tier.Store().Root())
	if err != nil {
		return n.inFolder(err)
	}
	n.saves.path, n.saves.Marked = n.files.Path(), rock.ReadTimes(Folder(config)).Marked.UnixNano()
	var size int64
	if last == nil {
		n.root = root{Store: rand.Text()}
		size, err = n.planImport()
		n.loadLater = n.create
	} else {
		n.root = *last
		size, err = n.planReplay()
	}
	if err != nil {
		return n.inFolder(err)
	}
	if err := claimVolume(config); err != nil {
		return err
	}
	if config.AppendOnly {
		config.AppendOnly = false
		n.e.Log.Warn("With nds yes the append-only log is off")
	}
	n.files.StartLoading(size, false)
	if n.root.Pages <= quickPages && size < int64(config.LoadingProcessEventsIntervalBytes) && config.KeyLoadDelay == 0 {
		return n.load(persist.LoadOptions{KeepLock: true})
	}
	return nil
}

// planReplay returns the size of an RDB file that is to be loaded too.
func (n *NDS) planReplay() (size int64, err error) {
	newer, err := n.checkBeside()
	if n.loadLater = n.replay; newer == nil {
		return 0, err
	}
	n.saves.version, n.loadLater = newer.version, n.catchUp
	return newer.size, nil
}

// catchUp replaces the store's data with that of a newer RDB file: one that was
// saved while flushes failed, or just before a crash. The store keeps its own
// until the next commit.
func (n *NDS) catchUp(options persist.LoadOptions) error {
	n.e.Log.Warn("The RDB file was saved after the last flush, and is loaded in place of the store's data", zap.String("file", n.files.Path()))
	err := n.replay(options)
	if err == nil {
		err = n.files.Empty(false)
	}
	if err == nil {
		_, err = n.files.LoadFile(n.files.Path(), options)
	}
	if err != nil {
		return fmt.Errorf("cannot load the RDB file, which is newer: move the NDS folder away to import it, or move it away to serve the store: %w", err)
	}
	n.request(nil)
	return nil
}

// LoadRest loads what Open has left, while clients are answered with LOADING.
// The caller must not hold the engine lock.
func (n *NDS) LoadRest() (err error) {
	n.e.Do(func() {
		if n.loadLater != nil {
			err = n.load(persist.LoadOptions{})
		}
	})
	if errors.Is(err, persist.ErrStopped) {
		return nil
	}
	return err
}

func (n *NDS) inFolder(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("NDS folder %s: %w", Folder(n.e.Config), err)
}

// load leaves the server loading if it fails, so that nothing is committed.
func (n *NDS) load(options persist.LoadOptions) error {
	e, began, fill := n.e, time.Now(), n.loadLater
	n.loadLater = nil
	err := fill(options)
	if err == nil {
		err = n.prepareStore()
	}
	if err != nil {
		if err = n.inFolder(err); !errors.Is(err, persist.ErrStopped) {
			e.Log.Error("Cannot load the NDS store", zap.Error(err))
		}
		return err
	}
	n.files.StopLoading()
	n.versions.start(max(n.root.DataVersion, n.saves.version), e.Changes())
	n.open, n.flushed, n.lastFlush, n.stats = true, e.Changes(), time.Now(), stats{}
	e.MarkDurable(n.flushed)
	e.Log.Info("DB loaded from the NDS store", zap.Int("pages", len(n.pages)), zap.Duration("took", time.Since(began)))
	n.measureRoom()
	go n.watchRoom()
	go n.flushInBackground()
	if e.Config.NDSPreload {
		n.startPreload()
	}
	return nil
}

// prepareStore makes the first change to a store that has been loaded. One on a
// full disk is served all the same, so that deletions can make room.
func (n *NDS) prepareStore() error {
	err := n.e.Tier.Store().Mend()
	if errors.Is(err, rock.ErrDiskFull) {
		n.e.Log.Warn("The disk of the NDS store is full: delete keys or make room", zap.Error(err))
		return nil
	}
	return err
}

// create makes the first commit. Until that has landed the store counts as
// empty, so an import that is interrupted starts over.
func (n *NDS) create(options persist.LoadOptions) (err error) {
	n.e.Tier.Recover().Finish(0)
	switch n.root.Imported {
	case fromRDB:
		n.e.Log.Info("Importing the RDB file into the NDS store", zap.String("file", n.files.Path()))
		_, err = n.files.LoadFile(n.files.Path(), options)
	case fromLog:
		n.e.Log.Info("Importing the append-only log into the NDS store")
		err = n.ImportLog(options)
	case fromNothing:
	}
	if err != nil {
		return fmt.Errorf("cannot import the %s: %w", n.root.Imported, err)
	}
	n.e.Keyspace.TrackChanges(nil, 0)
	if options.KeepLock {
		return n.flushNow()
	}
	for f := n.newFlush(); f.advance(); {
		if n.e.Stopped() {
			return persist.ErrStopped
		}
	}
	return n.failure
}
