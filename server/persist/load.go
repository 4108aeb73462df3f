package persist

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"go.uber.org/zap"

	"redrock/internal/keyspace"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
)

// maxAuxFields bounds what is kept of a stream that is nothing but facts.
const maxAuxFields = 256

// ErrStopped is the cause when the server shuts down during a load.
var ErrStopped = errors.New("the server is shutting down")

var errDuplicateKey = errors.New("the key appears twice")

// Mode says what a load does with the data that is there.
type Mode int

// The modes.
const (
	// Add refuses a key or a library that exists. A failure leaves what has been loaded.
	Add Mode = iota
	// Merge is Add that overwrites them.
	Merge
	// Swap loads out of sight, and replaces all data and functions only if the
	// whole stream is good. Meanwhile both sets of keys are in memory.
	Swap
)

// LoadOptions say how a stream is loaded.
type LoadOptions struct {
	Mode Mode
	// KeepExpired loads keys whose time has passed, as a log's base must. A
	// replica and an offline server always do.
	KeepExpired bool
	// KeepLock is for a load inside a command. Without it the engine lock is
	// released at short intervals, and for every wait.
	KeepLock bool
}

// Loaded describes a stream that has been loaded.
type Loaded struct {
	Aux           Aux
	Keys, Expired int64
	// Size is the length of the RDB data, and Unread is what was taken from the
	// stream beyond it.
	Size   int64
	Unread []byte
}

// LoadFile is Load for a file, which its errors name.
func (p *RDB) LoadFile(path string, options LoadOptions) (Loaded, error) {
	file, size, err := openFile(path)
	if err != nil {
		return Loaded{}, err
	}
	defer file.Close()
	loaded, err := p.Load(file, size, options)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return loaded, err
}

func openFile(path string) (*os.File, int64, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	if !stat.Mode().IsRegular() {
		return nil, 0, fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.Open(path)
	return file, stat.Size(), err
}

// Load reads an RDB stream of a size, or of rdb.UnknownSize, and moves values
// to disk as it goes. Unless the mode is Swap or the lock is kept, the caller
// must have called StartLoading.
func (p *RDB) Load(in io.Reader, size int64, options LoadOptions) (Loaded, error) {
	e, began := p.e, time.Now()
	l := &loader{Pacer: p.NewPacer(in, options.KeepLock), options: options, loaded: Loaded{Aux: Aux{}}, dbs: e.Keyspace.DBs()}
	l.options.KeepExpired = options.KeepExpired || e.Replica || e.Config.Offline
	if options.Mode == Swap {
		l.dbs = make([]*keyspace.DB, len(l.dbs))
		for id := range l.dbs {
			l.dbs[id] = e.Keyspace.NewDB(id)
		}
	}
	d := rdb.NewStreamDecoder(l, size, &e.Env)
	d.OnStep = l.Step
	summary, err := d.File(l, e.Config.RDBChecksum)
	if err == nil {
		err = l.restoreLibraries()
	}
	if options.Mode == Swap {
		l.endSwap(err == nil)
	}
	if err != nil {
		return Loaded{}, err
	}
	l.loaded.Size, l.loaded.Unread = d.Offset(), d.Unread()
	p.lastLoad = Loaded{Keys: l.loaded.Keys, Expired: l.loaded.Expired}
	e.Log.Info("Done loading RDB", zap.Int64("keys", l.loaded.Keys), zap.Int64("expired", l.loaded.Expired),
		zap.Int("empty", summary.EmptyKeys), zap.Int("version", summary.Version), zap.Duration("took", time.Since(began)))
	for _, hook := range p.AfterLoad {
		hook(l.loaded)
	}
	return l.loaded, nil
}

// loader is the io.Reader and the rdb.Receiver of one load.
type loader struct {
	*Pacer
	options   LoadOptions
	dbs       []*keyspace.DB
	libraries [][]byte
	loaded    Loaded
}

func (l *loader) Aux(name, text string) error {
	if len(l.loaded.Aux) < maxAuxFields {
		l.loaded.Aux[name] = text
	}
	if name == auxUsedMemory {
		l.p.loading.usedMemory, _ = strconv.ParseInt(text, 10, 64) // it is only shown
	}
	return nil
}

func (l *loader) Function(code []byte) error {
	l.libraries = append(l.libraries, code)
	return nil
}

func (l *loader) restoreLibraries() error {
	switch libraries := l.p.Libraries; {
	case libraries != nil && l.options.Mode == Add:
		return libraries.Add(l.libraries)
	case libraries != nil:
		return libraries.Restore(l.libraries, l.options.Mode == Swap)
	case len(l.libraries) > 0:
		return errors.New("the data holds functions, which this server cannot run")
	}
	return nil
}

func (l *loader) Key(key rdb.Key, v *value.Value) error {
	switch {
	case key.DB >= len(l.dbs):
		v.Release()
		return fmt.Errorf("it is in database %d and this server has %d: raise the databases setting", key.DB, len(l.dbs))
	case key.ExpireAt != rdb.Absent && key.ExpireAt < l.e.Now() && !l.options.KeepExpired:
		v.Release()
		l.loaded.Expired++
	case !l.store(key, v) && l.options.Mode != Merge:
		return errDuplicateKey
	default:
		l.loaded.Keys++
	}
	return l.AfterKey(l.loaded.Keys)
}

func (l *loader) store(key rdb.Key, v *value.Value) (created bool) {
	db, k, expiry := l.dbs[key.DB], l.e.Keyspace.Key(key.Name), keyspace.NoExpiry
	if key.ExpireAt != rdb.Absent {
		expiry = key.ExpireAt
	}
	if len(v.Bytes) > rdb.WindowSize {
		created = db.Adopt(k, v, expiry)
	} else {
		created = db.Put(k, v, expiry)
	}
	if stamp, ok := l.e.Keyspace.Clock.Restored(key.Idle, key.Frequency); ok {
		db.Find(k).SetStamp(stamp)
	}
	return created
}

func (l *loader) endSwap(good bool) {
	if good {
		l.e.Flush(engine.AllDatabases, true)
	}
	for _, db := range l.dbs {
		if good {
			l.e.Replace(db)
		} else {
			l.e.Keyspace.Retire(db)
		}
	}
	l.e.Tier.FreeRetired()
}

// Empty removes all keys and functions, ahead of a load.
func (p *RDB) Empty(async bool) error {
	p.e.Flush(engine.AllDatabases, async)
	if p.Libraries == nil {
		return nil
	}
	return p.Libraries.Restore(nil, true)
}
