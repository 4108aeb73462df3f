package atomicfile

import (
	"crypto/rand"
	"io"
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

// Write replaces a file of the server's own by way of a temporary one, which a
// crash may have left.
func Write(path, temporary string, content io.Reader) error {
	_ = os.Remove(temporary) // if it stays, creating it fails
	f := New(temporary)
	return f.Fill(path, func() error {
		_, err := io.Copy(f, content)
		return err
	})
}
