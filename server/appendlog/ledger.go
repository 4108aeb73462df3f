package appendlog

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/internal/atomicfile"
	"redrock/server/persist"
)

// ledgerVersion begins the ledger's file, and a JSON object follows.
const ledgerVersion = "1 "

// A record says how a log stands to the RDB files beside it, so that a start can
// tell which has the newest data. The times of the files cannot: a clean stop saves
// after the last write to the log, and a copy of the folder changes them all.
type record struct {
	// Files are the RDB files that have nothing which the log lacks.
	Files []knownFile `json:"files"`
	// Closed is the digest of the log as it was closed. It is empty while the log
	// is open, and so after a crash.
	Closed string `json:"closed"`
	// Off is set if the log was not in use when the server last ran.
	Off bool `json:"off"`
	// Written, in Unix nanoseconds, is also given to the record's file as its time.
	// If the two differ, the folder has been copied without its times.
	Written int64 `json:"written"`

	timesKept bool
}

type knownFile struct {
	Name []byte `json:"name"` // not a string, as it need not be UTF-8
	persist.Mark
	// Holds is the digest of a log that has nothing which this file lacks.
	Holds string `json:"holds"`
	// Adopted is set if the server was only told to save under this name. The file is
	// then most likely an old save of its own, but could be a backup.
	Adopted bool `json:"adopted,omitempty"`
}

// digestOf changes with each write to a log, and each rewrite. It is empty if there is no log.
func digestOf(place aof.Place) string {
	folder, err := aof.ReadFolder(place)
	if err != nil || len(folder.Paths()) == 0 {
		return ""
	}
	var sizes []byte
	for _, path := range folder.Paths() {
		sizes = fmt.Appendf(sizes, "%s/%d/", filepath.Base(path), aof.Size([]string{path}))
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(sizes))
}

func recordPath(place aof.Place) string { return place.Companion("state") }

// readRecord returns nil if there is none, or if another program has changed the
// log since it was closed.
func readRecord(place aof.Place, digest string) (*record, error) {
	path := recordPath(place)
	stat, err := os.Stat(path)
	if err != nil {
		return nil, nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var r record
	if text, ok := bytes.CutPrefix(text, []byte(ledgerVersion)); !ok || json.Unmarshal(text, &r) != nil {
		return nil, fmt.Errorf("%s is damaged or from a newer release: remove it to start unchecked", path)
	}
	if r.Closed != "" && r.Closed != digest {
		return nil, nil
	}
	r.timesKept = stat.ModTime().UnixNano() == r.Written
	return &r, nil
}

// find returns what is known of a file, or nil if it has been replaced.
func (r *record) find(name string, mark persist.Mark) *knownFile {
	for i, f := range r.Files {
		if string(f.Name) == name && f.Content == mark.Content && (f.Modified == mark.Modified || !r.timesKept) {
			return &r.Files[i]
		}
	}
	return nil
}

// The counts of changes that stand for "none, whatever the count" and "all, from now on".
const (
	noChanges  = math.MinInt64
	allChanges = math.MaxInt64
)

// ledger keeps the record of a server's log. Any goroutine may call it, and its
// methods wait for the disk.
type ledger struct {
	log *zap.Logger
	// fed is the engine's count of changes that the log has been given.
	fed atomic.Int64

	mu     sync.Mutex
	place  aof.Place
	record record
	covers int64 // the count of changes that the log holds
	// The file that was saved last, and the count of changes that it holds.
	saved        string
	savedChanges int64
	// coming is a file that may get its name at any moment, so it must stay listed.
	coming persist.Arrival
	// names are those that dbfilename has had in this run. The next start may have any of them.
	names map[string]bool
}

// rename notes a value of dbfilename.
func (l *ledger) rename(name string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.names[name] = true
	if l.covers == allChanges && l.adopt(name) {
		l.settle(false, false)
	}
}

// adopt lists the file of a name, and reports whether there is one that was not listed.
func (l *ledger) adopt(name string) bool {
	mark, err := persist.MarkOf(filepath.Join(l.place.Dir, name))
	listed := func(f knownFile) bool { return string(f.Name) == name && f.Mark == mark }
	if err != nil || mark.Content == "" || slices.ContainsFunc(l.record.Files, listed) {
		return false
	}
	l.record.Files = append(l.record.Files, knownFile{Name: []byte(name), Mark: mark, Adopted: true})
	return true
}

// begin starts the record of a log that has all the data, which the RDB file at a
// path is therefore no newer than. The log holds a count of changes, or allChanges.
// The file holds savedChanges, or noChanges if that is not known.
func (l *ledger) begin(place aof.Place, path string, earlier *record, covers, savedChanges int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if earlier != nil {
		l.record = *earlier
	} else if place != l.place {
		l.record = record{}
	}
	l.place, l.covers = place, covers
	l.saved, l.savedChanges = filepath.Base(path), savedChanges
	if mark, err := persist.MarkOf(filepath.Join(place.Dir, l.saved)); err == nil {
		l.replaceFile(mark)
	}
	for name := range l.names {
		l.adopt(name)
	}
	l.settle(covers != allChanges, covers != allChanges)
}

// end follows the closing of the log, which holds a count of changes.
func (l *ledger) end(covers int64, off bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.covers != allChanges {
		return
	}
	// A file that has been moved away is a backup, should it come back.
	if _, err := os.Stat(filepath.Join(l.place.Dir, l.saved)); errors.Is(err, fs.ErrNotExist) && l.savedMark() != (persist.Mark{}) {
		l.savedChanges = noChanges
		l.replaceFile(persist.Mark{})
	}
	l.covers = covers
	l.settle(true, off)
}

func (l *ledger) savedMark() persist.Mark {
	for _, f := range l.record.Files {
		if string(f.Name) == l.saved {
			return f.Mark
		}
	}
	return persist.Mark{}
}

// outdate is for when the data has been replaced while the log is off.
func (l *ledger) outdate() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.covers = noChanges
}

