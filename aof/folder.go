package aof

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"redrock/internal/atomicfile"
)

const (
	manifestSuffix  = ".manifest"
	incrementSuffix = ".incr.aof"
	rdbBaseSuffix   = ".base.rdb"
	plainBaseSuffix = ".base.aof"
	tempPrefix      = "temp-"
)

// Place says where a log is: the settings dir, appenddirname and appendfilename.
type Place struct{ Dir, Folder, Name string }

// Path returns the path of a file in the log's folder.
func (p Place) Path(name string) string { return filepath.Join(p.Dir, p.Folder, name) }

// singleFile is where Redis kept the whole log before version 7.
func (p Place) singleFile() string { return filepath.Join(p.Dir, p.Name) }

// Companion names a file of ours that describes the log. It lies beside the
// folder, which holds only what Redis's would.
func (p Place) Companion(kind string) string {
	return filepath.Join(p.Dir, "redrock-"+p.Folder+"-"+p.Name+"."+kind)
}

func (p Place) manifestPath() string { return p.Path(p.Name + manifestSuffix) }

func (p Place) tempManifest() string { return p.Path(tempPrefix + p.Name + manifestSuffix) }

// TempBase names the file that a rewrite fills. No two may share a number.
func (p Place) TempBase(number int) string {
	return p.Path(fmt.Sprintf("%srewriteaof-bg-%d-%d.aof", tempPrefix, os.Getpid(), number))
}

func (p Place) tempIncrement() string { return p.Path(tempPrefix + p.Name + ".incr") }

// RemoveLeftovers removes the temporary files that a crash has left.
func (p Place) RemoveLeftovers() ([]string, error) {
	names := regexp.MustCompile(`^` + tempPrefix + `(rewriteaof-[a-z0-9-]+\.aof|` +
		regexp.QuoteMeta(strings.ToValidUTF8(p.Name, "")) + `\.(incr|manifest))$`)
	keep := p.Name
	if sizeOf(p.manifestPath()) < 0 {
		keep = filepath.Base(p.tempManifest()) // for Unlisted
	}
	removed, err := atomicfile.RemoveLeftovers(p.Path(""), names, keep)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return removed, err
}

// Folder is the files of one log.
type Folder struct {
	Place
	manifest Manifest
	single   bool // the log is an old single file, outside the folder
}

// ReadManifest reads a manifest file, which its errors name.
func ReadManifest(path string) (Manifest, error) {
	file, _, err := openRegular(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	manifest, err := ParseManifest(file)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return manifest, err
}

func openRegular(path string, flag int) (*os.File, int64, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	if !stat.Mode().IsRegular() {
		return nil, 0, fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.OpenFile(path, flag, 0)
	return file, stat.Size(), err
}

// ReadFolder finds the log of a place, which may have none. It changes nothing.
func ReadFolder(p Place) (*Folder, error) {
	manifest, err := ReadManifest(p.manifestPath())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	// The second case is a move into the folder that was interrupted.
	unmoved := manifest == nil || slices.Equal(manifest, p.singleManifest()) && sizeOf(p.Path(p.Name)) < 0
	return &Folder{Place: p, manifest: manifest, single: unmoved && sizeOf(p.singleFile()) >= 0}, nil
}

// Unlisted returns a file of a log that has lost its manifest, or "". The files
// that a crash has left before the first manifest was complete do not count.
func (f *Folder) Unlisted() string {
	if len(f.Paths()) > 0 || sizeOf(f.tempManifest()) >= 0 {
		return ""
	}
	entries, _ := os.ReadDir(f.Path("")) // there may be no folder
	for _, entry := range entries {
		rest, ours := strings.CutPrefix(entry.Name(), f.Name)
		if path := f.Path(entry.Name()); ours && numberedPart.MatchString(rest) && sizeOf(path) > 0 {
			return path
		}
	}
	return ""
}

var numberedPart = regexp.MustCompile(`^\.\d+\.(base\.rdb|base\.aof|incr\.aof)$`)

func (p Place) singleManifest() Manifest { return Manifest{{Name: p.Name, Seq: 1, Role: Base}} }

// sizeOf returns the size of a regular file, or -1.
func sizeOf(path string) int64 {
	if stat, err := os.Stat(path); err == nil && stat.Mode().IsRegular() {
		return stat.Size()
	}
	return -1
}

// Paths returns the files that hold the data, in the order of loading.
func (f *Folder) Paths() []string {
	if f.single {
		return []string{f.singleFile()}
	}
	return f.manifest.Paths(f.Path(""))
}

// Paths returns the files in a folder that hold the data, in the order of loading.
func (m Manifest) Paths(folder string) (paths []string) {
	for _, part := range m.Live() {
		paths = append(paths, filepath.Join(folder, part.Name))
	}
	return paths
}

// Size adds up the sizes of files.
func Size(paths []string) (total int64) {
	for _, path := range paths {
		total += max(sizeOf(path), 0)
	}
	return total
}

// Create makes the folder, if need be. It syncs that in either case, as an earlier
// try may have ended between the two.
func (f *Folder) Create() error {
	err := os.Mkdir(f.Path(""), 0o755)
	if stat, failure := os.Stat(f.Path("")); failure != nil || !stat.IsDir() {
		return cmp.Or(err, failure)
	}
	return atomicfile.SyncFolder(f.Dir)
}

// adoptSingle makes an old single file the base.
func (f *Folder) adoptSingle() error {
	if err := f.save(f.singleManifest()); err != nil {
		return err
	}
	if err := os.Rename(f.singleFile(), f.Path(f.Name)); err != nil {
		return err
	}
	f.single = false
	return errors.Join(atomicfile.SyncFolder(f.Path("")), atomicfile.SyncFolder(f.Dir))
}

// A move gives a temporary file its name in the folder.
type move struct{ path, name string }

// save replaces the manifest, once the files that move have their names on disk.
func (f *Folder) save(manifest Manifest, moves ...move) error {
	_ = os.Remove(f.tempManifest()) // if one is left, creating it fails
	file := atomicfile.New(f.tempManifest())
	err := file.Fill(f.manifestPath(), func() error {
		if _, err := file.Write(manifest.Bytes()); err != nil || len(moves) == 0 {
			return err
		}
		return f.moveIn(moves)
	})
	if err == nil {
		f.manifest = manifest
	}
	return err
}

func (f *Folder) moveIn(moves []move) error {
	if f.manifest == nil { // Unlisted must find the temporary manifest wherever it finds these files
		if err := atomicfile.SyncFolder(f.Path("")); err != nil {
			return err
		}
	}
	for _, m := range moves {
		if err := os.Rename(m.path, f.Path(m.name)); err != nil {
			return err
		}
	}
	return atomicfile.SyncFolder(f.Path(""))
}

// next names a new file. It passes over any that holds data, listed or not.
func (f *Folder) next(role Role, suffix string) Part {
	part := Part{Role: role}
	for _, listed := range f.manifest.With(role) {
		part.Seq = listed.Seq
	}
	for {
		part.Seq++
		part.Name = fmt.Sprintf("%s.%d%s", f.Name, part.Seq, suffix)
		if !f.manifest.lists(part.Name) && sizeOf(f.Path(part.Name)) <= 0 {
			return part
		}
	}
}

// openAppending creates a file, or empties one.
func openAppending(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o644)
}
