package evict

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/rock"
)

const (
	// maxLoading bounds the records that have been asked for and not yet used.
	// One command's needs are never split, so it can be exceeded by as much.
	maxLoading = 12 << 20
	// Records up to cachedRecord are first sought in the page cache, which
	// takes less time than waking a reader.
	cachedRecord = 32 << 10
	// That is for cachedTotal at a time: more would keep other clients waiting.
	cachedTotal = 1 << 20
	blockBytes  = 4 << 10
	// Loads are worth a system call once they come to this much.
	fullBatch = 16 * blockBytes
	// recentWants is how far back Want looks for the same record.
	recentWants = 8
	// maxRounds is how often a command parks before it reads in place instead.
	maxRounds = 8
	// Loads of up to reusedRecord bytes reuse their buffers.
	reusedRecord = 4 << 10
	maxSpare     = 512
)

// A load is a record that is being read, or has been and waits to be used.
// Records never change, so a load cannot go stale: if its entry has moved on to
// another id, nobody asks for it.
type load struct {
	at      part.Locator
	record  []byte
	value   value.Value
	err     error
	waiters []*Ticket
	started time.Time
	pins    int
	part    bool
	done    bool
}

// weight is about what reading the record takes from the disk.
func (l *load) weight() int { return max(l.at.Size, blockBytes) }

// buffer returns room for the record. It needs no lock, which matters for a
// large one.
func (l *load) buffer() []byte {
	// A part keeps its buffer if it stays in memory, so that one must fit.
	if size := l.at.Size; cap(l.record) < size || l.record == nil || l.part && cap(l.record) > size+size/3 {
		if size > chunkSize {
			l.record = make([]byte, size) // unlike Grow, it lets the collector in while it clears
		} else {
			l.record = slices.Grow([]byte{}, size) // with the capacity that the heap sets aside
		}
	}
	l.record = l.record[:l.at.Size]
	return l.record
}

// finish decodes the record. It needs no lock.
func (l *load) finish(err error) {
	if err == nil && !l.part {
		l.value, err = rdb.ParseRecord(l.record)
	}
	if err != nil {
		l.err = unreadable(err)
	}
}

// ErrUnreadable is the cause of every failure to read a value or a part.
var ErrUnreadable = errors.New("cannot read the value from disk")

func unreadable(err error) error { return fmt.Errorf("%w: %w", ErrUnreadable, err) }

// blamed is an ErrUnreadable that names its key.
type blamed struct{ error }

func (b blamed) Unwrap() error { return b.error }

// Unblamed reports whether an error is an ErrUnreadable that names no key.
func Unblamed(err error) bool {
	_, named := errors.AsType[blamed](err)
	return !named && errors.Is(err, ErrUnreadable)
}

// Blame adds a key's name to an error that is Unblamed.
func Blame(err error, key []byte, db int) error {
	if Unblamed(err) {
		return blamed{fmt.Errorf("%w (key %.200q in database %d)", err, key, db)}
	}
	return err
}

type want struct {
	at    part.Locator
	part  bool
	until uint64 // the turn of the last command that needs it
}

type pin struct {
	load *load
	turn uint64
}

// A Ticket is one client's claim on loads. What was loaded for a command stays
// in memory until that command has run.
type Ticket struct {
	// Wake is called, under the engine lock, when the client can go on.
	Wake func()

	turn    uint64 // counts the client's commands
	wants   []want
	wanted  int // bytes
	pins    []pin
	waiting int
	rounds  int      // how often the present command has parked
	keys    []uint64 // that it keeps from being evicted
}

// Want notes that the command so many places ahead needs a record.
func (tk *Ticket) Want(at part.Locator, isPart bool, ahead int) {
	turn := tk.turn + uint64(ahead)
	if ahead > 0 { // the pops of a pipeline all name the same nodes
		for i := max(len(tk.wants)-recentWants, 0); i < len(tk.wants); i++ {
			if w := &tk.wants[i]; w.at.ID == at.ID {
				w.until = turn
				return
			}
		}
	}
	tk.wants = append(tk.wants, want{at, isPart, turn})
	tk.wanted += at.Size
}

