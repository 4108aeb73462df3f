package conf

import (
	"errors"
	"math/rand/v2"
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

// oddPieces make up the values of TestWhateverIsSetIsReadBack.
var oddPieces = []string{
	"", " ", " ", "\n", "\r", "\t", "\x00", "\x1a", "\xff", "\ufeff", "\u00a0", "é", "“", `"`, "'", `\`, "#", "=", ":", "*", "-", "%",
	"0", "1", "60", "99.9999999", "1e1", "kb", "yes", "no", "one", "a", "normal", "now", "K", "{title}", strings.Repeat("x", 5000),
}

func TestWhateverIsSetIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	odd := func() (text string) {
		for range random.IntN(6) {
			text += oddPieces[random.IntN(len(oddPieces))]
		}
		return text
	}
	for range 60 {
		c := mustLoad(t, tempConf(t, "enable-protected-configs yes"))
		for _, e := range c.entries {
			for range 20 {
				if e.name != "dir" {
					_ = c.Set(Caller{}, Pair{e.name, odd()}) // most are refused
				}
			}
		}
		c.ReplicaOf = Master{"h" + odd(), 1} // as REPLICAOF sets it
		checkRevision(t, c, "")
	}
}

func TestRewriteRefusesWhatAStartWouldRefuse(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"larger than 16mb":          func(c *Config) { c.MasterAuth = strings.Repeat("\x00", 5*mb) },
		"wrong number of arguments": func(c *Config) { c.ReplicaOf = Master{"=", 1} },
		"a feature's reason":        func(c *Config) { c.BeforeRewrite(func() error { return errors.New("a feature's reason") }) },
	} {
		c := mustLoad(t, tempConf(t, "hz 1"))
		change(c)
		if expectError(t, c.Rewrite(), want); readText(t, c.File) != "hz 1" {
			t.Errorf("%s: the file has changed", want)
		}
	}
}

func TestAnOfflineRewriteKeepsAppendOnly(t *testing.T) {
	c := mustLoad(t, tempConf(t, "appendonly yes"), "--offline")
	c.AppendOnly = false
	if err := c.Rewrite(); err != nil || !mustLoad(t, c.File).AppendOnly {
		t.Errorf("%v:\n%s", err, readText(t, c.File))
	}
}

func TestNDSHasItsOwnDefaultOfSave(t *testing.T) {
	for text, want := range map[string]string{"nds yes": "1 1", "nds yes\nsave ''": "", "save 5 5\nnds yes": "5 5"} {
		c := mustLoad(t, tempConf(t, text))
		expectValue(t, c, "save", want)
		if got := rewritten(t, c, c.Rewrite); strings.Contains(got, "save") != strings.Contains(text, "save") {
			t.Errorf("%q has become %q", text, got)
		}
		mustSet(t, c, Pair{"save", "3600 1 300 100 60 10000"})
		rewritten(t, c, c.Rewrite)
	}
}
