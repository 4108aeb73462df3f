package replication

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

func (n *node) signal(signal syscall.Signal) {
	n.t.Helper()
	if err := n.Signal(signal); err != nil {
		n.t.Fatal(err)
	}
}

func TestRepliesAreThoseOfRedis(t *testing.T) {
	t.Parallel()
	ours, theirs := start(t, redrock), start(t, redis)
	nowhere := fmt.Sprint("127.0.0.1 ", harness.FreePort(t))
	for line := range strings.SplitSeq(`ROLE; REPLCONF; REPLCONF a; REPLCONF a b; REPLCONF listening-port x; REPLCONF rdb-only 2
		REPLCONF rdb-filter-only keys; REPLCONF capa unheard-of; REPLCONF ip-address `+strings.Repeat("h", 256)+`
		REPLCONF rdb-filter-only functions; SYNC; PSYNC a 1 FAILOVER; REPLICAOF no one; REPLICAOF 127.0.0.1 65536; SLAVEOF 127.0.0.1 x
		WAIT x 0; WAIT 0 x; WAIT 1 -1; WAIT 0 0; WAIT 1 1; MULTI; WAIT 1 0; EXEC; MULTI; SYNC; EXEC; SHUTDOWN ABORT
		FAILOVER; FAILOVER ABORT; FAILOVER TO a; FAILOVER TIMEOUT 0; FAILOVER TIMEOUT x; FAILOVER ABORT FORCE; FAILOVER TO `+nowhere+`
		CONFIG SET min-replicas-to-write 1; SET k v; GET k; EVAL "return redis.pcall('set','k','v')" 0; EVAL "#!lua\nreturn 1" 0
		CONFIG SET min-replicas-max-lag 0; SET k v; REPLICAOF `+nowhere+`; REPLICAOF `+nowhere+`
		SET k w; GET k; WAIT 0 0; FAILOVER; SYNC; PSYNC a 1 FAILOVER; MULTI; DEL k; EXEC; PUBLISH a b
		EVAL "return redis.pcall('set','k','v')" 0; EVAL "#!lua\nreturn 1" 0; EVAL "#!lua flags=no-writes\nreturn 1" 0
		CONFIG SET replica-serve-stale-data no; GET k; PING; ECHO a; SET k v; MULTI; GET k; EXEC; EVAL "return 1" 0
		EVAL "#!lua flags=no-writes\nreturn 1" 0; EVAL "#!lua flags=no-writes,allow-stale\nreturn redis.pcall('get','k')" 0
		CONFIG GET replicaof; REPLICAOF NO ONE; CONFIG GET replicaof; GET k`, "\n") {
		for command := range strings.SplitSeq(line, ";") {
			if got, want := ours.c.Run(command), theirs.c.Run(command); !got.Equal(want) {
				t.Errorf("%.80s\n  ours  %v\n  redis %v", strings.TrimSpace(command), got, want)
			}
		}
	}
}

func TestInfoAndRoleHaveRedisFields(t *testing.T) {
	t.Parallel()
	fields := map[harness.Kind][]string{}
	for _, kind := range []harness.Kind{redis, redrock} {
		master := start(t, kind, "--min-replicas-to-write", "1")
		replica := start(t, kind, "--replica-announce-ip", "copy.example", "--replica-announce-port", "7")
		replica.follow(master)
		master.c.AwaitInfo("slave0", "ip=copy.example,port=7,state=online,offset=...,lag=...")
		master.c.Expect("ROLE", `["master", (integer) ..., [["copy.example", "7", "..."]]]`)
		replica.c.Expect("ROLE", `["slave", "127.0.0.1", (integer) `+master.PortText()+`, "connected", (integer) ...]`)
		master.c.Expect("CLIENT LIST TYPE replica", "... flags=S ...")
		replica.c.Expect("CLIENT LIST TYPE master", "... flags=M ...")
		all := master.c.Info("replication")
		maps.Copy(all, replica.c.Info("replication"))
		master.Kill()
		replica.awaitLink("down")
		maps.Copy(all, replica.c.Info("replication"))
		fields[kind] = slices.Collect(maps.Keys(all))
	}
	for _, name := range fields[redis] {
		if !slices.Contains(fields[redrock], name) {
			t.Errorf("INFO replication lacks %s", name)
		}
	}
}

// attach reads the stream as Redis's own tests do.
func (n *node) attach() *harness.Client {
	n.t.Helper()
	c := n.Client()
	c.SendRaw("SYNC\r\n")
	var header []byte
	for one := make([]byte, 1); !strings.HasSuffix(string(header), "\r\n"); header = append(header, one...) {
		if _, err := c.Conn.Read(one); err != nil {
			n.t.Fatal(err)
		}
	}
	size, err := strconv.ParseInt(strings.Trim(string(header), "$\r\n"), 10, 64)
	if err == nil {
		_, err = io.CopyN(io.Discard, c.Conn, size)
	}
	if err != nil {
		n.t.Fatal(err)
	}
	return c
}

