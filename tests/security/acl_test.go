// Package security_test checks ACL users and TLS on the real binary.
package security_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// sameAsRedis sends each line to both servers and compares the replies.
func sameAsRedis(t *testing.T, script string) {
	t.Helper()
	ours, theirs := harness.RedRock(t).Client(), harness.Redis(t).Client()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		line = strings.TrimSpace(line)
		if got, want := ours.Run(line), theirs.Run(line); !got.Equal(want) {
			t.Errorf("%s\n got: %s\nwant: %s", line, got, want)
		}
	}
}

func TestRulesReadBackAsInRedis(t *testing.T) {
	sameAsRedis(t, `
		ACL LIST
		ACL SETUSER u
		ACL GETUSER u
		ACL SETUSER u on >a >b <a ~x* %R~y* %W~y* %W~z* &c1 +@hash -hdel (+get ~s*) "(allkeys allchannels +select|3)"
		ACL GETUSER u
		ACL LIST
		ACL SETUSER u reset +@all -@sortedset
		ACL GETUSER u
		ACL SETUSER u clearselectors nocommands +config -config|set nopass skip-sanitize-payload
		HELLO 4
		ACL GETUSER u
		ACL GETUSER nobody
		ACL SETUSER u allkeys ~a
		ACL SETUSER u allchannels &a
		ACL SETUSER u <missing
		ACL SETUSER u #abc
		ACL SETUSER u +nosuch
		ACL SETUSER u +@nosuch
		ACL SETUSER u +config|nosuch
		ACL SETUSER u +config|get|x
		ACL SETUSER u -select|1
		ACL SETUSER u +select|
		ACL SETUSER u %X~a
		ACL SETUSER bare %R
		ACL GETUSER bare
		ACL DELUSER bare
		ACL SETUSER u (+get on)
		ACL SETUSER u (+get ~a
		ACL SETUSER u bogus
		ACL SETUSER "a b"
		ACL USERS
		ACL CAT
		ACL CAT nosuch
		ACL GENPASS 0
		ACL DELUSER u default
		ACL DELUSER u nobody
		AUTH x
		AUTH nobody x`)
}

func TestPermissionsAreThoseOfRedis(t *testing.T) {
	sameAsRedis(t, `
		ACL SETUSER u on >p %R~r* %W~w* ~b* &news.* +@string +@pubsub +@transaction +acl +copy +select|0 (+del ~d*)
		ACL DRYRUN u SET r1 v
		ACL DRYRUN u LPUSH b1 v
		ACL DRYRUN u PUBLISH other m
		ACL DRYRUN u GET
		ACL DRYRUN u nosuch
		ACL DRYRUN nobody GET a
		AUTH u wrong
		AUTH u p
		ACL WHOAMI
		GET r1
		GET w1
		SET w1 v
		SET w1 v GET
		STRLEN w1
		COPY r1 w2
		COPY w1 r1
		MGET b1 x
		DEL d1
		DEL b1
		SELECT 0
		SELECT 1
		CONFIG GET port
		PUBLISH news.a m
		PUBLISH other m
		PSUBSCRIBE news.a*
		MULTI
		GET x
		EXEC
		MULTI
		ACL SETUSER u -get
		GET r1
		EXEC
		ACL SETUSER default off
		RESET
		PING
		HELLO 2`)
}

func TestDenialsAreLoggedAndGrouped(t *testing.T) {
	s := harness.RedRock(t)
	admin, c := s.Client(), s.Client()
	admin.Must("ACL", "SETUSER", "u", "on", "nopass", "+get")
	c.Must("AUTH", "u", "")
	for _, line := range []string{"GET secret", "PING", "GET secret", "AUTH nobody x"} {
		c.Run(line)
	}
	var got []string
	for _, entry := range admin.Must("ACL", "LOG").Elems {
		got = append(got, entry.Field("count").Text+" "+entry.Field("reason").Text+" "+entry.Field("object").Text+" "+entry.Field("username").Text)
	}
	if want := []string{"1 auth AUTH nobody", "2 key secret u", "1 command ping u"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLosingAChannelOrTheUserClosesTheConnection(t *testing.T) {
	s := harness.RedRock(t)
	admin, kept, revoked := s.Client(), s.Client(), s.Client()
	admin.Run("ACL SETUSER u on nopass +@all &a &b")
	for channel, c := range map[string]*harness.Client{"a": kept, "b": revoked} {
		c.Must("AUTH", "u", "")
		c.Must("SUBSCRIBE", channel)
	}
	admin.Expect("ACL SETUSER u resetchannels &a", "OK")
	revoked.ReadToEnd()
	kept.Expect("PING", `["pong", ""]`)
	admin.Expect("ACL DELUSER u", "(integer) 1")
	kept.ReadToEnd()
}

func TestSaveWritesThroughALink(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "users.acl"), filepath.Join(t.TempDir(), "link.acl")
	if err := errors.Join(os.WriteFile(target, nil, 0o600), os.Symlink(target, link)); err != nil {
		t.Fatal(err)
	}
	c := harness.RedRock(t, "--aclfile", link).Client()
	c.Expect("ACL SETUSER bob", "OK")
	c.Expect("ACL SAVE", "OK")
	if text, err := os.ReadFile(target); !strings.Contains(string(text), "user bob off") {
		t.Errorf("the link's target has %q, %v", text, err)
	}
}

func TestUsersSurviveInTheirFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "users.acl")
	write := func(text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("\ufeffuser alice on >a ~* +@read (+set ~w*)\r\n\r\n")
	s := harness.RedRock(t, "--aclfile", path)
	c := s.Client()
	c.Expect("ACL SETUSER bob on >b +@all -@dangerous +info", "OK")
	c.Expect("ACL SAVE", "OK")
	want := c.Must("ACL", "LIST")
	s.Restart()
	c = s.Client()
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the saved file is no longer private: %v", err)
	}
	write("user carol on\nuser dave <hunter2\n")
	if text := c.Do("ACL", "LOAD").Text; !strings.Contains(text, "users.acl:2") || strings.Contains(text, "hunter2") {
		t.Errorf("got %q, want the line and no password", text)
	}
	if got := c.Must("ACL", "LIST"); !got.Equal(want) || len(got.Elems) != 3 {
		t.Errorf("got %s, want %s", got, want)
	}
}
