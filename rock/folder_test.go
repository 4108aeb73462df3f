package rock

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func wantRefusal(t *testing.T, dir, reason string) {
	t.Helper()
	if _, err := Open(Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), reason) {
		t.Fatalf("got %v, want an error with %q", err, reason)
	}
}

func TestASecondStoreCannotOpenTheFolder(t *testing.T) {
	s := openStore(t, Options{})
	fill(t, s, 0, 10)
	must(t, s.db.flush())
	wantRefusal(t, s.folder.path, "another server is using it")
	wantOnly(t, s, 10, func(uint64) bool { return true })
}

func TestOtherFoldersAreNeverEmptied(t *testing.T) {
	for marker, reason := range map[string]string{"none": "not RedRock's", "": "not RedRock's", "1 durable\n": "is marked", "2 scratch\n": "is marked"} {
		dir := t.TempDir()
		if marker != "none" {
			must(t, os.WriteFile(filepath.Join(dir, markerName), []byte(marker), 0o600))
		}
		precious := filepath.Join(dir, "000001.sst")
		must(t, os.WriteFile(precious, []byte("data"), 0o600))
		wantRefusal(t, dir, reason)
		_, err := os.Stat(precious)
		must(t, err)
	}
}

func TestLeftoversAreEmptiedAndCloseRemovesAll(t *testing.T) {
	crashed := openStore(t, Options{})
	fill(t, crashed, 0, 10)
	must(t, crashed.db.flush())
	dir := filepath.Join(t.TempDir(), "copy")
	eventually(t, "a copy while no file is deleted", func() bool {
		must(t, os.RemoveAll(dir))
		return os.CopyFS(dir, os.DirFS(crashed.folder.path)) == nil
	})

	s := openStore(t, Options{Dir: dir})
	wantOnly(t, s, 10, func(uint64) bool { return false })
	must(t, s.Close())
	_, err := os.Stat(dir)
	wantError(t, err, os.ErrNotExist)
}
