package conf

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// rewritten rewrites the file, checks that it loads to the same settings and
// that a second rewrite leaves it alone, and returns its text.
func rewritten(t *testing.T, c *Config, rewrite func() error) string {
	t.Helper()
	var texts [2]string
	for i := range texts {
		err := rewrite()
		data, readErr := os.ReadFile(c.File)
		if err != nil || readErr != nil {
			t.Fatal(err, readErr)
		}
		texts[i] = string(data)
	}
	if texts[0] != texts[1] {
		t.Errorf("a second rewrite changed\n%s\ninto\n%s", texts[0], texts[1])
	}
	reloaded := mustLoad(t, c.File)
	for name, value := range c.All() {
		expectValue(t, reloaded, name, value)
	}
	return texts[0]
}

func TestRewriteKeepsCommentsAndOrder(t *testing.T) {
	c := mustLoad(t, tempConf(t, "# caf\xe9\r\ndir /\r\nhz 1\r\nHZ 2\r\n\r\nsave 1 1\r\n# mid\r\nslaveof a 1\r\nuser old on\r\nrename-command a b"))
	mustSet(t, c, Pair{"save", "2 2 3 3"}, Pair{"maxrockmem", "1048576"}, Pair{"requirepass", "a\"\nport 1"})
	if err := c.Update("replicaof", "no one"); err != nil {
		t.Fatal(err)
	}
	c.UsersFrom(func() []User { return []User{{Name: "new", Rules: []string{"on", "#abc"}}} })
	want := strings.Join([]string{
		"# caf\xe9", "dir /", "hz 2", "", "save 2 2", "save 3 3", "# mid", `user new on "#abc"`, "rename-command a b",
		rewriteMark, `requirepass "a\"\nport 1"`, "maxrockmem 1mb", "",
	}, "\r\n")
	if got := rewritten(t, c, c.Rewrite); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestRewriteOverridesIncludedFiles(t *testing.T) {
	part := tempConf(t, "hz 5\ntimeout 5\nsave 5 5\nreplicaof a 1")
	c := mustLoad(t, tempConf(t, "hz 1\ninclude "+quoteWord(part)))
	mustSet(t, c, Pair{"hz", "7"}, Pair{"timeout", "0"}, Pair{"save", "7 7"})
	if err := c.Update("replicaof", ""); err != nil {
		t.Fatal(err)
	}
	rewritten(t, c, c.Rewrite)
}

func TestRewriteAll(t *testing.T) {
	c := mustLoad(t, tempConf(t, ""))
	mustSet(t, c, Pair{"maxmemory-clients", "5%"}, Pair{"bind", ""}, Pair{"shutdown-on-sigint", "now force"})
	if text := rewritten(t, c, c.RewriteAll); !strings.Contains(text, "\nport 6379\n") {
		t.Errorf("no default in\n%s", text)
	}
}

func TestRewriteKeepsLinkAndPermissions(t *testing.T) {
	target := tempConf(t, "hz 1")
	link := filepath.Join(t.TempDir(), "link.conf")
	if err := errors.Join(os.Chmod(target, 0o604), os.Symlink(target, link)); err != nil {
		t.Fatal(err)
	}
	c := mustLoad(t, link, "--hz", "2")
	rewritten(t, c, c.Rewrite)
	if info, err := os.Stat(target); err != nil || info.Mode().Perm() != 0o604 || mustLoad(t, target).Hz != 2 {
		t.Errorf("target: %v, %v", info, err)
	}
}

func TestRewriteFailures(t *testing.T) {
	if err := Default().Rewrite(); !errors.Is(err, ErrNoFile) {
		t.Errorf("error = %v", err)
	}
	c := mustLoad(t, tempConf(t, ""))
	if err := os.RemoveAll(filepath.Dir(c.File)); err != nil {
		t.Fatal(err)
	}
	expectError(t, c.Rewrite(), "No such file or directory")
}
