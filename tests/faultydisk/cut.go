package faultydisk

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Seed chooses what a power cut leaves of the changes that were not synced.
// The first few are the extremes. Any other mixes them at random, file by file.
type Seed uint64

// The seeds with a fixed meaning.
const (
	DropAll      Seed = iota // only what was synced is left
	DropContents             // folders keep their changes, and files do not
	ZeroContents             // folders keep their changes and files their sizes, with zeroes for the new bytes
	HoleContents             // the same, but files with several new pages lose only the first
	KeepNewest               // only the newest change to a folder is left, and the bytes of the file that was changed last
	FirstRandom              // the first seed that mixes
)

// Cut names a power cut in a recorded run.
type Cut struct {
	Moment int
	Seed   Seed
}

func (t *tree) cut(seed Seed) {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	asked := 0
	t.save(func(change) bool {
		asked++
		switch seed {
		case DropAll:
			return false
		case DropContents, ZeroContents, HoleContents:
			return true
		case KeepNewest:
			return asked == 1
		default:
			return random.IntN(2) == 0
		}
	})
	t.pending = nil
	newest := t.newestFile()
	for _, number := range slices.Sorted(maps.Keys(t.inodes)) {
		n := t.inodes[number]
		n.entries, n.links = maps.Clone(n.saved), 0
		outcome := dropped
		switch {
		case seed >= FirstRandom:
			outcome = fate(random.IntN(int(fates)))
		case seed == HoleContents && len(n.dirty) > 1:
			outcome = headless
		case seed == ZeroContents || seed == HoleContents:
			outcome = zeroed
		case seed == KeepNewest && n == newest:
			outcome = kept
		}
		n.cut(outcome, random)
	}
	t.walk(top, ".", func(path string, n *inode) {
		n.path = path
		n.links++
	})
	t.freeUnreachable()
}

func (t *tree) newestFile() (newest *inode) {
	for _, n := range t.inodes {
		if !n.isFolder() && (newest == nil || n.modified.After(newest.modified)) {
			newest = n
		}
	}
	return newest
}

// walk visits a file, or a folder and then all below it.
func (t *tree) walk(from id, at string, visit func(path string, n *inode)) {
	n := t.inodes[from]
	visit(at, n)
	for _, name := range slices.Sorted(maps.Keys(n.entries)) {
		t.walk(n.entries[name], path.Join(at, name), visit)
	}
}

// File is a file or a folder of an Image.
type File struct {
	Path     string
	IsFolder bool
	Modified time.Time
	Data     []byte
}

// Image is the files of a disk, each after its folder.
type Image []File

func (t *tree) image() (image Image) {
	t.walk(top, ".", func(path string, n *inode) {
		image = append(image, File{path, n.isFolder(), n.modified, n.cached.read(make([]byte, n.cached.size), 0)})
	})
	return image
}

// Unpack writes the files into a folder.
func (image Image) Unpack(dir string) error {
	for _, file := range image {
		target := filepath.Join(dir, file.Path)
		if file.IsFolder {
			if err := os.MkdirAll(target, 0o750); err != nil {
				return err
			}
			continue
		}
		if err := os.WriteFile(target, file.Data, 0o600); err != nil {
			return err
		}
		if err := os.Chtimes(target, file.Modified, file.Modified); err != nil {
			return err
		}
	}
	return nil
}

// Sum is equal for images with the same names and bytes.
func (image Image) Sum() [sha256.Size]byte {
	hash := sha256.New()
	for _, file := range image {
		_, _ = fmt.Fprintf(hash, "%q %d %s", file.Path, len(file.Data), file.Data) // a hash takes all
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// String lists the files and their sizes.
func (image Image) String() string {
	var list []string
	for _, file := range image {
		if !file.IsFolder {
			list = append(list, fmt.Sprintf("%s (%d)", file.Path, len(file.Data)))
		}
	}
	return strings.Join(list, ", ")
}
