package repl

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"redrock/internal/nudge"
)

// The pause before another try doubles from firstPause to longestPause. It goes
// on to longestSyncPause after tries that have cost the master a snapshot, and
// starts at firstLoadPause if the data came and could not be loaded, which is
// not likely to pass by itself.
const (
	firstPause       = 50 * time.Millisecond
	longestPause     = time.Second
	firstLoadPause   = time.Second
	longestSyncPause = 5 * time.Minute
)

// attempt is how far one connection to the master has come.
type attempt struct {
	fullSync   bool      // the master has begun one
	unloadable bool      // it has failed for another cause than the connection
	upSince    time.Time // or zero
}

// backoff is the failures since the link last worked.
type backoff struct {
	pause, syncPause time.Duration
	failedSyncs      int64
}

// after returns the pause that follows an attempt.
func (b *backoff) after(a attempt) time.Duration {
	if !a.upSince.IsZero() && time.Since(a.upSince) > longestPause {
		*b = backoff{}
		return 0
	}
	if !a.fullSync {
		b.pause = min(max(2*b.pause, firstPause), longestPause)
		return b.pause
	}
	least := firstPause
	if a.unloadable {
		least = firstLoadPause
	}
	if a.upSince.IsZero() {
		b.failedSyncs++
	}
	b.syncPause = min(max(2*b.syncPause, least), longestSyncPause)
	return b.syncPause
}

// Retry ends the pause before the next try to reach the master, if there is one.
func (n *Node) Retry() {
	if l := n.link; l != nil && l.state == linkIdle {
		l.pause, l.syncPause, l.nextTry = 0, 0, time.Now()
		nudge.Send(l.tryNow)
	}
}

// run follows the master until the link is cancelled.
func (l *link) run(ctx context.Context) {
	for pause := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-l.e.Stopping():
			return
		case <-l.tryNow:
		case <-time.After(pause):
		}
		l.attempt = attempt{}
		err := l.session(ctx)
		if ctx.Err() != nil {
			return
		}
		l.e.Do(func() {
			pause = l.after(l.attempt)
			l.failed(err, pause)
		})
	}
}

// failed runs under the engine lock.
func (l *link) failed(err error, pause time.Duration) {
	n := l.node
	l.state, l.nextTry = linkIdle, time.Now().Add(pause)
	if n.link != l || errors.Is(err, errBusyLoading) {
		return
	}
	master, wasUp := zap.String("master", address(l.master)), !l.upSince.IsZero()
	switch {
	case l.fullSync && !wasUp:
		l.e.Log.Warn("The full sync has failed. Each try costs the master a snapshot, so the pauses grow; REPLICAOF tries at once",
			master, zap.Error(err), zap.Int64("failures", l.failedSyncs), zap.Duration("pause", pause))
	case wasUp || err.Error() != n.lastError:
		l.e.Log.Warn("The link to the master is down", master, zap.Error(err))
	}
	n.lastError = err.Error()
	if errors.Is(err, errRefused) && n.failover.state == failoverInProgress {
		n.abortFailover(err.Error())
	}
}
