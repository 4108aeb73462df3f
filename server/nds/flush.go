package nds

import (
	"bytes"
	"io"
	"slices"
	"sync"
	"time"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
)

const (
	// stepKeys is how many keys are dealt with in one hold of the lock.
	stepKeys  = 2048
	stepParts = 8 * stepKeys
	pageBytes = 128 << 10
	busyPause = 5 * time.Millisecond
)

// flush is one attempt at a commit.
type flush struct {
	n *NDS
	e *engine.Engine

	resume   func() (work func(), more bool)
	unlocked func(work func())
	working  sync.Mutex // held during such work, and never while waiting for the engine lock
	inPlace  bool

	waiting, snapshots []func(error)

	walk      *keyspace.Flush
	root      root
	libraries [][]byte
	pages     []part.Locator // the journal with this flush's pages at its end
	page      pageWriter

	// Of the present step.
	batch  batch
	taken  int
	names  []byte
	values []pendingKey // in step with the batch
	trees  []pendingKey
}

// pendingKey is a key whose record must wait until its value has been written.
type pendingKey struct {
	keyRecord
	db     *keyspace.DB
	shared keyspace.Shared
}

func (f *flush) run() error {
	n, e := f.n, f.e
	lapEnds := f.advanceLap()
	for !f.inPlace && (e.Running() != nil || e.Busy != nil || e.Loading && n.open) {
		f.unlocked(func() { time.Sleep(busyPause) })
	}
	f.begin()
	changes, accepted := n.flushed, n.room.accepted
	err := f.writeKeys()
	if err == nil {
		err = f.writeLibraries()
	}
	var dropped int
	if lapEnds {
		dropped = n.journal.lapPages
	}
	if err == nil {
		err = f.commit(f.pages[dropped:])
	}
	if err == nil {
		e.MarkDurable(changes)
		n.room.committed = accepted
		n.deletions.flushed(changes)
		f.land(dropped, lapEnds)
	} else {
		f.abandon()
	}
	for f.walk.End(err != nil) {
		f.unlocked(func() {})
	}
	f.walk = nil
	e.Tier.EndCommit(err == nil)
	e.Tier.FreeRetired()
	return err
}

// begin fixes the moment that the flush commits.
func (f *flush) begin() {
	n, e := f.n, f.e
	f.waiting, f.snapshots = n.waiting, n.snapshotsPending
	n.wanted, n.waiting, n.snapshotsPending = false, nil, nil
	n.flushed, n.lastFlush = e.Changes(), time.Now()
	e.Tier.BeginCommit()
	f.walk, f.pages, f.root = e.Keyspace.Flush(), n.pages, n.root
	f.root.Databases, f.root.LastIdentity = f.walk.Layout, e.Keyspace.LastIdentity()
	f.root.Seed = value.TableSeed()
	f.root.DataVersion, f.root.Aux, f.root.beside = n.dataVersion(), n.position(), n.saves.beside
	if n.files.Libraries != nil {
		f.libraries = n.files.Libraries.Code()
	}
}

