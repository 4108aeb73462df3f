package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

func TestTheOldFileStaysUnlessAllGoesWell(t *testing.T) {
	dir := t.TempDir()
	final := filepath.Join(dir, "final")
	for _, tc := range []struct {
		text, want string
		meanwhile  func(*File) error
		err        error
	}{
		{"first", "first", func(*File) error { return nil }, nil},
		{"failed", "first", func(*File) error { return io.ErrShortWrite }, io.ErrShortWrite},
		{"discarded", "first", func(f *File) error { f.Discard(); return nil }, ErrDiscarded},
		{"in use", "in use", func(*File) error {
			_, err := RemoveLeftovers(dir, regexp.MustCompile("."), "final")
			return err
		}, nil},
	} {
		f := New(filepath.Join(dir, "temp"))
		err := f.Fill(final, func() error {
			_, err := io.WriteString(f, tc.text)
			return errors.Join(err, tc.meanwhile(f))
		})
		got, _ := os.ReadFile(final)
		if entries, _ := os.ReadDir(dir); !errors.Is(err, tc.err) || string(got) != tc.want || len(entries) != 1 {
			t.Errorf("%s: got %v, with %q in the file and %v in the folder", tc.text, err, got, entries)
		}
	}
}
