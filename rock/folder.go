package rock

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"redrock/internal/atomicfile"
)

const (
	markerName = "REDROCK"
	// scratchMarker is the marker file's content: the version of the layout,
	// then the kind of store.
	scratchMarker = "1 scratch\n"
)

// folder is a directory that this process has locked and marked as its own.
type folder struct {
	marker string
	path   string   // absolute, because the working directory can change
	dir    *os.File // holds the lock
}

// claimScratchFolder locks the folder and leaves only the marker in it. It
// refuses a folder with anything in it that is not marked as scratch.
func claimScratchFolder(path string) (*folder, error) {
	f, err := lockFolder(path, scratchMarker)
	if err != nil {
		return nil, fmt.Errorf("RocksDB folder %s: %w", path, err)
	}
	if _, err = f.checkMark(); err == nil {
		err = f.empty()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("RocksDB folder %s: %w", path, err), f.dir.Close())
	}
	return f, nil
}

func lockFolder(path, marker string) (*folder, error) {
	if path == "" {
		return nil, errors.New("the path is empty")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		if errors.Is(err, unix.EWOULDBLOCK) {
			err = errors.New("another server is using it: stop that one, or choose another folder")
		}
		return nil, errors.Join(err, dir.Close())
	}
	return &folder{marker: marker, path: path, dir: dir}, nil
}

func (f *folder) file(name string) string { return filepath.Join(f.path, name) }

// mark checks the folder's marker, or writes it if the folder is empty.
func (f *folder) mark() error {
	marked, err := f.checkMark()
	if marked || err != nil {
		return err
	}
	if f.marker == durableMarker {
		err = syncParents(f.path)
	}
	if err == nil {
		err = writeSynced(f.file(markerName), f.marker)
	}
	if err == nil {
		err = atomicfile.SyncFolder(f.path)
	}
	if err != nil {
		_ = os.Remove(f.file(markerName)) // so that the next try does all of this again
	}
	return err
}

// syncParents makes a folder's name durable, and those of the folders that were
// made for it. A folder that this process may not write to has gained none.
func syncParents(path string) error {
	for parent := filepath.Dir(path); parent != path && unix.Access(parent, unix.R_OK|unix.W_OK) == nil; {
		if err := atomicfile.SyncFolder(parent); err != nil {
			return err
		}
		path, parent = parent, filepath.Dir(parent)
	}
	return nil
}

// checkMark fails unless the folder has our marker or is empty.
func (f *folder) checkMark() (marked bool, err error) {
	found, err := os.ReadFile(f.file(markerName))
	switch {
	case err != nil && !errors.Is(err, os.ErrNotExist):
		return false, err
	case string(found) == f.marker:
		return true, nil
	case !strings.HasPrefix(f.marker, strings.TrimRight(string(found), "\x00")):
		return false, fmt.Errorf("it is marked %.40q, not %q: move it away, or choose another folder", found, f.marker)
	}
	// A crash can leave a marker that is cut short or zeroed, but then nothing else.
	others, err := f.contents()
	if err == nil && len(others) > 0 {
		err = fmt.Errorf("it holds files that are not RedRock's, such as %q: empty it, or choose another folder", others[0])
	}
	return false, err
}

// writeSynced syncs, so that a power cut cannot leave our files unmarked.
func writeSynced(path, content string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, content)
	return errors.Join(err, file.Sync(), file.Close())
}

// contents names everything in the folder but the marker, in order.
func (f *folder) contents() ([]string, error) {
	entries, err := os.ReadDir(f.path)
	var names []string
	for _, entry := range entries {
		if entry.Name() != markerName {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

func (f *folder) empty() error {
	names, err := f.contents()
	for _, name := range names {
		err = errors.Join(err, os.RemoveAll(f.file(name)))
	}
	return err
}

// remove deletes the marker last, so that an interruption leaves a folder that
// the next start can still claim. A link or a mount point stays, empty.
func (f *folder) remove() error {
	err := f.empty()
	if err == nil && atomicfile.SyncFolder(f.path) == nil { // or a power cut might bring back files without it
		err = os.Remove(f.file(markerName))
		_ = unix.Rmdir(f.path)
	}
	if errors.Is(err, os.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, f.dir.Close())
}

func (f *folder) freeSpace() (int64, error) {
	var fs unix.Statfs_t
	if err := unix.Statfs(f.path, &fs); err != nil {
		return 0, fmt.Errorf("%w: free space of %s: %w", ErrIO, f.path, err)
	}
	return int64(fs.Bavail * uint64(fs.Bsize)), nil
}
