package harness

import (
	"io/fs"
	"path/filepath"
	"testing"

	"redrock/tests/smalldisk"
)

// FolderSize returns the bytes of the files below a path. One that vanishes in
// mid-walk counts as empty.
func FolderSize(path string) (size int64) {
	_ = filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}

// Tables returns the paths of the table files of the server's store, scratch or durable.
func (p *Process) Tables() []string {
	paths, _ := filepath.Glob(filepath.Join(p.Dir, "*", "*.sst")) // the pattern is valid
	return paths
}

// TableSize returns the bytes of those files.
func (p *Process) TableSize() (size int64) {
	for _, path := range p.Tables() {
		size += FolderSize(path)
	}
	return size
}

// ScratchSize returns the size of the scratch store's folder. Any goroutine may call it.
func (p *Process) ScratchSize() int64 {
	return FolderSize(filepath.Join(p.Dir, "rocksdb"+p.PortText()))
}

// OnSmallDisk is smalldisk.Run for a test that starts servers.
func OnSmallDisk(t *testing.T, size int64, body func(dir string)) {
	t.Helper()
	binary, err := KindRedRock.Binary()
	if err != nil {
		t.Fatal(err)
	}
	smalldisk.Run(t, size, []string{"REDROCK_BIN=" + binary, "REDROCK_RACE="}, body)
}
