package tiering_test

import (
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

var (
	oldValue = strings.Repeat("old", 300)
	newValue = strings.Repeat("new", 300)
)

// A race is what one client does to the key k while its value, oldValue, is on
// its way to or from the disk for another.
type race struct {
	name   string
	lines  []string
	hangUp bool // the waiting client closes its connection
	kill   bool // the server closes it
}

var races = []race{
	{name: "SET", lines: []string{"SET k " + newValue}},
	{name: "SET the same bytes", lines: []string{"SET k " + oldValue + " EX 1000"}},
	{name: "DEL", lines: []string{"DEL k"}},
	{name: "DEL and SET", lines: []string{"DEL k", "SET k " + newValue}},
	{name: "RENAME away", lines: []string{"RENAME k elsewhere"}},
	{name: "RENAME away and back", lines: []string{"RENAME k elsewhere", "SET k " + newValue, "RENAME elsewhere k"}},
	{name: "RENAME a cold key over it", lines: []string{"RENAME cold k"}},
	{name: "MOVE", lines: []string{"MOVE cold 1", "SELECT 1", "DEL k", "SELECT 0", "MOVE k 1"}},
	{name: "EXPIRE", lines: []string{"EXPIRE k 1000"}},
	{name: "expiry", lines: []string{"PEXPIRE k 1"}},
	{name: "SWAPDB", lines: []string{"SWAPDB 0 1"}},
	{name: "FLUSHALL", lines: []string{"FLUSHALL"}},
	{name: "FLUSHALL ASYNC and SET", lines: []string{"FLUSHALL ASYNC", "SET k " + newValue}},
	{name: "FLUSHDB and SWAPDB", lines: []string{"FLUSHDB", "SWAPDB 0 1"}},
	{name: "disconnect", hangUp: true},
	{name: "disconnect and DEL", lines: []string{"DEL k"}, hangUp: true},
	{name: "CLIENT KILL", kill: true},
	{name: "CLIENT KILL and SET", lines: []string{"SET k " + newValue}, kill: true},
}

// stage is our server and Redis, which gets the same commands one after another.
type stage struct {
	t            *testing.T
	server       *harness.Server
	ours, theirs *harness.Client
}

// forEachRace fills both servers: k and cold in database 0, and another k in database 1. Only k is in memory.
func forEachRace(t *testing.T, races []race, test func(s stage, r race)) {
	t.Helper()
	t.Parallel()
	server, redis := harness.RedRock(t), harness.Redis(t)
	for _, r := range races {
		t.Run(r.name, func(t *testing.T) {
			s := stage{t: t, server: server, ours: server.ClientFor(t), theirs: redis.ClientFor(t)}
			s.ours.Pipeline([][]string{{"DEBUG", "ROCK-IO", "READ", "OK"}, {"DEBUG", "ROCK-IO", "WRITE", "OK"}})
			s.both("FLUSHALL", "SELECT 1", "SET k "+strings.Repeat("one", 300), "SELECT 0", "SET cold "+strings.Repeat("cold", 300))
			s.ours.Must("ROCKALL")
			s.both("SET k " + oldValue)
			test(s, r)
			s.compareData()
			s.ours.Must("ROCKALL")
			s.ours.Must("PURGEROCKSDB")
			s.compareData()
			s.ours.Expect("DEBUG CHECK-INVARIANTS", "OK")
		})
	}
}

func (s stage) both(lines ...string) {
	s.t.Helper()
	for _, line := range lines {
		s.ours.Expect(line, s.theirs.Run(line).String())
	}
}

// interfere runs the race's commands, none of which may wait for the disk.
func (s stage) interfere(r race, waiter *harness.Client) {
	s.t.Helper()
	if r.hangUp {
		waiter.Close()
	}
	if r.kill {
		s.ours.Must("CLIENT", "KILL", waiter.Conn.Socket().LocalAddr().String())
		if late := waiter.ReadToEnd(); late != "" {
			s.t.Errorf("a killed client got %q", late)
		}
	}
	s.both(r.lines...)
	if r.name == "expiry" {
		s.ours.Await("DBSIZE", "(integer) 1")
		s.theirs.Await("DBSIZE", "(integer) 1")
	}
}

func (s stage) compareData() {
	s.t.Helper()
	s.both("DEBUG DIGEST", "SELECT 1", "MGET k cold elsewhere", "SELECT 0", "MGET k cold elsewhere")
}

func TestRaceWithAnEviction(t *testing.T) {
	changes := []race{
		{name: "APPEND", lines: []string{"APPEND k !"}},
		{name: "SETRANGE", lines: []string{"SETRANGE k 1 !"}},
		{name: "GET", lines: []string{"GET k"}},
		{name: "COPY and DEL", lines: []string{"COPY k elsewhere", "DEL k"}},
	}
	forEachRace(t, slices.Concat(races, changes), func(s stage, r race) {
		evicter := s.server.ClientFor(s.t)
		s.ours.Must("DEBUG", "ROCK-IO", "WRITE", "HOLD")
		evicter.Send("ROCKEVICT", "k")
		awaitHeld(s.t, s.ours, "WRITE")
		s.interfere(r, evicter)
		s.ours.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
		if !r.hangUp && !r.kill {
			evicter.ExpectNext(`["k", "..."]`)
		}
	})
}

// The waiting command takes effect after the race's commands, which have all
// been answered by the time its load ends.
func TestRaceWithALoad(t *testing.T) {
	for _, line := range []string{"GET k", "APPEND k !", "MGET cold k"} {
		t.Run(line, func(t *testing.T) {
			forEachRace(t, races, func(s stage, r race) {
				reader := s.server.ClientFor(s.t)
				s.ours.Expect("ROCKEVICT k", `["k", "`+written+`"]`)
				s.ours.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
				reader.Send(strings.Fields(line)...)
				awaitHeld(s.t, s.ours, "READ")
				s.interfere(r, reader)
				s.ours.Must("DEBUG", "ROCK-IO", "READ", "OK")
				switch {
				case r.hangUp:
					// As in Redis, a command that has arrived runs though its sender has gone.
					s.theirs.Run(line)
					s.ours.AwaitInfo("connected_clients", "1")
				case !r.kill:
					reader.ExpectNext(s.theirs.Run(line).String())
				}
			})
		})
	}
}

func TestColdReadDelaysOnlyItsClient(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c := s.Client()
	cold, hot := dataset{"cold", 64, 1000}, dataset{"hot", 1000, 1000}
	cold.write(c)
	c.Must("ROCKALL")
	hot.write(c)

	c.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	readers := map[string]*harness.Client{}
	for _, key := range cold.keys() {
		readers[key] = s.Client()
		readers[key].SendRaw("PING\r\nGET " + key + "\r\nINCR after\r\n")
		readers[key].ExpectNext("PONG")
	}
	awaitHeld(t, c, "READ")
	hot.verify(t, s.Client())
	hot.write(c)
	c.Expect("EXISTS after", "(integer) 0")

	c.Must("DEBUG", "ROCK-IO", "READ", "DELAY", "100")
	hot.verify(t, c)
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	for key, reader := range readers {
		if got := reader.Receive(); got.Text != valueFor(key, cold.size) {
			t.Errorf("%s came back as %.60v", key, got)
		}
		reader.ExpectNext("(integer) ...")
	}
	c.Expect("GET after", `"64"`)
}

func TestTransactionWaitsWholeForItsColdKeys(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c, waiter := s.Client(), s.Client()
	c.Pipeline([][]string{{"SELECT", "1"}, {"SET", "k", oldValue}, {"SELECT", "0"}, {"ROCKALL"}})
	for _, change := range []string{"GET watched", "SET watched 1"} {
		c.Pipeline([][]string{{"DEL", "first"}, {"ROCKALL"}, {"DEBUG", "ROCK-IO", "READ", "HOLD"}})
		waiter.Pipeline([][]string{{"WATCH", "watched"}, {"MULTI"}, {"INCR", "first"}, {"SELECT", "1"}, {"GETRANGE", "k", "0", "2"}, {"SELECT", "0"}})
		waiter.Send("EXEC")
		awaitHeld(t, c, "READ")
		c.Expect("EXISTS first", "(integer) 0")
		c.Run(change)
		c.Must("DEBUG", "ROCK-IO", "READ", "OK")
		waiter.ExpectNext(map[string]string{"GET watched": `[(integer) 1, OK, "old", OK]`, "SET watched 1": "(nil array)"}[change])
	}
}

func TestMetadataNeedsNoDisk(t *testing.T) {
	t.Parallel()
	ours, theirs := harness.RedRock(t).Client(), harness.Redis(t).Client()
	data := dataset{"k", 12, 1000}
	data.write(ours)
	data.write(theirs)
	ours.Must("ROCKALL")
	ours.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "0", "1000")
	stage{t: t, ours: ours, theirs: theirs}.both(
		"TYPE k:0", "EXISTS k:0 k:1", "TOUCH k:0", "STRLEN k:0", "OBJECT ENCODING k:0", "TTL k:0", "PTTL k:0",
		"EXPIRE k:0 1000", "EXPIREAT k:0 4102444800", "EXPIRETIME k:0", "PERSIST k:0", "KEYS k:0", "DBSIZE",
		"SCAN 0 MATCH k:0 COUNT 10000 TYPE string", "RENAME k:1 renamed", "RENAMENX renamed k:1", "RENAME k:1 k:2",
		"MOVE k:3 1", "SWAPDB 0 1", "STRLEN k:3", "SWAPDB 0 1", "DEL k:4", "UNLINK k:5", "SET k:6 new", "SET k:7 new XX KEEPTTL",
		"SETNX k:8 new", "MSETNX k:8 new", "SETEX k:9 1000 new", "MSET k:10 new", "WATCH k:11", "PEXPIREAT k:11 1",
	)
	expectInfo(t, ours, "stat_key_rock", 0, 0)
	ours.Must("DEBUG", "ROCK-IO", "READ", "OK")
	ours.Expect("DEBUG DIGEST", theirs.Digest())
}
