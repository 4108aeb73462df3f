package nds

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"go.uber.org/zap"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/rock"
)

// Format 1 kept a long string or a big set, hash or sorted set as one record, and the others as
// skeletons. A start turns those into trees, which makes their keys dirty. Until
// a flush has committed them the old records stay, so a crash only repeats the work.

// oldKey is a key that format 2 would store in another way.
type oldKey struct {
	db   *keyspace.DB
	name []byte
}

// tooLargeToBeWhole reports a record that has to become a tree before it is used.
func (r *keyRecord) tooLargeToBeWhole(pool *part.Pool) bool {
	if r.Type == value.TypeString {
		return r.form == formStored && r.Length > value.MaxWholeString(pool)
	}
	isTable := r.Encoding == value.Hashtable || r.Encoding == value.Skiplist
	return r.form == formStored && isTable && !value.FitsWhole(r.At.Size, r.Length)
}

func (r *replayer) noteIfOld(db *keyspace.DB, record *keyRecord) {
	if record.tooLargeToBeWhole(r.n.e.Env.Parts) || record.form == formParted {
		r.old = append(r.old, oldKey{db, bytes.Clone(record.name)})
	}
}

// migrate follows the replay. A damaged value stays as it is, and an error to its readers.
func (r *replayer) migrate() error {
	e := r.n.e
	if len(r.old) == 0 {
		return nil
	}
	e.Log.Info("Converting big values to NDS format 2", zap.Int("keys", len(r.old)))
	for _, old := range r.old {
		k := e.Keyspace.Key(old.name)
		entry := old.db.Find(k)
		expiry := entry.Expiry()
		if !entry.Cold() {
			old.db.SetExpiry(k, expiry) // which only makes it dirty
			continue
		}
		switch v, err := r.decodeRecord(entry.Stored()); {
		case err == nil:
			old.db.Put(k, &v, expiry)
		case errors.Is(err, rock.ErrCorrupt) || errors.Is(err, rock.ErrNotFound):
			e.Log.Error("Cannot convert a damaged value: see redrock check-nds", zap.Error(evict.Blame(err, old.name, old.db.ID())))
		default:
			return fmt.Errorf("cannot convert key %.64q to format 2: %w", old.name, err)
		}
	}
	r.n.request(nil)
	return nil
}

// decodeRecord reads a record of any size as a load would, within the memory limit.
func (r *replayer) decodeRecord(at part.Locator) (value.Value, error) {
	pacer := r.n.files.NewPacer(&chunkReader{reader: r.reader, rest: at}, r.keepLock)
	d := rdb.NewStreamDecoder(pacer, int64(at.Size), &r.n.e.Env)
	d.OnStep = pacer.Step
	v := d.Value(rdb.Kind(d.Byte()))
	return v, d.Err()
}

// chunkReader reads a record one id at a time. It needs no lock.
type chunkReader struct {
	reader *evict.PartReader
	rest   part.Locator
	chunk  []byte
}

func (c *chunkReader) Read(buf []byte) (n int, err error) {
	if len(c.chunk) == 0 {
		if c.rest.Size == 0 {
			return 0, io.EOF
		}
		size := min(c.rest.Size, evict.SmallRecord)
		if c.chunk, err = c.reader.ReadRecord(part.Locator{ID: c.rest.ID, Size: size}); err != nil {
			return 0, err
		}
		c.rest = part.Locator{ID: c.rest.ID + 1, Size: c.rest.Size - size}
	}
	n = copy(buf, c.chunk)
	c.chunk = c.chunk[n:]
	return n, nil
}
