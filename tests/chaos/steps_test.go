package chaos

import (
	"os"
	"path/filepath"
	"slices"
	"time"

	"redrock/tests/harness"
)

// A step starts something, and mostly leaves it running for the next to meet.
type step func(*episode)

func allSteps(faults bool) []step {
	steps := slices.Concat(
		slices.Repeat([]step{(*episode).work}, 6),
		slices.Repeat([]step{func(e *episode) { e.chore(e.either()) }}, 6),
		slices.Repeat([]step{(*episode).fullSync, (*episode).restart}, 3),
		[]step{(*episode).kill, (*episode).kill, (*episode).cutLink, (*episode).settle, (*episode).backUp, (*episode).failOver},
	)
	if faults {
		steps = append(steps, (*episode).passingFault, (*episode).passingFault, (*episode).passingFault,
			(*episode).crashInFault, (*episode).startInFault, (*episode).powerCut, (*episode).powerCut)
	}
	return steps
}

// commit sends the master a transaction, and reports whether it was acknowledged.
func (e *episode) commit(commands [][]string) bool {
	e.t.Helper()
	m := e.master
	number := e.history.add(m.has, commands)
	reply, answered := m.ask(e.history.transaction(number)...)
	switch {
	case !answered:
		harness.Eventually(e.t, "the master to say what it has", func() (known bool) {
			m.has, known = m.version()
			return known
		})
		return false
	case reply.IsError(): // it was refused whole, for a malformed command or a fault
		return false
	case e.faulty:
		e.history.omit(number, reply.Elems)
		if reply.Elems[len(reply.Elems)-1].IsError() {
			e.t.Fatalf("a transaction could not set its version: %v", reply)
		}
	}
	if m.has = number; m.eager {
		m.durable = number
	}
	return true
}

// work writes for a while, during which what other steps have started goes on.
func (e *episode) work() {
	length := time.Duration(e.random.IntN(200)) * time.Millisecond
	e.note("writes for %v from version %d", length, e.master.has)
	for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(2 * time.Millisecond) {
		e.commit(e.load.mixed())
	}
	if !e.commit(e.load.bulk()) {
		e.t.Fatalf("the master refuses writes: PING gets %v", e.master.c.Do("PING"))
	}
}

// chore is what an operator or a timer does.
func (e *episode) chore(n *node) {
	chores := []string{
		"BGSAVE", "DEBUG DIGEST", "DEBUG CHECK-INVARIANTS", "ROCKALL", "CONFIG SET save '1 1'", "CONFIG SET save '3600 1'",
		"CONFIG SET maxrockmem " + pick(e.random, limits...), "CONFIG SET rdb-key-save-delay " + pick(e.random, "0", "300"),
	}
	if n.isNDS() {
		chores = append(chores, "NDS SNAPSHOT", "NDS PRELOAD")
	} else if n.logs() {
		chores = append(chores, "BGREWRITEAOF", "BGREWRITEAOF")
	}
	if n.commit != "" {
		chores = append(chores, n.commit, n.commit)
	}
	if chore := pick(e.random, chores...); n.try(chore) && chore == n.commit {
		n.durable = max(n.durable, n.has)
	}
}

// fullSync has the replica miss more than the backlog holds, or the master start a new history.
func (e *episode) fullSync() {
	delay, sameHistory, chores := pick(e.random, "0", "600", "1200"), e.chance(80), e.random.IntN(5)
	e.note("a full sync, of the same history: %v", sameHistory)
	r := e.replica
	r.try("CONFIG SET key-load-delay 0")
	r.pointAt(e.nobody)
	r.try("CONFIG SET key-load-delay " + delay)
	if !sameHistory {
		e.master.try("DEBUG CHANGE-REPL-ID")
	}
	for range 15 {
		e.commit(e.load.bulk())
	}
	before := e.master.c.InfoInt("sync_full") + e.master.c.InfoInt("sync_partial_ok")
	r.follow()
	harness.Eventually(e.t, "the replica to load", func() bool {
		info := r.c.Info("persistence", "replication")
		asked := e.master.c.InfoInt("sync_full")+e.master.c.InfoInt("sync_partial_ok") > before
		return asked && (info["loading"] == "1" || info["async_loading"] == "1" || info["master_link_status"] == "up")
	})
	e.work()
	for range chores {
		e.chore(r)
	}
}

func (e *episode) cutLink() { e.master.try("CLIENT KILL TYPE replica") }

// settle waits until the replica has caught up, and compares both with Redis.
func (e *episode) settle() {
	e.t.Helper()
	m, r := e.master, e.replica
	e.note("the replica catches up with version %d", m.has)
	var ours, theirs harness.Info
	if !harness.Poll(func() bool {
		r.c.Do("REPLICAOF", "127.0.0.1", m.server.PortText()) // ends the pause after a failed sync
		if r.diverged() {
			r.c.Do("CLIENT", "KILL", "TYPE", "master")
			return false
		}
		ours, theirs = m.c.Info("replication"), r.c.Info("replication")
		_, diverged := theirs["master_last_failed_command"]
		return theirs["master_link_status"] == "up" && !diverged &&
			ours["master_replid"] == theirs["master_replid"] && ours["master_repl_offset"] == theirs["master_repl_offset"]
	}) {
		e.t.Fatalf("the replica does not catch up:\n%v\nits master has\n%v", theirs, ours)
	}
	for _, n := range []*node{m, r} {
		if found := e.history.check(n.c, n.name); found != m.has {
			e.t.Fatalf("%s is at version %d, not at %d", n.name, found, m.has)
		}
	}
	r.has = m.has
}

func (e *episode) restart() {
	n := e.either()
	if e.chance(50) {
		e.settle()
	}
	n.stop()
	n.start()
}

func (e *episode) kill() {
	n := e.either()
	e.note("%s is killed", n.name)
	n.server.Kill()
	n.start()
}

// backUp has Redis load the RDB file of a save.
func (e *episode) backUp() {
	n := e.either()
	if !n.try("SAVE") || n.diverged() {
		return
	}
	redis := harness.New(e.t, harness.KindRedis)
	file, err := os.ReadFile(filepath.Join(n.disk.Dir, "dump.rdb"))
	if err == nil {
		err = os.WriteFile(filepath.Join(redis.Dir, "dump.rdb"), file, 0o600)
	}
	if err != nil {
		e.t.Fatal(err)
	}
	redis.Start()
	if found := e.history.check(redis.Client(), "the RDB file of "+n.name); found < n.has {
		e.t.Fatalf("the RDB file of %s has version %d, not %d", n.name, found, n.has)
	}
	redis.Kill()
}

func (e *episode) failOver() {
	e.settle()
	// The replica's files may be of an older history, until its log has been rewritten.
	e.replica.c.AwaitInfo("aof_rewrite_scheduled", "0")
	e.replica.c.AwaitInfo("aof_rewrite_in_progress", "0")
	e.master.try("FAILOVER")
	e.replica.c.AwaitInfo("role", "master")
	e.master.c.AwaitInfo("master_failover_state", "no-failover")
	e.master, e.replica = e.replica, e.master
}
