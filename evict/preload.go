package evict

import (
	"bytes"
	"cmp"
	"slices"

	"redrock/internal/keyspace"
	"redrock/internal/part"
)

// A preloaded is a value or a part that Preload has a hold on.
type preloaded struct {
	load
	db   int
	name []byte
	ref  part.Ref
}

type preloader struct {
	t       *Tier
	reader  *PartReader
	ceiling func() int64
	batch   []preloaded
	bytes   int64
	err     error
}

// Preload brings cold values and parts into memory, as many as fit without
// waking the sweeper or taking used memory past the ceiling. It releases the
// engine lock for each read. The error is that of some unreadable record.
func (t *Tier) Preload(ceiling func() int64) error {
	p := &preloader{t: t, reader: t.NewPartReader(), ceiling: ceiling}
	t.preloading = true
	defer func() { t.preloading = false }()
	var entries []keyspace.Entry
	steps := 0
	for db := range t.ks.DBs() {
		for cursor, more := uint64(0), true; more && p.goOn(&steps); more = cursor != 0 {
			entries, cursor = t.ks.DB(db).Scan(entries[:0], cursor)
			for _, e := range entries {
				if e.Cold() {
					p.add(preloaded{load: load{at: e.Stored()}, db: db, name: bytes.Clone(e.Key())})
				}
			}
		}
	}
	for ref := part.Ref(1); ref <= t.ks.Parts.LastRef() && p.goOn(&steps); ref++ {
		if state := t.ks.Parts.State(ref); state.Data == nil && state.At.ID != 0 {
			p.add(preloaded{load: load{at: state.At, part: true}, ref: ref})
		}
	}
	p.read()
	return p.err
}

func (p *preloader) room() int64 {
	return min(-p.t.excess(), p.ceiling()-p.t.Used()) - p.bytes
}

// goOn reads the batch when it is due, and reports whether there is room for more.
func (p *preloader) goOn(steps *int) bool {
	if *steps++; *steps%stepItems == 0 || p.bytes >= batchSize || len(p.batch) >= stepItems {
		p.read()
	}
	return p.room() > minCache/4 && !p.t.stopped()
}

func (p *preloader) add(item preloaded) {
	if size := int64(item.at.Size); size+size/4 < p.room() {
		p.t.Retain(item.at)
		p.batch, p.bytes = append(p.batch, item), p.bytes+size
	}
}

func (p *preloader) read() {
	t := p.t
	t.lock.Unlock()
	slices.SortFunc(p.batch, func(a, b preloaded) int { return cmp.Compare(a.at.ID, b.at.ID) })
	for i := range p.batch {
		item := &p.batch[i]
		if item.record, item.err = p.reader.ReadRecord(item.at); item.err == nil {
			item.finish(nil)
		}
	}
	t.lock.Lock()
	for i := range p.batch {
		p.keep(&p.batch[i])
		t.Release(p.batch[i].at)
	}
	clear(p.batch)
	p.batch, p.bytes = p.batch[:0], 0
}

func (p *preloader) keep(item *preloaded) {
	ks := p.t.ks
	switch {
	case item.err != nil:
		p.err = item.err
		p.t.noteReadError(item.err)
	case item.part:
		if state := ks.Parts.State(item.ref); state.Data == nil && state.At == item.at {
			ks.Parts.Warm(item.ref, item.record)
		}
	default:
		db, k := ks.DB(item.db), ks.Key(item.name)
		if e := db.Find(k); e.Exists() && e.Cold() && e.Stored() == item.at {
			item.value.Encoding = e.Encoding()
			db.Warm(k, e, &item.value)
		}
	}
}
