// Package lua tests scripts and functions on the real binary, beside Redis.
package lua

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// A syntax error must be on the same line, but its wording is the parser's.
var syntaxWording = regexp.MustCompile(`(Error compiling [^:]*: user_\w+:\d+:).*`)

// pair is a connection to each server.
type pair struct {
	t           *testing.T
	ours, redis *harness.Client
}

func (p pair) same(args ...string) {
	p.t.Helper()
	show := func(c *harness.Client) string {
		reply := c.Do(args...)
		return string(reply.Type) + syntaxWording.ReplaceAllString(reply.String(), "$1")
	}
	if got, want := show(p.ours), show(p.redis); got != want {
		p.t.Errorf("%q\n got %s\nwant %s", args, got, want)
	}
}

// eachMode runs a test in RESP2 on hot data, and in RESP3 on cold data.
func eachMode(t *testing.T, test func(pair)) {
	for protocol, evict := range map[string]string{"2": "no", "3": "yes"} {
		t.Run("resp"+protocol, func(t *testing.T) {
			p := pair{t, harness.RedRock(t, "--rock-evict-always", evict).Client(), harness.Redis(t).Client()}
			p.ours.Must("HELLO", protocol)
			p.redis.Must("HELLO", protocol)
			test(p)
		})
	}
}

// corpus returns the scripts of testdata: one a line, in which \n at the start,
// after a shebang or after "end" stands for a line break.
func corpus(t *testing.T) (scripts []string) {
	lineBreaks := regexp.MustCompile(`^(#![^\\]*|\\n|.* end)\\n`)
	files, _ := filepath.Glob("testdata/*.lua")
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(text)) {
			scripts = append(scripts, lineBreaks.ReplaceAllStringFunc(strings.TrimSpace(line), func(start string) string {
				return strings.ReplaceAll(start, `\n`, "\n")
			}))
		}
	}
	if len(scripts) == 0 {
		t.Fatal("testdata has no scripts")
	}
	return scripts
}

func TestScriptsAnswerAsInRedis(t *testing.T) {
	eachMode(t, func(p pair) {
		for _, script := range corpus(p.t) {
			p.same("EVAL", script, "1", "key", "3", "10")
		}
		p.same("DEBUG", "DIGEST")
	})
}
