package chaos

import (
	"slices"
	"strconv"
	"strings"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

// mode is a way to persist.
type mode struct {
	flags string
	// commit makes the data durable by the time it replies. It is empty if nothing does.
	commit string
	// eager is set if every acknowledged write is durable.
	eager bool
}

var modes = []mode{
	{flags: "--save 3600 1", commit: "SAVE"},
	{flags: "--save 1 1", commit: "SAVE"},
	{flags: "--appendonly yes --appendfsync always", eager: true},
	{flags: "--appendonly yes --appendfsync everysec --auto-aof-rewrite-min-size 1mb --auto-aof-rewrite-percentage 30"},
	{flags: "--appendonly yes --appendfsync no --auto-aof-rewrite-percentage 0 --auto-aof-rotate-max-size 300kb --auto-aof-rotate-max-total 5"},
	{flags: "--nds yes --save 1 1", commit: "NDS FLUSH"},
	{flags: "--nds yes --nds-sync yes", commit: "NDS FLUSH", eager: true},
}

func (m mode) logs() bool { return strings.Contains(m.flags, "appendonly") }

func (m mode) isNDS() bool { return strings.Contains(m.flags, "nds") }

var limits = []string{"2mb", "4mb", "64mb"}

// node is one of the two servers, on a disk of its own.
type node struct {
	mode
	e      *episode
	name   string
	disk   *faultydisk.Disk
	server *harness.Server
	args   []string
	c      *harness.Client

	// has is a version that it is known to have reached: on the master the latest.
	has int
	// durable is the earliest version that a restart may find.
	durable int
	// mayDiverge is set once its disk has failed, since a replica cannot apply a command to a value that it cannot read.
	mayDiverge bool
}

func (e *episode) newNode(name string) *node {
	n := &node{mode: pick(e.random, modes...), e: e, name: name, disk: faultydisk.Mount(e.t)}
	n.server = n.disk.New()
	n.args = append(strings.Fields(n.flags),
		"--maxrockmem", pick(e.random, limits...), "--rock-memory", "4mb",
		"--hash-max-rock-entries", pick(e.random, "0", "8"), "--aof-use-rdb-preamble", pick(e.random, "yes", "yes", "no"),
		"--repl-diskless-load", pick(e.random, "swapdb", "swapdb", "swapdb", "disabled", "on-empty-db"),
		"--repl-diskless-sync", pick(e.random, "yes", "no"))
	e.note("%s has %s", name, strings.Join(n.args, " "))
	n.args = append(n.args, "--hz", "100", "--repl-diskless-sync-delay", "0", "--repl-backlog-size", "16kb", "--shutdown-timeout", "0",
		"--loading-process-events-interval-bytes", "32768", "--hash-max-listpack-entries", "4")
	return n
}

// prepare keeps a replica from its master, so that what it has loaded can be seen.
func (n *node) prepare() {
	if n.server.Args = n.args; n == n.e.replica {
		n.server.Args = slices.Concat(n.args, []string{"--replicaof", "127.0.0.1", n.e.nobody})
	}
}

// start starts the server, and compares what it has loaded with Redis.
func (n *node) start() {
	e := n.e
	e.t.Helper()
	n.prepare()
	n.server.Start()
	n.c = n.server.Client()
	if n.has = 0; !n.diverged() {
		n.has = e.history.check(n.c, n.name+" after its start")
		e.note("%s starts at version %d", n.name, n.has)
		if n.has < n.durable {
			e.t.Fatalf("%s has started at version %d, though %d was durable", n.name, n.has, n.durable)
		}
	}
	n.c.Await("PING", "PONG") // a log that was left in doubt refuses writes until it has been rewritten
	if n == e.replica {
		n.follow()
		return
	}
	// The replica may have to go back with it.
	e.replica.has, e.replica.durable = min(e.replica.has, n.has), min(e.replica.durable, n.has)
}

func (n *node) diverged() bool {
	n.e.t.Helper()
	info := n.c.Info("replication")
	failure, diverged := info["master_last_failed_command"]
	if diverged && !n.mayDiverge {
		n.e.t.Fatalf("%s has diverged on a sound disk: %s", n.name, failure)
	}
	return diverged
}

// ask sends a command. It connects again if the server has hung up, as one may
// on a client whose write it cannot make durable.
func (n *node) ask(commands ...[]string) (last harness.Reply, answered bool) {
	n.e.t.Helper()
	replies, err := n.c.Conn.Pipeline(commands)
	if err == nil {
		return replies[len(replies)-1], true
	}
	if !n.e.faulty {
		n.e.t.Fatalf("%s does not answer %.100q: %v", n.name, commands[len(replies)], err)
	}
	n.c.Close()
	n.c = n.server.Client()
	return harness.Reply{}, false
}

// refusals are the errors of a server that is busy with something else, such as a full sync.
var refusals = []string{"LOADING", "already in progress", "Another child process", "while loading", "snapshot was cancelled"}

// try runs a command that may be refused for the moment, and reports whether it has succeeded.
func (n *node) try(line string) bool {
	n.e.t.Helper()
	args, err := harness.SplitWords(line)
	if err != nil {
		n.e.t.Fatal(err)
	}
	reply, answered := n.ask(args)
	n.e.note("%s> %s: %.100v", n.name, line, reply)
	busy := slices.ContainsFunc(refusals, func(text string) bool { return strings.Contains(reply.Text, text) })
	if reply.IsError() && !busy && !n.e.faulty {
		n.e.t.Fatalf("%s> %s: %v", n.name, line, reply)
	}
	return answered && !reply.IsError()
}

// pointAt waits out a load, during which the master cannot be changed.
func (n *node) pointAt(port string) {
	n.e.t.Helper()
	harness.Eventually(n.e.t, n.name+" to take REPLICAOF", func() bool {
		reply, answered := n.ask([]string{"REPLICAOF", "127.0.0.1", port})
		return answered && !reply.IsError()
	})
}

func (n *node) follow() { n.pointAt(n.e.master.server.PortText()) }

// version returns the version that the server has, unless it cannot say.
func (n *node) version() (int, bool) {
	reply, answered := n.ask([]string{"SELECT", "0"}, []string{"GET", versionKey})
	number, _ := strconv.Atoi(reply.Text)
	return number, answered && !reply.IsError()
}

// stop shuts down cleanly. A server refuses that while it writes its first log.
func (n *node) stop() {
	e := n.e
	e.t.Helper()
	e.note("%s is stopped", n.name)
	n.try("CONFIG SET rdb-key-save-delay 0")
	var reply harness.Reply
	if !harness.Poll(func() bool {
		var err error
		reply, err = n.c.Conn.Do("SHUTDOWN")
		return err != nil
	}) {
		e.t.Fatalf("%s does not stop: %v", n.name, reply)
	}
	if err := n.server.Wait(); err != nil {
		e.t.Fatalf("%s has stopped with %v", n.name, err)
	}
	// A replica that is stopped during a load saves nothing.
	if n == e.master || !strings.Contains(n.sinceLastSync(), "Full resync") {
		n.durable = max(n.durable, n.has)
	}
}

// sinceLastSync returns the log from the end of the last full sync on.
func (n *node) sinceLastSync() string {
	log := n.server.Log()
	return log[max(0, strings.LastIndex(log, "Finished with success")):]
}
