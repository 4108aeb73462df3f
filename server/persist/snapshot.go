package persist

import (
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
)

// Purpose says who reads a snapshot.
type Purpose int

// The purposes.
const (
	ForFile    Purpose = iota
	ForReplica         // shown as a background save, as in Redis
	ForLog             // the base of the append-only log
)

// errCancelled is the error of a Write that was cancelled.
var errCancelled = errors.New("the snapshot was cancelled")

// Snapshot is the data of one moment, waiting to be written as an RDB stream.
// It must end in one Write or Discard.
type Snapshot struct {
	p       *RDB
	source  *evict.Snapshot
	purpose Purpose
	began   time.Time
	still   bool
	noKeys  bool
	delayed bool // by rdb-key-save-delay

	options   rdb.WriterOptions
	aux       Aux
	libraries [][]byte
	sizes     []databaseSize
	clock     keyspace.Clock
	withUse   bool // idle times or frequencies are saved

	total     int64
	written   atomic.Int64
	cancelled atomic.Bool
}

type databaseSize struct{ db, keys, expires int }

// Begin fixes the present moment, or returns nil if another snapshot is running.
// The caller then calls Write without the engine lock.
func (p *RDB) Begin(purpose Purpose, aux Aux) *Snapshot {
	source := p.e.Tier.Snapshot()
	if source == nil {
		return nil
	}
	p.walking = p.describe(source, purpose, aux)
	p.walking.delayed = true
	return p.walking
}

// BeginStill is Begin for a caller that keeps the engine lock until Write has
// returned. It works beside another snapshot.
func (p *RDB) BeginStill(purpose Purpose, aux Aux) *Snapshot {
	s := p.describe(p.e.Tier.StillSnapshot(), purpose, aux)
	s.still = true
	return s
}

func (p *RDB) describe(source *evict.Snapshot, purpose Purpose, aux Aux) *Snapshot {
	e, config := p.e, p.e.Config
	s := &Snapshot{
		p: p, source: source, purpose: purpose, began: time.Now(), clock: e.Keyspace.Clock,
		options: rdb.WriterOptions{Parts: source, Compress: config.RDBCompression, Checksum: config.RDBChecksum},
		withUse: config.MaxMemoryPolicy.LFU() || config.MaxMemoryPolicy.LRU(),
	}
	source.AfterGroup = s.checkCancelled
	s.aux = Aux{
		"redis-ver": engine.RedisVersion, "redis-bits": strconv.Itoa(strconv.IntSize), "redrock-ver": e.Version,
		"ctime": strconv.FormatInt(s.began.Unix(), 10), auxUsedMemory: strconv.FormatInt(e.Tier.Used(), 10), "aof-base": "0",
	}
	if purpose == ForLog {
		s.aux["aof-base"] = "1"
	}
	maps.Copy(s.aux, aux)
	if p.Libraries != nil {
		s.libraries = p.Libraries.Code()
	}
	for id, db := range e.Keyspace.DBs() {
		if db.Len() > 0 {
			s.sizes = append(s.sizes, databaseSize{id, db.Len(), db.Expiring()})
			s.total += int64(db.Len())
		}
	}
	return s
}

const auxUsedMemory = "used-mem"

// Omit leaves the keys or the functions out of the stream. It precedes Write.
func (s *Snapshot) Omit(keys, functions bool) {
	if s.noKeys = keys; functions {
		s.libraries = nil
	}
}

// Cancel makes Write fail soon with errCancelled. Any goroutine may call it.
func (s *Snapshot) Cancel() { s.cancelled.Store(true) }

func (s *Snapshot) checkCancelled() error {
	if s.cancelled.Load() {
		return errCancelled
	}
	return nil
}

// Write writes the whole stream, in pieces large enough to need no buffer, and
// ends the snapshot.
func (s *Snapshot) Write(out io.Writer) error {
	defer s.Discard()
	return s.WriteRDB(out)
}

// Discard ends a snapshot that will not be written. It is called as Write is.
func (s *Snapshot) Discard() {
	s.source.Close()
	if !s.still {
		s.p.e.Do(func() {
			if s.p.walking == s {
				s.p.walking = nil
			}
		})
	}
}

// PeakBytes is the most memory that old versions of changed values have taken.
func (s *Snapshot) PeakBytes() int64 { return s.source.PeakBytes() }

// WriteRDB is Write that leaves the call of Discard to the caller.
func (s *Snapshot) WriteRDB(out io.Writer) error {
	w := rdb.NewWriter(out, s.options)
	for _, name := range slices.Sorted(maps.Keys(s.aux)) {
		w.Aux(name, s.aux[name])
	}
	for _, size := range s.sizes {
		w.Expect(size.db, size.keys, size.expires)
	}
	return s.WriteKeys(w)
}

// A KeyWriter gives a snapshot its format, as rdb.Writer does.
type KeyWriter interface {
	Function(code []byte)
	Value(key rdb.Key, v *value.Value) error
	Record(key rdb.Key, record []byte) error
	Close() error
}

// Parts is where a KeyWriter reads the parts of values.
func (s *Snapshot) Parts() part.Source { return s.source }

// WriteKeys is WriteRDB for any format.
func (s *Snapshot) WriteKeys(w KeyWriter) error {
	for _, code := range s.libraries {
		w.Function(code)
	}
	if s.noKeys {
		return w.Close()
	}
	for {
		items, err := s.source.Next()
		if err != nil {
			return err
		}
		if len(items) == 0 {
			return w.Close()
		}
		for i := range items {
			if err := s.writeItem(w, &items[i]); err != nil {
				return err
			}
		}
	}
}

func (s *Snapshot) writeItem(w KeyWriter, item *evict.Item) error {
	if s.pause(s.written.Add(1)); s.cancelled.Load() {
		return errCancelled
	}
	key := rdb.NewKey(item.DB, item.Key)
	if item.Expiry != keyspace.NoExpiry {
		key.ExpireAt = item.Expiry
	}
	if s.withUse && s.clock.LFU {
		key.Frequency = s.clock.Frequency(item.Stamp)
	} else if s.withUse {
		key.Idle = int64(s.clock.Idle(item.Stamp) / time.Second)
	}
	if item.Record != nil {
		return w.Record(key, item.Record)
	}
	return item.Blame(w.Value(key, &item.Value))
}

// pause obeys rdb-key-save-delay, and notices a change of it.
func (s *Snapshot) pause(keys int64) {
	for slept := time.Duration(0); s.delayed && !s.cancelled.Load(); slept += delaySlice {
		left := keyDelay(s.p.saveDelay.Load(), keys) - slept
		if left <= 0 {
			return
		}
		time.Sleep(min(left, delaySlice))
	}
}
