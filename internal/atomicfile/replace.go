package atomicfile

import (
	"crypto/rand"
	"os"
	"path/filepath"
)

// Replace gives new content to a small file that an operator keeps. It keeps
// the permissions, and writes through a symbolic link. A file that was missing
// becomes its owner's alone, as such files hold passwords.
func Replace(path string, content []byte) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f := &File{path: path + ".tmp-" + rand.Text(), mode: 0o600}
	return f.Fill(path, func() error {
		if old, err := os.Stat(path); err == nil {
			if err := f.file.Chmod(old.Mode().Perm()); err != nil {
				return err
			}
		}
		_, err := f.Write(content)
		return err
	})
}
