//go:build soak

// Package soak_test keeps a master and its replica under a mixed load for
// twenty minutes, or for REDROCK_SOAK, such as 90s. It measures no speed.
package soak_test

import (
	"cmp"
	"context"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"redrock/tests/harness"
)

const (
	maxrockmem = 48 << 20
	// allowance is how far the process may go past maxrockmem.
	allowance = 128 << 20
	// leastData is what the data set must weigh on disk for the run to count.
	leastData = 4 * maxrockmem

	mixedClients = 4
	// batchPeriod leaves processor time for the rest of make soak.
	batchPeriod = 10 * time.Millisecond
	// chorePatience bounds one save, rewrite or sync on a busy machine.
	chorePatience = 5 * time.Minute
	choreRounds   = 20
)

// A client sends one batch of commands, checks every reply and counts them.
type client func() (replies int, err error)

type soak struct {
	t               *testing.T
	master, replica *node
	oracle          *harness.Server
	// running ends when the clients are to stop. Its cause is their first fault.
	running context.Context
	replies atomic.Int64
}

func TestMixedLoadLevelsOff(t *testing.T) {
	length, err := time.ParseDuration(cmp.Or(os.Getenv("REDROCK_SOAK"), "20m"))
	if err != nil {
		t.Fatalf("REDROCK_SOAK: %v", err)
	}
	seed := harness.Seed(t, uint64(rand.Uint32()))
	t.Logf("REDROCK_SEED=%d REDROCK_SOAK=%v", seed, length)

	s := &soak{t: t, oracle: harness.Redis(t), master: startNode(t, "master", "--appendonly", "yes", "--auto-aof-rewrite-percentage", "0")}
	s.replica = startNode(t, "replica", "--replicaof", "127.0.0.1", s.master.PortText())
	clients := []client{newExpirer(s.master.Client(), seed).batch}
	for i := range mixedClients {
		m := newMixer(s.master.Client().Conn, s.oracle.Client().Conn, seed, i)
		if err := m.fill(); err != nil {
			t.Fatal(err)
		}
		clients = append(clients, m.batch)
	}
	s.run(clients, length)

	digest := s.expectSameData()
	s.logWork()
	for _, n := range []*node{s.master, s.replica} {
		n.expectLevel()
		n.expectTidyDisk()
	}
	s.expectFilesLoad(digest)
}

// run keeps the clients going while it does rounds of chores, spread over the time.
func (s *soak) run(clients []client, length time.Duration) {
	running, stop := context.WithCancelCause(s.t.Context())
	s.running = running
	var group sync.WaitGroup
	defer group.Wait()
	defer stop(nil)
	for _, batch := range clients {
		group.Go(func() { stop(s.repeat(batch)) })
	}
	for _, n := range []*node{s.master, s.replica} {
		group.Go(func() { stop(n.watch(running)) })
	}
	start, chores := time.Now(), []func(){s.syncFully, s.save, s.rewrite, s.cutLink}
	for round := 1; time.Since(start) < length; round++ {
		for _, chore := range chores {
			chore()
		}
		due := min(length, time.Duration(round)*max(length/choreRounds, 15*time.Second))
		select {
		case <-running.Done():
		case <-time.After(due - time.Since(start)):
		}
		s.expectNoFault()
		s.t.Logf("%v: %d replies; %v; %v", time.Since(start).Round(time.Second), s.replies.Load(), s.master, s.replica)
	}
}

func (s *soak) repeat(batch client) error {
	ticker := time.NewTicker(batchPeriod)
	defer ticker.Stop()
	for ; s.running.Err() == nil; <-ticker.C {
		replies, err := batch()
		if err != nil {
			s.t.Error(err)
			return err
		}
		s.replies.Add(int64(replies))
	}
	return nil
}

func (s *soak) expectNoFault() {
	s.t.Helper()
	if s.running.Err() != nil {
		s.t.Fatalf("the run ended early: %.200v", context.Cause(s.running))
	}
}

