package nds

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"redrock/evict"
	"redrock/internal/atomicfile"
	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
	"redrock/server/persist"
)

// salvager writes the keys that a checker finds whole as an RDB file. It is the
// disk of their parts.
type salvager struct {
	noHolders
	remains
	file *rdb.Writer
	env  *value.Env
}

// runInto is run with a salvage. A file that is there already keeps a second name.
func (c *checker) runInto(folder, target string) error {
	store, storeErr := os.Stat(folder)
	if place, err := os.Stat(filepath.Dir(target)); err == nil && storeErr == nil && os.SameFile(place, store) {
		return fmt.Errorf("%s is inside the store, which must stay as it is: choose another folder", target)
	}
	file := atomicfile.New(fmt.Sprintf("%s.tmp-%d", target, os.Getpid()))
	err := file.Fill(target, func() error {
		c.salvage = newSalvager(c.remains, file)
		if err := c.run(); err != nil {
			return err
		}
		if err := c.salvage.file.Close(); err != nil {
			return err
		}
		return c.keepAside(target)
	})
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", target, err)
	}
	return nil
}

func (c *checker) keepAside(path string) error {
	mark, err := persist.MarkOf(path)
	if err != nil || mark == (persist.Mark{}) {
		return err
	}
	kept, err := persist.KeepAside(path, mark)
	if err == nil {
		c.say("The file that was at %s is now %s.", path, kept)
	}
	return err
}

func newSalvager(from remains, out io.Writer) *salvager {
	s := &salvager{remains: from}
	s.env = &value.Env{Parts: &part.Pool{Disk: s}}
	s.file = rdb.NewWriter(out, rdb.WriterOptions{Parts: s.env.Parts, Compress: true, Checksum: true})
	s.file.Aux("redis-ver", engine.RedisVersion)
	return s
}

// FetchPart implements part.Disk.
func (s *salvager) FetchPart(at part.Locator, _ part.Kind, _ uint32) (data []byte, keep bool, err error) {
	data, err = s.read(at)
	return data, false, err
}

func (s *salvager) functions(libraries [][]byte) {
	for _, code := range libraries {
		s.file.Function(code)
	}
}

func (s *salvager) key(db int, r *keyRecord) error {
	key := rdb.NewKey(db, r.name)
	if r.expiry != keyspace.NoExpiry {
		key.ExpireAt = r.expiry
	}
	switch {
	case r.form == formTiny:
		return s.file.Value(key, &value.Value{Bytes: r.content, Type: r.Type, Encoding: r.Encoding})
	case r.form == formParted || r.form == formTrees:
		v, err := decodeParted(r, s.env, records{func(part.Locator) error { return nil }, s.read})
		if err != nil {
			return err
		}
		defer v.Release()
		return s.file.Value(key, &v)
	case r.At.Size > evict.SmallRecord:
		return s.file.StreamRecord(key, func(w io.Writer) error { return s.copyTo(w, r.At) })
	default:
		record, err := s.read(r.At)
		if err != nil {
			return err
		}
		return s.file.Record(key, record)
	}
}
