package evict

import (
	"cmp"
	"time"

	"go.uber.org/zap"

	"redrock/internal/nudge"
	"redrock/internal/resp"
)

// Purpose says what memory outside the keyspace is for.
type Purpose int

// The purposes that other parts of the server report through Charge.
const (
	ForClients     Purpose = iota // client state; buffers count themselves
	ForScripts                    // cached scripts and functions
	ForReplication                // backlog and replica buffers
	ForLog                        // append-log bytes not yet written
	ForTransit                    // records on their way to or from the disk
	ForOther
	purposes
)

const (
	// minCache and maxCache bound the values that stay in memory even when
	// keys alone fill the limit, so that the server does not thrash.
	minCache = 64 << 10
	maxCache = 8 << 20
	// maxHeadroom bounds the gap between starting to evict and holding writers.
	maxHeadroom = 8 << 20
)

type memory struct {
	charged  [purposes]int64
	charges  int64
	peak     int64
	lent     int64 // to the store
	keysOver bool

	held      []*Ticket // writers that wait for room
	heldSince time.Time
}

// Charge counts memory against the limit; a negative size gives it back.
func (t *Tier) Charge(p Purpose, size int64) {
	t.charged[p] += size
	t.charges += size
}

// Charged returns the memory counted for one purpose.
func (t *Tier) Charged(p Purpose) int64 { return t.charged[p] }

// Fixed is the memory that no eviction can free.
func (t *Tier) Fixed() int64 {
	return t.ks.FixedBytes() + t.charges + resp.BufferBytes() + t.ledger.memory.Load()
}

// Used is used_memory: every byte that counts against the limit.
func (t *Tier) Used() int64 { return t.Fixed() + t.ks.MovableBytes() }

// Peak is the highest Used that has been seen.
func (t *Tier) Peak() int64 {
	t.peak = max(t.peak, t.Used())
	return t.peak
}

// ResetStats clears the counters and the peak.
func (t *Tier) ResetStats() { t.Stats, t.peak = Stats{}, 0 }

// budget is how many bytes of values may stay in memory. It leaves a sliver of
// the limit for the command that crosses it.
func (t *Tier) budget() int64 {
	fixed, s := t.Fixed(), &t.settings
	budget := max(s.Limit-s.Limit/64-fixed-t.governor.overdraft, min(max(s.Limit/8, minCache), maxCache))
	if s.MaxMemory > 0 {
		budget = min(budget, max(s.MaxMemory-s.MaxMemory/64-fixed, minCache))
	}
	return budget
}

// excess is how far values are above the mark at which the sweeper starts.
func (t *Tier) excess() int64 {
	budget := t.budget()
	return t.ks.MovableBytes() - budget + headroom(budget)
}

func headroom(budget int64) int64 { return min(budget/8, maxHeadroom) }

// Full reports whether writers must wait for the sweeper, and wakes the sweeper
// in good time before they must.
func (t *Tier) Full() bool {
	budget := t.budget()
	over := t.ks.MovableBytes() - budget
	if !t.sweeping && over+headroom(budget) > 0 {
		t.sweeping = true
		nudge.Send(t.kick)
	}
	return over > 0
}

// Hold has a ticket woken once the tier is no longer Full, or has failed to
// make room; see WriteError.
func (t *Tier) Hold(tk *Ticket) {
	if len(t.held) == 0 {
		t.heldSince = time.Now()
	}
	t.held = append(t.held, tk)
}

// HeldWriters counts the clients that wait for room.
func (t *Tier) HeldWriters() int { return len(t.held) }

// WriteError is the reason why values cannot go to disk at present, or nil.
func (t *Tier) WriteError() error { return t.writeErr }

func (t *Tier) releaseWriters() {
	if len(t.held) == 0 || t.Full() && t.writeErr == nil {
		return
	}
	t.Stats.HeldBack += time.Since(t.heldSince)
	for _, tk := range t.held {
		tk.Wake()
	}
	clear(t.held)
	t.held = t.held[:0]
}

// WaitForRoom is for a goroutine that fills the keyspace, such as a loader. It
// releases the engine lock while the tier is Full.
func (t *Tier) WaitForRoom() error {
	for t.Full() {
		if t.writeErr != nil {
			return t.writeErr
		}
		room := make(chan struct{})
		t.Hold(&Ticket{Wake: func() { close(room) }})
		t.lock.Unlock()
		<-room
		t.lock.Lock()
	}
	return nil
}

// KeysOverLimit reports whether what cannot go to disk is by itself more than
// the limit.
func (t *Tier) KeysOverLimit() bool { return t.ks.FixedBytes() > t.settings.Limit }

func (t *Tier) reviewKeysOverLimit() {
	over := t.KeysOverLimit()
	if over && !t.keysOver {
		t.log.Warn("Keys alone need more memory than maxrockmem, so the limit cannot hold: raise maxrockmem or delete keys",
			zap.Int64("key_bytes", t.ks.FixedBytes()), zap.Int64("maxrockmem", t.settings.Limit))
	}
	t.keysOver = over
}

// reviewLoan lets the indexes of a large store, which make every cold read
// quick, take the place of values: up to an eighth of the limit.
func (t *Tier) reviewLoan() {
	s := &t.settings
	lent := t.store.Lend(min(s.Limit, cmp.Or(s.MaxMemory, s.Limit)) / 8)
	t.Charge(ForOther, lent-t.lent)
	t.lent = lent
}