func TestTheStreamIsThatOfRedis(t *testing.T) {
	t.Parallel()
	streams := map[harness.Kind][]string{}
	for _, kind := range []harness.Kind{redis, redrock} {
		master := start(t, kind, "--repl-ping-replica-period", "3600")
		stream := master.attach()
		for line := range strings.SplitSeq(`select 9; multi; set a 1; select 2; set b 1; exec; multi; get a; set a 2; exec; del none
			;publish channel hello; incrbyfloat f 1.5; sadd s 1; spop s; rpush l 1 2; blpop l 0; blmove l m left right 0
			;set e v pxat 4000000000000; getex e persist; expire e -1; getdel a; hincrbyfloat h f 2; zadd z 1 a; bzpopmin z 0
			;eval "redis.call('set','x',1) redis.call('incr','x')" 0; script load "return 1"; script flush; swapdb 1 2; flushdb; flushall
			;debug replicate the end`, ";") {
			master.c.Run(line)
		}
		for command := ""; command != "the end"; streams[kind] = append(streams[kind], command) {
			command = strings.ToLower(strings.Join(stream.Receive().Strings(), " "))
		}
		stream.Send("PING") // whose reply has no place in the stream
		if rest := stream.ReadToEnd(); rest != "" {
			t.Errorf("%v sent a replica %q", kind, rest)
		}
	}
	if !slices.Equal(streams[redrock], streams[redis]) {
		t.Errorf("\nours  %q\nredis %q", streams[redrock], streams[redis])
	}
}

func TestWaitAndMinReplicas(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redrock, redis)
	master.c.Must("SET", "k", "1")
	master.c.Expect("WAIT 1 0", "(integer) 1")
	master.c.Expect("WAIT 2 10", "(integer) 1")
	master.c.Pipeline([][]string{{"MULTI"}, {"WAIT", "1", "0"}})
	master.c.Expect("EXEC", "[(integer) 1]")

	replica.signal(syscall.SIGSTOP)
	master.c.Must("INCR", "k")
	master.c.Expect("WAIT 1 20", "(integer) 0")
	master.c.Send("WAIT", "1", "0")
	other := master.Client()
	other.AwaitInfo("blocked_clients", "1")
	other.Must("CONFIG", "SET", "min-replicas-to-write", "1", "min-replicas-max-lag", "1")
	other.Await("SET k 3", "(error) NOREPLICAS Not enough good replicas to write.")
	replica.signal(syscall.SIGCONT)
	master.c.ExpectNext("(integer) 1")
	other.Await("SET k 4", "OK")

	master.c.Send("BLPOP", "nothing", "0")
	other.AwaitInfo("blocked_clients", "1")
	other.Must("REPLICAOF", "127.0.0.1", strconv.Itoa(harness.FreePort(t)))
	master.c.ExpectNext("(error) UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)")
}

func TestFailover(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redrock, redrock)
	target := "FAILOVER TO 127.0.0.1 " + replica.PortText()
	master.c.Expect("FAILOVER TO 127.0.0.1 1", "(error) ERR FAILOVER target HOST and PORT is not a replica.")
	master.c.Expect("FAILOVER FORCE", "(error) ERR FAILOVER with force option requires both a timeout and target HOST and IP.")

	replica.signal(syscall.SIGSTOP)
	master.c.Must("SET", "k", "1")
	master.c.Expect(target+" TIMEOUT 20", "OK")
	master.c.Expect("INCR k", "(integer) 2") // once the failover has been given up
	master.c.Expect(target+" TIMEOUT 20 FORCE", "OK")
	master.c.AwaitInfo("master_failover_state", "failover-in-progress")
	master.c.Expect("FAILOVER ABORT", "OK")
	master.expectInfo("role", "master")
	replica.signal(syscall.SIGCONT)
	master.expectCopies(replica)

	replica.c.Must("ACL", "SETUSER", "default", "-psync")
	master.c.Expect(target, "OK")
	master.c.Expect("INCR k", "(integer) 3")
	replica.c.Must("ACL", "SETUSER", "default", "+psync")
	master.expectCopies(replica)

	master.c.Expect("FAILOVER", "OK")
	master.c.Expect("INCR k", "(error) READONLY ...")
	replica.c.Expect("INCR k", "(integer) 4")
	replica.expectCopies(master)
	replica.expectSyncs(0, 1)
}

func TestShutdownWaitsForReplicas(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redrock, redrock)
	master.c.Must("CONFIG", "SET", "shutdown-timeout", "100")
	replica.signal(syscall.SIGSTOP)
	master.fill("k", 1000, 10_000)
	asker, writer := master.Client(), master.Client()
	asker.Send("SHUTDOWN")
	master.c.AwaitInfo("blocked_clients", "1")
	writer.Send("INCR", "n")
	master.c.AwaitInfo("blocked_clients", "2")
	master.c.Expect("SHUTDOWN ABORT", "OK")
	asker.ExpectNext("(error) ERR Errors trying to SHUTDOWN. Check logs.")
	writer.ExpectNext("(integer) 1")

	digest := master.c.Digest()
	master.signal(syscall.SIGTERM)
	harness.Eventually(t, "the shutdown to wait", func() bool { return master.info("shutdown_in_milliseconds") != "" })
	replica.signal(syscall.SIGCONT)
	if err := master.Wait(); err != nil || replica.c.Digest() != digest {
		t.Fatalf("the replica lacks writes, or the master has failed: %v", err)
	}

	master.restart("--shutdown-timeout", "100")
	master.expectCopies(replica)
	replica.signal(syscall.SIGSTOP)
	defer replica.signal(syscall.SIGCONT)
	master.c.Must("INCR", "n")
	master.c.Send("SHUTDOWN", "NOW")
	if err := master.Wait(); err != nil {
		t.Fatal(err)
	}
}
