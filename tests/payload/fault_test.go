package payload_test

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestALongPayloadThatIsRefusedChangesNothing(t *testing.T) {
	t.Parallel()
	payload, _ := payloadOf(t, "set", long)
	s := bounded(t)
	c := s.Client()
	c.Must("SET", "k", "old")
	expectError(t, c.Do("RESTORE", "k", "0", payload), "BUSYKEY ...")
	for _, at := range []int{0, len(payload) / 2, len(payload) - 9, len(payload) - 1} {
		damaged := []byte(payload)
		damaged[at] ^= 0x55
		expectError(t, c.Do("RESTORE", "k", "0", string(damaged), "REPLACE"), "ERR DUMP payload version or checksum are wrong")
	}
	c.Must("DEBUG", "SET-SKIP-CHECKSUM-VALIDATION", "1")
	expectError(t, c.Do("RESTORE", "k", "0", payload[:long/2]+payload[len(payload)-10:], "REPLACE"), "ERR Bad data format")

	request := string(harness.AppendCommand(nil, "RESTORE", "k", "0", payload, "REPLACE"))
	quitter := s.Client()
	quitter.SendRaw(request[:long/2])
	harness.Eventually(t, "a temporary file", func() bool { return len(s.SpillFiles()) > 0 })
	quitter.Close()

	c.Must("CONFIG", "SET", "client-query-buffer-limit", strconv.Itoa(long/2))
	_, _ = s.Client().Conn.Write([]byte(request)) // the server hangs up meanwhile
	s.AwaitLog("overcoming its client-query-buffer-limit")

	c.Must("CONFIG", "SET", "proto-max-bulk-len", strconv.Itoa(long/2))
	greedy := s.Client()
	greedy.SendRaw(request[:100])
	greedy.ExpectNext("(error) ERR Protocol error: invalid bulk length")
	c.Expect("GET k", `"old"`)
	s.AwaitNoSpillFiles()
}

// A long value is read twice, and ever later reads fail, so that both passes do.
func TestAnUnreadablePageFailsMigrateAndDeletesNothing(t *testing.T) {
	t.Parallel()
	s, target := bounded(t), harness.Redis(t)
	c, there := s.Client(), target.Client()
	fill(c, "list", 2<<20)
	want := fingerprint(c)
	c.Must("ROCKALL")
	c.Expect("DEBUG ROCK-IO READ FAIL 0 1000000", "OK")
	expectError(t, c.Do("DUMP", "k"), `ERR cannot read the value from disk...(key "k" in database 0)`)
	midway := 0
	for good := 0; ; good += 1 + good/4 {
		c.Must("SET", "small", "1")
		c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", strconv.Itoa(good), "1000000")
		reply := c.Run(migrateTo(target, "KEYS small k"))
		if c.Must("DEBUG", "ROCK-IO", "READ", "OK"); !reply.IsError() {
			break
		}
		expectError(t, reply, `ERR cannot read the value from disk...(key "k" in database 0)`)
		there.Expect("EXISTS k", "(integer) 0")
		moved, kept := there.Must("DEL", "small").Int(), c.Must("DEL", "small").Int()
		if midway += int(moved); moved+kept != 1 {
			t.Fatalf("the other key is on %d servers", moved+kept)
		}
		expectValue(t, c, want)
	}
	if expectValue(t, there, want); midway == 0 {
		t.Error("no read has failed while the payload was being sent")
	}
}

func TestRestoreIsRefusedWhenItsPagesCannotGoToDisk(t *testing.T) {
	t.Parallel()
	payload, _ := payloadOf(t, "list", huge)
	s := bounded(t)
	c := s.Client()
	c.Must("SET", "k", "old")
	c.Expect("DEBUG ROCK-IO WRITE FAIL 0 1000000", "OK")
	expectError(t, c.Do("RESTORE", "k", "0", payload, "REPLACE"), "OOM ...values cannot go to disk...")
	c.Expect("DEBUG ROCK-IO WRITE OK", "OK")
	c.Expect("GET k", `"old"`)
	expectWithinBound(t, "server", s)
}

func TestATargetWithAFullDiskRefusesAndTheSourceKeepsTheKey(t *testing.T) {
	harness.OnSmallDisk(t, 24<<20, func(dir string) {
		target, source := bounded(t, "--dir", dir), harness.RedRock(t).Client()
		fill(source, "list", 32<<20)
		source.Must("SET", "small", "1")
		source.Expect(migrateTo(target, "KEYS k small"), "(error) ERR Target ...cannot be kept on disk: no space left on device")
		source.Expect("KEYS *", `["k"]`)
		target.Client().Expect("KEYS *", `["small"]`)
	})
}

func TestALongRestoreInTheLogIsCheckedLikeAnyCommand(t *testing.T) {
	t.Parallel()
	payload, _ := payloadOf(t, "list", long)
	s := bounded(t, "--appendonly", "yes")
	s.Client().Pipeline([][]string{{"SET", "before", "1"}, {"RESTORE", "k", "0", payload}})
	s.Stop()
	paths, _ := filepath.Glob(filepath.Join(s.Dir, "appendonlydir", "*.incr.aof")) // the pattern is valid
	log, err := os.ReadFile(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	write := func(data []byte) {
		if err := os.WriteFile(paths[0], data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	log[long/2] ^= 1
	write(log)
	if said := s.StartFails(); !strings.Contains(said, "does not match its checksum") {
		t.Errorf("the start said: %s", said)
	}
	log[long/2] ^= 1
	zeroed := slices.Clone(log)
	clear(zeroed[long/2:][:4096])
	write(zeroed)
	if said := s.StartFails(); !strings.Contains(said, "offset "+strconv.Itoa(long/2)) {
		t.Errorf("the start did not point at the zeroes: %s", said)
	}
	write(log[:long/2])
	s.Start()
	s.Client().Expect("KEYS *", `["before"]`)
}
