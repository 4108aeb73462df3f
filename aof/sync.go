package aof

import (
	"errors"
	"os"
	"sync"
	"time"
)

const syncPeriod = time.Second

// syncs is what is known of the syncs of a log's files.
//
// When a sync fails, the system may drop the pages that it could not store, and
// the next sync then succeeds without them. So the files stay in doubt until a
// rewrite that began after the failure has replaced them.
type syncs struct {
	// syncMu is held across each sync. The system reports a failure to only one
	// of two syncs that overlap, and the other would seem to have succeeded.
	syncMu   sync.Mutex
	failures int
	progress progressFile
}

// errEarlierSync is the Doubt of a log that was closed, or killed, in doubt.
var errEarlierSync = errors.New("an earlier fsync has failed")

// sync syncs the open file if it needs that. It takes no turn.
func (l *Log) sync() error {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	var file *os.File
	var reached Progress
	l.update(func() {
		if l.unsynced || l.status.SyncErr != nil {
			file, reached, l.unsynced = l.file, l.end, false
		}
	})
	if file == nil {
		return nil
	}
	err := file.Sync()
	if err != nil {
		l.failures++
		l.progress.Failed = true
	} else if !l.progress.Failed && reached.File != "" {
		l.progress.Progress = reached
	}
	l.progress.write(false)
	l.update(func() {
		if l.status.SyncErr = err; err != nil {
			l.status.Doubt = err
		}
	})
	return err
}

// countFailures returns how many syncs have failed, counting one that is running.
func (l *Log) countFailures() int {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	return l.failures
}

// saveProgress makes the progress durable.
func (l *Log) saveProgress() {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	l.progress.write(true)
}

// endDoubt follows the installation of a base, with the open file just synced.
// It does nothing if a sync has failed since the base's cut.
func (l *Log) endDoubt() {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if l.failures != l.failuresAtCut || l.file == nil && !l.progress.Failed {
		return
	}
	l.update(func() { l.progress.Progress, l.status.Doubt = l.end, nil })
	l.progress.write(true)
}

// keepSyncing takes no turn, so that writes go on beside it. It also notices
// room that others have taken or made.
func (l *Log) keepSyncing() {
	ticker := time.NewTicker(syncPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-l.stop:
			return
		case <-ticker.C:
		}
		l.measureRoom()
		var due bool
		l.update(func() {
			if due = l.unsynced && l.policy.Sync == SyncEachSecond || l.status.SyncErr != nil; due {
				l.status.Syncing = time.Now()
			}
		})
		if due {
			_ = l.sync() // Status has the failure
			l.update(func() { l.status.Syncing = time.Time{} })
			l.notify()
		}
	}
}
