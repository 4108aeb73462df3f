package harness

import (
	"io/fs"
	"path/filepath"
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

// ScratchSize returns the size of the scratch store's folder. Any goroutine may call it.
func (p *Process) ScratchSize() int64 {
	return FolderSize(filepath.Join(p.Dir, "rocksdb"+p.PortText()))
}
