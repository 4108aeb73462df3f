package chaos

import (
	"cmp"
	"errors"
	"os/exec"
	"sync/atomic"
	"syscall"
	"time"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

const (
	syncs   = faultydisk.Sync | faultydisk.SyncFolder
	growing = faultydisk.Write | faultydisk.Create
)

var faults = []faultydisk.Fault{
	{Err: syscall.EIO, Calls: syncs},
	{Err: syscall.EIO, Calls: faultydisk.Sync},
	{Err: syscall.EIO, Calls: faultydisk.Write},
	{Err: syscall.EIO, Calls: faultydisk.Read},
	{Err: syscall.EIO, Calls: faultydisk.Changes},
	{Err: syscall.EIO, Calls: faultydisk.Rename | faultydisk.Link | faultydisk.Remove},
	{Err: syscall.EDQUOT, Calls: growing, Torn: true},
	{Err: syscall.ENOSPC, Calls: growing, Torn: true},
	{Err: syscall.ENOSPC, Calls: faultydisk.Sync},
	{Err: syscall.EMFILE, Calls: faultydisk.Open | faultydisk.Create},
}

func (e *episode) inject(n *node) {
	fault := pick(e.random, faults...)
	fault.Name = pick(e.random, "", "", "", "", "*.sst", "MANIFEST-*", "temp-*")
	fault.After, fault.Count = pick(e.random, 0, 0, 1, 3, 10), pick(e.random, 0, 0, 1, 3)
	e.note("the disk of %s fails: %v, %+v", n.name, fault.Err, fault)
	n.disk.Inject(fault)
	n.mayDiverge, e.faulty = true, true
}

// throughFault writes and does chores while a disk fails. A timer heals it,
// since a server may hold its replies until then.
func (e *episode) throughFault(n *node) {
	e.inject(n)
	var healed atomic.Bool
	var hits int
	timer := time.AfterFunc(time.Duration(50+e.random.IntN(400))*time.Millisecond, func() {
		hits = n.disk.Hits()
		n.disk.Heal()
		healed.Store(true)
	})
	defer timer.Stop()
	// These write and read each kind of file, so that the fault has calls to strike.
	for _, line := range []string{"ROCKALL", cmp.Or(n.commit, "BGREWRITEAOF"), "DEBUG DIGEST"} {
		e.commit(e.load.bulk())
		n.try(line)
		e.chore(n)
	}
	for ; !healed.Load(); time.Sleep(2 * time.Millisecond) {
		e.commit(e.load.bulk())
	}
	e.note("the disk is sound again, after %d failed calls", hits)
}

// passingFault expects the server to recover without a restart.
func (e *episode) passingFault() {
	n := e.either()
	e.throughFault(n)
	if e.chance(50) {
		e.note("its page cache is dropped")
		n.disk.DropCaches()
	}
	e.awaitRecovery(n)
}

func (e *episode) awaitRecovery(n *node) {
	e.t.Helper()
	var reply harness.Reply
	if !harness.Poll(func() bool {
		// A save ends the refusals after a failed one sooner than the rules would.
		commands := [][]string{{"SAVE"}, {"ROCKALL"}, {"DEBUG", "DIGEST"}, {"PING"}}
		if n.isNDS() {
			commands = append(commands, []string{"NDS", "FLUSH"})
		}
		for _, command := range commands {
			var answered bool
			if reply, answered = n.ask(command); !answered || reply.IsError() {
				return false
			}
		}
		return e.commit(e.load.bulk())
	}) {
		e.t.Fatalf("%s has not recovered from the fault: %v", n.name, reply)
	}
	e.faulty = false
}

// crashInFault kills a server before it has had time to recover.
func (e *episode) crashInFault() {
	n := e.either()
	e.throughFault(n)
	e.note("%s is killed", n.name)
	n.server.Kill()
	n.disk.DropCaches()
	e.faulty = false
	n.start()
}

// startInFault lets a start fail, but not crash or damage the files.
func (e *episode) startInFault() {
	n := e.either()
	e.note("%s is killed, and started on a failing disk", n.name)
	n.server.Kill()
	e.inject(n)
	n.prepare()
	if n.server.Process.Start() != nil {
		err := n.server.Wait()
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 {
			e.t.Fatalf("%s has ended with %v", n.name, err)
		}
	}
	n.server.Kill()
	n.disk.Heal()
	n.disk.DropCaches()
	e.faulty = false
	n.start()
}

func (e *episode) powerCut() {
	n, seed := e.either(), faultydisk.Seed(e.random.IntN(12))
	e.note("%s loses power, with seed %d", n.name, seed)
	n.server.Kill()
	n.disk.PowerCut(seed)
	n.start()
}
