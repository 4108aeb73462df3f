package aof

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"redrock/internal/diskspace"
	"redrock/internal/nudge"
)

const retryPeriod = 100 * time.Millisecond

// Push gets what is committed under way. If the policy allows and the disk is
// not busy, it is in the file on return, and so outlives the process.
func (l *Log) Push() {
	if l.backlog.Load() == 0 {
		return
	}
	l.mu.Lock()
	for l.turn == inline {
		l.free.Wait()
	}
	due := len(l.queue) > 0 && l.status.WriteErr == nil
	quick := due && l.turn == nobody && l.policy.Inline && l.policy.Sync != SyncAlways && l.actions == 0 &&
		l.status.Syncing.IsZero() && l.backlog.Load() <= maxInline
	if quick {
		l.turn = inline
	}
	l.mu.Unlock()
	if quick {
		due = l.drain(false) != nil
		l.endTurn()
	}
	if due {
		l.wake()
	}
}

func (l *Log) wake() {
	nudge.Send(l.kick)
}

// takeTurn reports false if the log is closed.
func (l *Log) takeTurn() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.turn != nobody {
		l.free.Wait()
	}
	if !l.closed {
		l.turn = patient
	}
	return !l.closed
}

func (l *Log) endTurn() {
	l.mu.Lock()
	l.turn = nobody
	l.mu.Unlock()
	l.free.Broadcast()
}

func (l *Log) keepWriting() {
	var retry <-chan time.Time
	for {
		select {
		case <-l.stop:
			return
		case <-l.kick:
		case <-retry:
		}
		if retry = nil; l.drainInTurn(false) != nil {
			retry = time.After(retryPeriod)
		}
		l.notify()
	}
}

func (l *Log) drainInTurn(sync bool) error {
	if !l.takeTurn() {
		return ErrClosed
	}
	defer l.endTurn()
	return l.drain(sync)
}

// Flush writes and syncs all that is committed. It never waits for notify.
func (l *Log) Flush() error {
	defer l.wake()
	return l.drainInTurn(true)
}

// perform runs an action after all that is committed, and waits for it.
func (l *Log) perform(action func() error) error {
	done := make(chan error, 1)
	l.update(func() {
		if l.closed {
			done <- ErrClosed
			return
		}
		l.actions++
		l.queue = append(l.queue, batch{action: action, done: done})
	})
	_ = l.drainInTurn(false) // after a failure the retries get to the action
	l.wake()
	return <-done
}

// drain works off the queue, and keeps what a failed write has left.
func (l *Log) drain(sync bool) (err error) {
	l.mu.Lock()
	if l.turn == inline && (l.actions > 0 || l.policy.Sync == SyncAlways) {
		l.mu.Unlock()
		l.wake() // they have come since Push looked
		return nil
	}
	l.taken = append(l.taken, l.queue...)
	clear(l.queue)
	l.queue, l.actions, l.inForce = l.queue[:0], 0, l.policy
	l.mu.Unlock()

	if l.inForce.Delay > 0 && len(l.taken) > 0 {
		time.Sleep(l.inForce.Delay)
	}
	if l.opening != nil {
		if err = l.opening(); err == nil {
			l.opening = nil
		}
	}
	finished := 0
	for ; l.opening == nil && finished < len(l.taken); finished++ {
		if err = l.write(&l.taken[finished]); err != nil {
			break
		}
		l.finish(&l.taken[finished])
	}
	l.taken = slices.Delete(l.taken, 0, finished)
	var syncErr error
	if sync || l.inForce.Sync == SyncAlways {
		syncErr = l.sync()
	}
	l.update(func() {
		if l.status.WriteErr = err; l.status.Doubt == nil {
			l.status.Done = l.written
		}
	})
	if sync && l.opening != nil && !slices.ContainsFunc(l.taken, func(b batch) bool { return len(b.data.Bytes) > 0 }) {
		return nil // a log that could not be opened has nothing to lose
	}
	return cmp.Or(err, syncErr)
}

// write leaves no torn command behind if it can help it. With no file, because
// the first could not be opened, the commands belong to no log.
func (l *Log) write(b *batch) error {
	if len(b.data.Bytes) == 0 || l.file == nil {
		return nil
	}
	n, err := b.data.CopyTo(l.file, b.torn)
	if err != nil && n > 0 {
		if l.file.Truncate(l.fileSize) == nil {
			return err
		}
		b.torn += n
	}
	l.fileSize += n
	if l.unmeasured += int(n); l.unmeasured >= diskspace.Step {
		l.unmeasured = 0
		l.measureRoom()
	}
	l.update(func() {
		if l.status.Size, l.unsynced = l.status.Size+n, l.unsynced || n > 0; err == nil {
			l.end.Synced = l.fileSize
		}
	})
	return err
}

func (l *Log) finish(b *batch) {
	l.written = max(l.written, b.mark)
	if b.action != nil {
		if err := b.action(); b.done != nil {
			b.done <- err
		}
	}
	b.data.Reset()
	l.update(func() {
		if spare := b.data.Bytes; cap(spare) > 0 && cap(spare) <= maxSpareSize && len(l.spares) < maxSpares {
			l.spares = append(l.spares, spare)
		}
	})
	l.backlog.Add(-b.weight)
}

// Close flushes the log and ends it. It never waits for notify.
func (l *Log) Close() error {
	if !l.takeTurn() {
		return nil
	}
	defer l.endTurn()
	l.update(func() { l.closed = true })
	close(l.stop)
	err := l.drain(true)
	for _, b := range l.taken {
		b.data.Reset()
		if b.done != nil {
			b.done <- ErrClosed
		}
	}
	return errors.Join(err, l.closeFiles())
}
