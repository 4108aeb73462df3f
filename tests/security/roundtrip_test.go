package security_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// ruleMaker makes ACL rules of odd pieces. Many of them are refused.
type ruleMaker struct{ *rand.Rand }

func (m ruleMaker) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m ruleMaker) text() (text string) {
	for range m.IntN(3) {
		text += m.pick("a", "*", "*", "(", ")", ")", `"`, "'", `\`, "#", "~", "|", "\x1a", "\xff", "\u00a0", "\ufeff", "\u0085", " ", "\n", strings.Repeat("x", 3000))
	}
	return text
}

func (m ruleMaker) permission() string {
	switch m.IntN(4) {
	case 0:
		return m.pick("~", "%R~", "%W~", "%RW~", "&") + m.text()
	case 1:
		return m.pick("+select|", "+debug|", "+get|") + m.text()
	case 2:
		return m.pick("+", "-") + m.pick("@all", "@read", "@admin", "@slow", "@dangerous", "get", "set", "select", "config", "config|get", "client|list")
	}
	return m.pick("%R~*", "%W~*", "~a", "resetkeys", "resetchannels")
}

func (m ruleMaker) rule() string {
	switch m.IntN(6) {
	case 0:
		return m.pick("on", "off", "nopass", "sanitize-payload", ">"+m.text())
	case 1:
		return "(" + m.permission() + " " + m.permission() + " " + m.permission() + ")"
	}
	return m.permission()
}

func TestEveryUserIsReadBackAtTheNextStart(t *testing.T) {
	t.Parallel()
	for _, save := range []string{"ACL SAVE", "CONFIG REWRITE"} {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		args := []string{path, "--rename-command", "SET", "PUT", "--rename-command", "SELECT", ""}
		if save == "ACL SAVE" {
			args = append(args[1:], "--aclfile", path)
		}
		s := harness.RedRock(t, args...)
		c, m := s.Client(), ruleMaker{rand.New(rand.NewPCG(1, 1))}
		var commands [][]string
		for range 300 {
			name := m.text() + m.pick("u", "v", "w") + m.text()
			for range 10 {
				commands = append(commands, []string{"ACL", "SETUSER", name, m.rule()})
			}
		}
		if _, err := c.Conn.Pipeline(commands); err != nil {
			t.Fatal(err)
		}
		want := c.Must("ACL", "LIST").Strings()
		c.Expect(save, "OK")
		s.Restart()
		got := s.Client().Must("ACL", "LIST").Strings()
		if len(got) != len(want) || len(want) < 100 {
			t.Fatalf("%s: %d users of %d", save, len(got), len(want))
		}
		for i := range want {
			if got[i] != want[i] {
				t.Errorf("%s: %.300q came back as %.300q", save, want[i], got[i])
			}
		}
	}
}

func TestACLSaveRefusesWhatItCouldNotLoad(t *testing.T) {
	t.Parallel()
	const before = "user default on nopass ~* &* +@all\n"
	path := filepath.Join(t.TempDir(), "users.acl")
	if err := os.WriteFile(path, []byte(before), 0o600); err != nil {
		t.Fatal(err)
	}
	c := harness.RedRock(t, "--aclfile", path).Client()
	c.Must("ACL", "SETUSER", "", "on")
	c.Expect("ACL SAVE", "(error) ERR ... empty name...")
	c.Must("ACL", "DELUSER", "")
	c.Must("ACL", "SETUSER", "u", "~"+strings.Repeat("x", 17<<20))
	c.Expect("ACL SAVE", "(error) ERR ... larger than 16mb...")
	if after, err := os.ReadFile(path); err != nil || string(after) != before {
		t.Fatalf("the file holds %.100q: %v", after, err)
	}
}