func (f *flush) writeKeys() error {
	for more := true; more; {
		f.taken, f.names = 0, f.names[:0]
		for i := 0; more && i < stepKeys && f.taken < stepKeys && !f.batch.full() && f.page.size() < pageBytes; i++ {
			more = f.walk.Step(f.take)
		}
		err := f.writeValues()
		if err == nil {
			err = f.writeTrees(f.trees)
		}
		for _, p := range f.trees {
			f.e.Keyspace.Release(p.shared)
		}
		f.trees = nil
		if err == nil && (f.page.size() >= pageBytes || !more && f.page.size() > 0) {
			f.unlocked(func() { err = f.writePage() })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *flush) take(db *keyspace.DB, name []byte, e keyspace.Entry) {
	ks := f.e.Keyspace
	f.taken++
	r := keyRecord{form: formDeleted, db: db.Identity(), name: name}
	if !e.Exists() {
		f.page.add(&r)
		return
	}
	r.form, r.expiry = formStored, e.Expiry()
	r.ColdValue = keyspace.ColdValue{At: e.Stored(), Length: ks.Len(e), Type: e.Type(), Encoding: e.Encoding()}
	if ks.Tiny(e) {
		r.form, r.content = formTiny, ks.Value(e).Bytes
	}
	if r.form == formTiny || r.At.ID != 0 {
		f.page.add(&r)
		return
	}
	f.names = append(f.names, name...)
	r.name = f.names[len(f.names)-len(name):]
	p := pendingKey{keyRecord: r, db: db}
	switch {
	case ks.Parted(e):
		p.shared = ks.Share(e)
		f.trees = append(f.trees, p)
		f.batch.bytes += ks.Footprint(e)
		return
	case e.Boxed():
		shared := ks.Share(e)
		p.shared = shared
		f.batch.addLarge(ks.Footprint(e), func(w io.Writer) error { return rdb.WriteRecord(w, &shared.Value) })
	default:
		packed := ks.Value(e)
		f.batch.addSmall(rdb.AppendRecord(f.batch.data, &packed))
	}
	f.values = append(f.values, p)
}

// writeValues stores the whole values of a step, and leaves them clean.
func (f *flush) writeValues() (err error) {
	ks, tier := f.e.Keyspace, f.e.Tier
	f.unlocked(func() { err = f.batch.write(tier) })
	for i := range f.values {
		p, at := &f.values[i], f.batch.records[i].at
		if ks.Release(p.shared); at.ID == 0 {
			continue
		}
		tier.Stats.WrittenBytes += int64(at.Size)
		var taken bool
		if p.At, taken = p.db.Clean(ks.Key(p.name), at); !taken {
			tier.Release(at) // it is spared for as long as this commit is the last
		}
		f.page.add(&p.keyRecord)
	}
	clear(f.values)
	f.values = f.values[:0]
	f.batch.reset()
	return err
}

// writePage needs no lock.
func (f *flush) writePage() error {
	at, err := f.e.Tier.Put(true, func(w io.Writer) error { return f.page.writeTo(w, lastOf(f.pages)) })
	if err == nil {
		f.pages = append(f.pages, at)
	}
	return err
}

func lastOf(pages []part.Locator) part.Locator {
	if len(pages) == 0 {
		return part.Locator{}
	}
	return pages[len(pages)-1]
}

func (f *flush) writeLibraries() (err error) {
	if slices.EqualFunc(f.libraries, f.n.libraries, bytes.Equal) {
		return nil
	}
	f.unlocked(func() {
		f.root.Functions, err = f.e.Tier.Put(true, func(w io.Writer) error { return writeLibraries(w, f.libraries) })
	})
	return err
}

func (f *flush) commit(pages []part.Locator) (err error) {
	tier := f.e.Tier
	f.root.Journal, f.root.Pages, f.root.NextID = lastOf(pages), len(pages), tier.NextID()
	f.unlocked(func() {
		var encoded []byte
		if encoded, err = f.root.encode(); err == nil {
			err = tier.Store().Commit(encoded)
		}
		f.n.measureRoom()
	})
	return err
}

// land makes the flush the last commit.
func (f *flush) land(dropped int, lapEnds bool) {
	n := f.n
	n.journal.add(f.page.written)
	if lapEnds {
		n.journal.lapping = false
	}
	f.release(f.pages[:dropped]...)
	if n.root.Functions != f.root.Functions {
		f.release(n.root.Functions)
	}
	n.root, n.pages, n.libraries = f.root, f.pages[dropped:], f.libraries
}

// abandon gives up what only this flush held. It stays on disk until another
// has landed, since a commit that has failed may still be found by a restart.
func (f *flush) abandon() {
	f.release(f.pages[len(f.n.pages):]...)
	if f.n.root.Functions != f.root.Functions {
		f.release(f.root.Functions)
	}
}

func (f *flush) release(records ...part.Locator) {
	for _, at := range records {
		if at.ID != 0 {
			f.e.Tier.Release(at)
		}
	}
}
