package stream_test

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"redrock/tests/harness"
)

var (
	framing    = regexp.MustCompile(`\r\n\$\d+\r\n`)
	counts     = regexp.MustCompile(`(?m)^\*\d+ `)
	clockTimes = regexp.MustCompile(`\b\d{13}\b`)
)

// logged returns a server's append-only log, a command to a line, without clock times.
func logged(t *testing.T, s *harness.Server) string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(s.Dir, "appendonlydir", "*.incr.aof"))
	if err != nil || len(files) != 1 {
		t.Fatalf("found the logs %q (error %v)", files, err)
	}
	log, err := os.ReadFile(files[0])
	if err != nil {
		t.Fatal(err)
	}
	log = counts.ReplaceAll(framing.ReplaceAll(log, []byte(" ")), nil)
	return string(bytes.ToLower(clockTimes.ReplaceAll(log, []byte("now"))))
}

func TestEffectsArePropagatedAsRedisDoes(t *testing.T) {
	const script = `XADD auto * a b
		XADD s 1 a b
		XADD s MAXLEN ~ 5 LIMIT 3 2-* a b
		XADD s NOMKSTREAM MINID ~ 0 3 a b
		XADD s MAXLEN = 5 04 a b
		XADD s 5 a b
		XGROUP CREATE s g 0
		XREADGROUP GROUP g ann COUNT 2 STREAMS s >
		XREADGROUP GROUP g bob NOACK COUNT 1 STREAMS s >
		XREADGROUP GROUP g ann STREAMS s 0
		XCLAIM s g cy 0 9 LASTID 4
		XCLAIM s g cy 999999 1
		XDEL s 1 9
		XCLAIM s g cy 0 1-0 2-0 TIME 1000
		XAUTOCLAIM s g ann 0 0
		XACK s g 7
		XACK s g 2
		XGROUP SETID s g $
		XTRIM s MAXLEN ~ 100
		XTRIM s MAXLEN ~ 2
		XTRIM s MINID ~ 9
		XSETID s 6`
	var logs []string
	for _, kind := range []harness.Kind{harness.KindRedRock, harness.KindRedis} {
		s := harness.Start(t, kind, "--appendonly", "yes", "--appendfsync", "always", "--stream-node-max-entries", "2")
		c, waiter := s.Client(), s.Client()
		for line := range strings.Lines(script) {
			c.Must(strings.Fields(line)...)
		}
		waiter.Send("XREADGROUP", "GROUP", "g", "ann", "BLOCK", "0", "STREAMS", "s", ">")
		c.AwaitInfo("blocked_clients", "1")
		c.Must("XADD", "s", "7", "a", "b")
		waiter.Receive()
		c.Must("DEL", "s")
		logs = append(logs, logged(t, s))
	}
	if logs[0] != logs[1] || !strings.Contains(logs[0], "xclaim s g ann 0 7-0 time now") {
		t.Errorf("RedRock logged\n%s\nRedis logged\n%s", logs[0], logs[1])
	}
}