func (s *soak) await(what string, done func() bool) {
	s.t.Helper()
	deadline := time.Now().Add(chorePatience)
	for !harness.Poll(func() bool { s.expectNoFault(); return done() }) {
		if time.Now().After(deadline) {
			s.t.Fatalf("waited %v for %s", chorePatience, what)
		}
	}
}

func (s *soak) save() {
	c := s.master.c
	saves := c.Info("persistence")["rdb_saves"]
	c.Must("BGSAVE", "SCHEDULE")
	s.await("a save", func() bool {
		info := c.Info("persistence")
		return info["rdb_saves"] != saves && info["rdb_bgsave_in_progress"] == "0"
	})
	c.Expect("INFO persistence", "...rdb_last_bgsave_status:ok...")
}

func (s *soak) rewrite() {
	c := s.master.c
	c.Must("BGREWRITEAOF")
	s.await("a rewrite", func() bool {
		info := c.Info("persistence")
		return info["aof_rewrite_scheduled"] == "0" && info["aof_rewrite_in_progress"] == "0"
	})
	c.Expect("INFO persistence", "...aof_last_bgrewrite_status:ok...")
}

// cutLink drops the replica, and waits until it has come back and caught up.
func (s *soak) cutLink() {
	s.awaitReplica()
	s.replica.c.Expect("CLIENT KILL TYPE master", "(integer) 1")
	s.awaitReplica()
}

func (s *soak) syncFully() {
	s.master.c.Must("DEBUG", "CHANGE-REPL-ID")
	s.master.c.Must("CLIENT", "KILL", "TYPE", "replica")
	s.awaitReplica()
}

// awaitReplica waits until the replica has all that the master has now.
func (s *soak) awaitReplica() {
	s.t.Helper()
	id, goal := s.master.c.Info("replication")["master_replid"], s.master.c.InfoInt("master_repl_offset")
	s.await("the replica to catch up", func() bool {
		info := s.replica.c.Info("replication")
		offset, _ := info.Int("master_repl_offset") // 0 if absent
		return info["master_link_status"] == "up" && info["master_replid"] == id && offset >= goal
	})
	if failed := s.replica.c.InfoInt("master_failed_commands"); failed > 0 {
		s.t.Fatalf("%d commands failed on the replica", failed)
	}
}

// expectSameData compares the three servers, once the short-lived keys have expired unread.
func (s *soak) expectSameData() (digest string) {
	s.running = s.t.Context()
	s.await("the short-lived keys to expire", func() bool { return s.master.c.Info("keyspace")["db"+expiringDB] == "" })
	s.awaitReplica()
	digest = s.oracle.Client().Digest()
	for _, n := range []*node{s.master, s.replica} {
		if got := n.c.Digest(); got != digest {
			s.t.Fatalf("the digest of the %s is %s, and that of Redis %s", n.name, got, digest)
		}
	}
	return digest
}

// logWork shows what the master has done, and fails a run that left something out.
func (s *soak) logWork() {
	s.t.Logf("%d replies checked, on %d keys", s.replies.Load(), s.master.c.InfoInt("key_num"))
	for _, field := range []string{
		"rock_cold_reads", "rock_part_reads", "rock_written_bytes", "field_in_disk_num", "node_in_disk_num",
		"expired_keys", "rdb_saves", "aof_rewrites", "sync_full", "sync_partial_ok",
	} {
		n := s.master.c.InfoInt(field)
		if s.t.Logf("%s: %d", field, n); n == 0 {
			s.t.Errorf("%s is 0", field)
		}
	}
}

// expectFilesLoad checks the last RDB file, and restarts the master from its log.
func (s *soak) expectFilesLoad(digest string) {
	m := s.master
	if out, err := exec.CommandContext(s.t.Context(), m.Binary, "check-rdb", filepath.Join(m.Dir, "dump.rdb")).CombinedOutput(); err != nil {
		s.t.Errorf("check-rdb: %v: %s", err, out)
	}
	s.replica.c.Must("REPLICAOF", "NO", "ONE")
	m.c.Expect("DEBUG CHECK-INVARIANTS", "OK")
	m.Restart()
	m.c = m.Client()
	m.c.Expect("DEBUG DIGEST", digest)
	m.expectBound("while loading its log")
}
