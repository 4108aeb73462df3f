// Package powercut runs the server on a disk that knows what has been synced,
// and then starts it on what a power cut would have left at each moment of that
// run. It must start, with the data of one point in time, and no earlier a point
// than the latest that it had reported as durable.
package powercut

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

// run is a server's life on a recording disk.
type run struct {
	t      *testing.T
	disk   *faultydisk.Disk
	server *harness.Server
	c      *harness.Client
	random *rand.Rand
	master *harness.Server // if there is one, it takes the writes
	nobody int             // a port on which nothing listens

	digests []string // of each state that the data has had, from empty on
	terms   terms
	history []terms // by moment, as far as they are past
}

// terms are what a power cut must leave.
type terms struct {
	flags    []string // to start with
	durable  int      // the earliest state that may be found
	kept     []byte   // what some file must hold
	snapshot int      // the same for NDS SNAPSHOT, or 0 if there has been none
}

func newRun(t *testing.T, flags ...string) *run {
	t.Helper()
	r := &run{t: t, disk: faultydisk.Mount(t), random: rand.New(rand.NewPCG(1, 0)), digests: []string{strings.Repeat("0", 40)}}
	r.server, r.nobody = r.disk.New(), harness.FreePort(t)
	r.terms.flags = append([]string{"--hz", "100", "--maxrockmem", "16mb", "--rock-memory", "4mb"}, flags...)
	return r
}

func (r *run) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// change alters the terms from now on. The present becomes a moment under the new ones.
func (r *run) change(label string, alter func(*terms)) {
	for past := len(r.disk.Moments()); len(r.history) < past; {
		r.history = append(r.history, r.terms)
	}
	alter(&r.terms)
	r.disk.Mark(label)
}

// promise says that the server has reported the present data as durable.
func (r *run) promise(label string) {
	r.change(label, func(t *terms) { t.durable = len(r.digests) - 1 })
}

// configure adds flags to those of later starts.
func (r *run) configure(flags ...string) {
	r.change("the change to "+strings.Join(flags, " "), func(t *terms) { t.flags = slices.Concat(t.flags, flags) })
}

// start records from its end on. First starts are much alike, so only some
// scenarios record before.
func (r *run) start() {
	r.t.Helper()
	r.server.Args = r.terms.flags
	r.server.Start()
	r.disk.Record()
	r.c = r.server.Client()
	r.digests = append(r.digests, r.c.Digest())
}

// stop is a clean stop, which makes all durable.
func (r *run) stop() {
	r.t.Helper()
	r.server.Stop()
	r.promise("a clean stop")
}

// do runs a command that makes all durable.
func (r *run) do(line string) {
	r.t.Helper()
	r.c.Must(strings.Fields(line)...)
	r.promise("the reply to " + line)
}

func (r *run) noise(size int) string {
	text := make([]byte, size)
	for i := range text {
		text[i] = byte(r.random.Uint32())
	}
	return string(text)
}

// write changes keys of each type by about so many kilobytes, in one
// transaction that gives another result if it is repeated.
func (r *run) write(kilobytes int) {
	r.t.Helper()
	commands := [][]string{{"MULTI"}, {"INCR", "count"}}
	for range (kilobytes + 5) / 6 {
		n := strconv.Itoa(r.random.IntN(20))
		commands = append(commands, []string{"SET", "string" + n, r.noise(1000)}, []string{"RPUSH", "list", r.noise(1000)},
			[]string{"HSET", "hash", n, r.noise(1000)}, []string{"SADD", "set" + n, r.noise(1000)},
			[]string{"ZADD", "zset" + n, n, r.noise(1000)}, []string{"XADD", "stream", "1-*", "field", r.noise(1000)})
	}
	r.apply(append(commands, []string{"EXEC"})...)
}

// apply runs commands that lead to one new state.
func (r *run) apply(commands ...[]string) {
	r.t.Helper()
	c := r.c
	if r.master != nil {
		c = r.master.Client()
	}
	c.Pipeline(commands)
	r.digests = append(r.digests, c.Digest())
}

// follow makes the server a replica of a Redis that has other data.
func (r *run) follow() {
	r.t.Helper()
	r.master = harness.Redis(r.t, "--repl-diskless-sync-delay", "0")
	r.write(30)
	r.c.Must("REPLICAOF", "127.0.0.1", r.master.PortText())
	r.catchUp()
}

func (r *run) catchUp() {
	r.t.Helper()
	r.c.AwaitInfo("master_link_status", "up")
	r.c.Await("DEBUG DIGEST", r.digests[len(r.digests)-1])
}

func (r *run) awaitRewrite() {
	r.t.Helper()
	r.c.AwaitInfo("aof_rewrite_scheduled", "0")
	r.c.AwaitInfo("aof_rewrite_in_progress", "0")
	r.c.AwaitInfo("aof_last_bgrewrite_status", "ok")
}

// expect checks that a digest is that of a state from the earliest on.
func (r *run) expect(digest string, earliest int) error {
	if slices.Contains(r.digests[earliest:], digest) {
		return nil
	}
	if found := slices.Index(r.digests, digest); found >= 0 {
		return fmt.Errorf("the data is back at state %d, though %d was durable", found, earliest)
	}
	return fmt.Errorf("the data is in a state that it never had, with the digest %s", digest)
}