// Turn counts the commands that the client has finished.
func (tk *Ticket) Turn() uint64 { return tk.turn }

// Wanted is the size of the records noted since the last Ready or Load.
func (tk *Ticket) Wanted() int { return tk.wanted }

// Retrying reports whether the present command has already parked.
func (tk *Ticket) Retrying() bool { return tk.rounds > 0 }

func (tk *Ticket) clearWants() { tk.wants, tk.wanted = tk.wants[:0], 0 }

type loader struct {
	loads    map[uint64]*load
	loading  int // bytes in loads
	spare    []*load
	queued   []*load   // for the readers, at the next Dispatch
	tried    int       // how many of those LoadCached has left
	gathered int       // the weight of the claims on the others
	line     []*Ticket // wait for loading to fall
	awaiting map[uint64]int
	reader   recordReader // for use under the lock
	cached   []*load
	reads    readQueue

	diskVisit  int64 // the count of visits to keys when one last read a page
	unreadable part.Locator
}

// Ready reports whether the present command can run now. If not, the caller
// may add the wants of later commands, and must call Load.
func (t *Tier) Ready(tk *Ticket) bool {
	for _, w := range tk.wants {
		if l := t.loads[w.at.ID]; (l == nil || !l.done) && tk.rounds < maxRounds {
			return false
		}
	}
	tk.clearWants()
	return true
}

// BatchFull reports whether enough loads have gathered to call LoadCached.
func (t *Tier) BatchFull() bool { return t.gathered >= fullBatch }

// LoadCached finishes those of the started loads that need no waiting, and wakes
// their tickets. The others are left for Dispatch. It returns about how much it
// has read.
func (t *Tier) LoadCached() (bytes int) {
	r, untried := &t.reader, t.queued[t.tried:]
	r.reqs, t.cached, t.queued = r.reqs[:0], t.cached[:0], t.queued[:t.tried]
	for _, l := range untried {
		if l.at.Size > cachedRecord || bytes >= cachedTotal {
			t.queued = append(t.queued, l)
			continue
		}
		bytes += l.weight()
		t.cached, r.reqs = append(t.cached, l), append(r.reqs, rock.Request{ID: l.at.ID, Into: l.buffer()})
	}
	if len(t.cached) > 0 {
		r.ReadCached(r.reqs)
		now := time.Now()
		for i, l := range t.cached {
			if r.reqs[i].Err != nil {
				t.queued = append(t.queued, l)
				continue
			}
			l.finish(nil)
			t.complete(l, now)
		}
	}
	t.tried, t.gathered = len(t.queued), 0
	return bytes
}

// Load starts reading what a ticket wants, and has it woken when all is there.
// The present command's keys are given so that, from its second round on, those
// in memory stay there: otherwise it could chase evictions for ever.
func (t *Tier) Load(tk *Ticket, keys []keyspace.Key) {
	if tk.rounds++; tk.rounds > 1 {
		for _, k := range keys {
			tk.keys = append(tk.keys, k.Hash())
			t.awaiting[k.Hash()]++
		}
	} else if t.Congested() {
		t.unpin(tk, ^uint64(0))
		t.line = append(t.line, tk)
		t.serveLine()
		return
	}
	t.start(tk)
}

// Congested reports whether a new load would have to wait for others to be used.
func (t *Tier) Congested() bool { return t.loading >= maxLoading || len(t.line) > 0 }

func (t *Tier) awaited(e keyspace.Entry) bool {
	return len(t.awaiting) > 0 && t.awaiting[t.ks.Key(e.Key()).Hash()] > 0
}

