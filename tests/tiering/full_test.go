package tiering_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

const (
	smallDisk = 64 << 20
	// ballast is another program's file, whose removal makes room.
	ballast = 16 << 20
	// leastHeld fits in any mode, beside the ballast and the reserves.
	leastHeld = 12 << 20
	bigItem   = 50000
)

// A diskMode is one way of keeping data on a disk that fills up.
type diskMode struct {
	name, flags string
	refusal     string // matches the error for a write
	// restart ends the server as abruptly as the mode allows without a loss.
	restart func(*harness.Server)
}

func killAndStart(s *harness.Server) { s.Kill(); s.Start() }
func stopAndStart(s *harness.Server) { s.Restart() }

var diskModes = []diskMode{
	{"scratch", "--maxrockmem 16mb", "values cannot go to disk: disk is full", nil},
	{"aof-always", "--maxrockmem 16mb --appendonly yes --appendfsync always", "disk ... full", killAndStart},
	{"aof-in-memory", "--maxrockmem 512mb --appendonly yes", "disk of the AOF file is nearly full", stopAndStart},
	{"nds-sync", "--maxrockmem 16mb --nds yes --nds-sync yes", "disk of the NDS store is nearly full", killAndStart},
	{"nds-in-memory", "--maxrockmem 512mb --nds yes", "disk of the NDS store is nearly full", stopAndStart},
}

// filler is a server on a small disk, and the keys that it must have.
type filler struct {
	diskMode
	t    *testing.T
	s    *harness.Server
	c    *harness.Client
	keys []string
	next int
}

func (f *filler) held() int { return len(f.keys) * bigItem }

// write tries a few new keys, and returns the first error, if any.
func (f *filler) write() (refusal string) {
	f.t.Helper()
	f.next++
	commands := dataset{fmt.Sprint(f.next), 4, bigItem}.sets()
	replies, err := f.c.Conn.Pipeline(commands)
	if err != nil {
		f.t.Fatal(err)
	}
	for i, reply := range slices.Backward(replies) {
		if reply.IsError() {
			refusal = reply.Text
		} else {
			f.keys = append(f.keys, commands[i][1])
		}
	}
	return refusal
}

func (f *filler) expectRefusal(text string) {
	f.t.Helper()
	if !harness.Matches(text, "OOM command not allowed when ..."+f.refusal+"...") {
		f.t.Fatalf("with %d MB held, a write gave %q", f.held()>>20, text)
	}
}

// reach writes until so many bytes are held. A refusal on the way must pass by itself.
func (f *filler) reach(bytes int) {
	f.t.Helper()
	harness.Eventually(f.t, fmt.Sprintf("room for %d MB", bytes>>20), func() bool {
		for f.held() < bytes {
			if refusal := f.write(); refusal != "" {
				f.expectRefusal(refusal)
				return false
			}
		}
		return true
	})
}

// fill is reach that goes on until it is refused.
func (f *filler) fill(least int) {
	f.t.Helper()
	f.reach(least)
	refusal := ""
	for refusal == "" && f.held() < 2*smallDisk {
		refusal = f.write()
	}
	f.expectRefusal(refusal)
}

func (f *filler) drop(count int) {
	f.t.Helper()
	if got := f.c.Must(append([]string{"DEL"}, f.keys[:count]...)...).Int(); got != int64(count) {
		f.t.Fatalf("deleted %d keys of %d", got, count)
	}
	f.keys = f.keys[count:]
}

// verify reads every key back, and again after a restart.
func (f *filler) verify() {
	f.t.Helper()
	f.expectKeys()
	if f.restart != nil {
		f.c.Expect("DEBUG CHECK-INVARIANTS", "OK")
		f.restart(f.s)
		f.c = f.s.Client()
		f.expectKeys()
	}
}

func (f *filler) expectKeys() {
	f.t.Helper()
	f.c.Expect("DBSIZE", fmt.Sprint("(integer) ", len(f.keys)))
	for _, key := range f.keys {
		if reply := f.c.Do("GET", key); reply.Text != valueFor(key, bigItem) {
			f.t.Fatalf("%s came back as %.100v", key, reply)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFullDiskRefusesGrowthAndLosesNothing(t *testing.T) {
	t.Parallel()
	for _, mode := range diskModes {
		t.Run(mode.name, func(t *testing.T) {
			t.Parallel()
			harness.OnSmallDisk(t, smallDisk, func(dir string) {
				s := harness.New(t, harness.KindRedRock, strings.Fields("--rock-memory 8mb "+mode.flags)...)
				s.Dir = dir
				s.Start()
				f := &filler{diskMode: mode, t: t, s: s, c: s.Client()}
				f.fillAndMakeRoom()
				f.loseTheWholeDisk()
			})
		})
	}
}

func (f *filler) fillAndMakeRoom() {
	other := filepath.Join(f.s.Dir, "other")
	check(f.t, os.WriteFile(other, make([]byte, ballast), 0o600))
	f.fill(leastHeld)
	f.expectScriptsRefused()
	f.drop(3)
	f.verify()

	check(f.t, os.Remove(other))
	f.fill(f.held() + ballast/4)
	f.expectNoWriteFailed()
	f.c.Must("BGSAVE", "SCHEDULE")
	f.c.AwaitInfo("rdb_last_bgsave_status", "err")

	// Now there is room only where the deleted values were.
	f.drop(len(f.keys) - 20)
	if strings.Contains(f.flags, "appendonly") {
		f.c.Await("BGREWRITEAOF", "Background append only file rewriting started")
	}
	f.reach(leastHeld)
}

// loseTheWholeDisk has another program take the reserve too, for a while.
func (f *filler) loseTheWholeDisk() {
	f.verify()
	other := filepath.Join(f.s.Dir, "other")
	if err := os.WriteFile(other, make([]byte, smallDisk), 0o600); !errors.Is(err, syscall.ENOSPC) {
		f.t.Fatalf("filling the disk: %v", err)
	}
	if f.restart != nil {
		f.c.Await("SET absent value XX", "(error) OOM ...") // changes nothing until the server has noticed
	}
	f.fill(0)
	f.expectKeys()
	check(f.t, os.Remove(other))
	f.reach(f.held() + 1<<20)
	f.verify()
}

func (f *filler) expectScriptsRefused() {
	for i := range smallDisk / bigItem {
		key := fmt.Sprint("script:", i)
		if reply := f.c.Do("EVAL", "return redis.call('SET', KEYS[1], ARGV[1])", "1", key, valueFor(key, bigItem)); reply.IsError() {
			f.expectRefusal(reply.Text)
			return
		}
		f.keys = append(f.keys, key)
	}
	f.t.Fatal("scripts write past the end of the disk")
}

// expectNoWriteFailed shows that the refusals came before the disk's own.
func (f *filler) expectNoWriteFailed() {
	f.t.Helper()
	for _, sign := range []string{"Error writing to the AOF file", "Cannot flush to the NDS store"} {
		if strings.Contains(f.s.Log(), sign) {
			f.t.Errorf("the log says %q", sign)
		}
	}
}