// arrive lists a new RDB file before it has its name, so that a start knows it
// after a crash at any moment.
func (l *ledger) arrive(file persist.Arrival) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !file.Landed {
		if l.coming = file; l.listComing() {
			return l.write()
		}
		return nil
	}
	if l.coming.Mark.Content == file.Mark.Content {
		l.coming = persist.Arrival{}
	}
	if l.accounts(file) {
		l.saved, l.savedChanges = filepath.Base(file.Path), file.Changes
		l.replaceFile(file.Mark)
		l.settle(l.record.Closed != "", l.record.Off)
	}
	return nil
}

// accounts reports whether a file lies beside the log and has nothing that the log lacks.
func (l *ledger) accounts(file persist.Arrival) bool {
	return file.Changes <= l.covers && filepath.Join(l.place.Dir, filepath.Base(file.Path)) == file.Path
}

func (l *ledger) listComing() (listed bool) {
	if listed = l.accounts(l.coming); listed {
		l.record.Files = append(l.record.Files, knownFile{Name: []byte(filepath.Base(l.coming.Path)), Mark: l.coming.Mark})
	}
	return listed
}

// replaceFile also forgets the files that are gone.
func (l *ledger) replaceFile(mark persist.Mark) {
	l.record.Files = slices.DeleteFunc(l.record.Files, func(f knownFile) bool {
		_, err := os.Stat(filepath.Join(l.place.Dir, string(f.Name)))
		return string(f.Name) == l.saved || errors.Is(err, fs.ErrNotExist)
	})
	l.record.Files = append(l.record.Files, knownFile{Name: []byte(l.saved), Mark: mark})
	l.listComing()
}

// settle writes the record with the present state of the log.
func (l *ledger) settle(closed, off bool) {
	// In this order, the digest covers no change that is missing from the count.
	digest, fed := digestOf(l.place), l.fed.Load()
	if l.record.Closed, l.record.Off = "", off; closed {
		l.record.Closed = digest
	}
	for i := range l.record.Files {
		if f := &l.record.Files[i]; string(f.Name) == l.saved && l.savedChanges >= fed {
			f.Holds = digest
		}
	}
	if err := l.write(); err != nil {
		l.log.Warn("Cannot note which of the log and the RDB file is the newer", zap.Error(err))
	}
}

// write removes a record that it cannot replace, as none is better than a wrong one.
func (l *ledger) write() error {
	path, now := recordPath(l.place), time.Now()
	l.record.Written = now.UnixNano()
	text, err := json.Marshal(l.record)
	if err == nil {
		err = atomicfile.Write(path, path+".tmp", bytes.NewReader(append([]byte(ledgerVersion), text...)))
	}
	if err == nil {
		_ = os.Chtimes(path, now, now) // without it, files are compared by content alone
		return nil
	}
	if _, missing := os.Stat(path); missing != nil || os.Remove(path) == nil {
		return nil
	}
	return err
}