func (t *Tier) start(tk *Ticket) {
	now := time.Now()
	for _, w := range tk.wants {
		l := t.loads[w.at.ID]
		if l == nil {
			l = t.newLoad(w)
			l.started = now
			l.pins++ // the reader's
			t.queued = append(t.queued, l)
		}
		l.pins++
		tk.pins = append(tk.pins, pin{l, w.until})
		if !l.done {
			l.waiters = append(l.waiters, tk)
			tk.waiting++
			t.gathered += l.weight()
		}
	}
	tk.clearWants()
	if tk.waiting == 0 {
		tk.Wake()
	}
}

func (t *Tier) serveLine() {
	for len(t.line) > 0 && t.loading < maxLoading {
		tk := t.line[0]
		t.line[0], t.line = nil, t.line[1:]
		t.start(tk)
	}
}

// Dispatch hands the loads that have been started to the readers. Calling it
// once for each hold of the lock is what gathers them into batches.
func (t *Tier) Dispatch() {
	t.ks.Parts.Recycle()
	t.tried, t.gathered = 0, 0
	if len(t.queued) > 0 {
		t.reads.push(t.queued)
		t.queued = t.queued[:0]
	}
}

// complete publishes a load that is finished.
func (t *Tier) complete(l *load, now time.Time) {
	l.done = true
	t.Stats.ReadLatency.Add(now.Sub(l.started))
	for _, tk := range l.waiters {
		if tk.waiting--; tk.waiting == 0 {
			tk.Wake()
		}
	}
	clear(l.waiters)
	if l.pins--; l.pins == 0 {
		t.dropLoad(l)
	}
}

// Advance ends the present command's claims.
func (t *Tier) Advance(tk *Ticket) {
	tk.turn++
	if len(tk.pins) > 0 || tk.rounds > 0 {
		t.endClaims(tk, tk.turn)
	}
}

// Abandon ends all of a ticket's claims, for a client that is going to wait
// for something else or has gone.
func (t *Tier) Abandon(tk *Ticket) {
	tk.clearWants()
	if len(tk.pins) > 0 || tk.rounds > 0 {
		t.endClaims(tk, ^uint64(0))
	}
}

func (t *Tier) endClaims(tk *Ticket, before uint64) {
	for _, hash := range tk.keys {
		if t.awaiting[hash]--; t.awaiting[hash] == 0 {
			delete(t.awaiting, hash)
		}
	}
	tk.rounds, tk.keys = 0, nil
	t.unpin(tk, before)
	t.serveLine()
}

func (t *Tier) unpin(tk *Ticket, before uint64) {
	tk.pins = slices.DeleteFunc(tk.pins, func(p pin) bool {
		if p.turn >= before {
			return false
		}
		if p.load.pins--; p.load.pins == 0 {
			t.dropLoad(p.load)
		}
		return true
	})
}

func (t *Tier) newLoad(w want) (l *load) {
	if n := len(t.spare); n > 0 {
		l, t.spare = t.spare[n-1], t.spare[:n-1]
	} else {
		l = new(load)
	}
	*l = load{at: w.at, part: w.part, record: l.record, waiters: l.waiters[:0]}
	if w.part && w.at.Size > reusedRecord {
		l.record = t.ks.Parts.Spare(w.at.Size)
	}
	t.loads[w.at.ID] = l
	t.loading += w.at.Size
	t.Charge(ForTransit, int64(w.at.Size))
	return l
}

// unlist makes a load unavailable, once it is over or its bytes have an owner.
func (t *Tier) unlist(l *load) {
	if t.loads[l.at.ID] == l {
		delete(t.loads, l.at.ID)
		t.loading -= l.at.Size
		t.Charge(ForTransit, -int64(l.at.Size))
	}
}

func (t *Tier) dropLoad(l *load) {
	t.unlist(l)
	l.value = value.Value{}
	if cap(l.record) > reusedRecord {
		t.governor.moved(int64(cap(l.record)))
		l.record = nil
	}
	if len(t.spare) < maxSpare {
		t.spare = append(t.spare, l)
	}
}
