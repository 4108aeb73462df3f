package nds

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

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
	last, err := readRoot(n.e.Tier.Store())
	if err != nil {
		return n.inFolder(err)
	}
	var size int64
	if last == nil {
		n.root = root{Store: rand.Text()}
		size, err = n.planImport()
		n.loadLater = n.create
	} else {
		n.root, err = *last, checkStillIn(config, last)
		n.loadLater = n.replay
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
	if err := fill(options); err != nil {
		if err = n.inFolder(err); !errors.Is(err, persist.ErrStopped) {
			e.Log.Error("Cannot load the NDS store", zap.Error(err))
		}
		return err
	}
	n.files.StopLoading()
	n.versions.start(n.root.DataVersion, e.Changes())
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
