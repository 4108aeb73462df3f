package nds

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"redrock/conf"
	"redrock/rdb"
	"redrock/rock"
)

// source is where data is kept without NDS.
type source string

const (
	fromNothing source = ""
	fromRDB     source = "RDB file"
	fromLog     source = "append-only log"
)

// auxVersion, in an RDB file saved with NDS on, is the store's name and the
// version of the data.
const auxVersion = "redrock-nds"

// versions orders the states of the data across restarts. Version 0 is what
// the store was made with. Each run counts from the time of its start in
// nanoseconds, so it never repeats a version that a crash has lost.
type versions struct {
	base, loaded int64
	changes      int64 // the engine's count at the start
	loads        int64 // of other data, which the engine does not count
}

func (v *versions) start(loaded, changes int64) {
	*v = versions{base: max(time.Now().UnixNano(), loaded), loaded: loaded, changes: changes}
}

func (n *NDS) dataVersion() int64 {
	v := &n.versions
	if since := n.e.Changes() - v.changes + v.loads; n.open && since > 0 {
		return v.base + since
	}
	return v.loaded
}

// survey is what the folder holds of one source.
type survey struct {
	path        string
	size        int64
	modified    time.Time
	changed     time.Time // by a write, a rename, or a new link or owner
	fingerprint string    // empty if there is no data
	// An RDB file that a server with NDS has saved names its store.
	store   string
	version int64
}

func (s source) survey(config *conf.Config) (survey, error) {
	if s != fromLog {
		path := filepath.Join(config.Dir, config.DBFilename)
		return surveyFiles(path, path)
	}
	folder := filepath.Join(config.Dir, config.AppendDirname)
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return survey{path: folder}, err
	}
	paths := []string{filepath.Join(config.Dir, config.AppendFilename)}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), config.AppendFilename) {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return surveyFiles(folder, paths...)
}

// surveyFiles takes the path that names a source, and those of its files.
func surveyFiles(name string, paths ...string) (survey, error) {
	found := survey{path: name}
	digest := sha256.New()
	for _, path := range paths {
		if err := found.sample(path, digest); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return found, err
		}
	}
	if found.size > 0 {
		found.fingerprint = fmt.Sprintf("%x", digest.Sum(nil)[:12])
	}
	return found, nil
}

// sample digests a file's size and both its ends, which a copy keeps and a save
// or an append changes.
func (s *survey) sample(path string, digest io.Writer) error {
	const endBytes = 16 << 10
	stat, err := os.Stat(path)
	if err != nil || !stat.Mode().IsRegular() {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if s.size += stat.Size(); stat.ModTime().After(s.modified) {
		s.modified = stat.ModTime()
	}
	if system, ok := stat.Sys().(*syscall.Stat_t); ok && time.Unix(system.Ctim.Unix()).After(s.changed) {
		s.changed = time.Unix(system.Ctim.Unix())
	}
	head := make([]byte, min(stat.Size(), endBytes))
	tail := make([]byte, len(head))
	_, headErr := file.ReadAt(head, 0)
	_, tailErr := file.ReadAt(tail, stat.Size()-int64(len(tail)))
	if path == s.path {
		s.readStamp(head)
	}
	_, err = fmt.Fprintf(digest, "%d %s%s", stat.Size(), head, tail)
	return errors.Join(headErr, tailErr, err)
}

func (s *survey) readStamp(head []byte) {
	const headerBytes, opAux = len("REDIS0010"), 0xfa
	d := rdb.NewDecoder(head, nil)
	for d.Raw(headerBytes); d.Byte() == opAux; {
		name := string(d.String())
		if store, version, _ := strings.Cut(string(d.String()), " "); name == auxVersion {
			s.store = store
			s.version, _ = strconv.ParseInt(version, 10, 64) // else it counts as the oldest
		}
	}
}

// planImport picks the log if it is switched on or is the newer, and returns
// the size of what it has picked.
func (n *NDS) planImport() (size int64, err error) {
	config := n.e.Config
	file, fileErr := fromRDB.survey(config)
	log, logErr := fromLog.survey(config)
	n.root.Files = map[source]string{fromRDB: file.fingerprint, fromLog: log.fingerprint}
	n.saves.see(fromRDB, file)
	n.saves.see(fromLog, log)
	switch {
	case log.size > 0 && (config.AppendOnly || file.size == 0 || log.modified.After(file.modified)):
		n.root.Imported, size = fromLog, log.size
	case file.size > 0:
		n.root.Imported, size = fromRDB, file.size
	}
	return size, errors.Join(fileErr, logErr)
}

// foreign reports whether the data was written since the store was made, and
// not by a server that used the store.
func (r *root) foreign(s source, found survey) bool {
	return found.fingerprint != "" && found.fingerprint != r.Files[s] && found.store != r.Store
}

// checkMovedOut refuses to start without NDS on older data than the store has.
func checkMovedOut(config *conf.Config) error {
	if !rock.HasCommit(Folder(config)) {
		return nil
	}
	store, err := rock.OpenDurable(rock.Options{Dir: Folder(config)})
	if err != nil {
		return fmt.Errorf("cannot tell whether it has newer data, so move it away to start with nds no: %w", err)
	}
	last, err := parseRoot(store.Root())
	if err = errors.Join(err, store.Close()); err != nil {
		return err
	}
	s := fromRDB
	if log, _ := fromLog.survey(config); config.AppendOnly && log.size > 0 { // with no log yet, the file is loaded
		s = fromLog
	}
	found, err := s.survey(config)
	asImported := last.Imported == fromNothing || last.Imported == s && found.fingerprint != ""
	saved := found.store == last.Store && found.version >= last.DataVersion
	if err != nil || saved || last.DataVersion == 0 && asImported || last.foreign(s, found) {
		return err
	}
	return fmt.Errorf("it has newer data than the %s: start with nds yes, run SAVE, and then start with nds no and "+
		"appendonly no; or move the NDS folder away to give that data up", s)
}
