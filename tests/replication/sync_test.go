package replication

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const library = "#!lua name=lib\nredis.register_function{function_name='one', callback=function() return 1 end, flags={'no-writes'}}"

func TestEveryKindOfTransfer(t *testing.T) {
	t.Parallel()
	eachPair(t, func(t *testing.T, masterKind, replicaKind harness.Kind) {
		master, replica := start(t, masterKind), start(t, replicaKind)
		master.c.Must("FUNCTION", "LOAD", library)
		master.c.Must("SELECT", "3")
		syncs := 0
		for _, diskless := range []string{"yes", "no"} {
			for _, load := range []string{"disabled", "on-empty-db", "swapdb"} {
				master.c.Must("CONFIG", "SET", "repl-diskless-sync", diskless)
				master.fill(diskless+load, 100, 3000)
				replica.c.Pipeline([][]string{{"REPLICAOF", "NO", "ONE"}, {"CONFIG", "SET", "repl-diskless-load", load}, {"FLUSHALL"}})
				if load != "on-empty-db" {
					replica.c.Must("SET", "stray", "1")
				}
				replica.follow(master)
				master.c.Must("INCR", "after")
				master.expectCopies(replica)
				replica.c.Expect("FCALL_RO one 0", "(integer) 1")
				syncs++
				master.expectSyncs(syncs, 0)
			}
		}
	})
}

func TestPromotionLetsEveryoneResume(t *testing.T) {
	t.Parallel()
	eachPair(t, func(t *testing.T, oldKind, newKind harness.Kind) {
		old, promoted := pair(t, oldKind, newKind)
		old.c.Must("CONFIG", "SET", "repl-ping-replica-period", "3600")
		sibling := start(t, redrock)
		sibling.follow(old)
		old.c.Pipeline([][]string{{"SELECT", "5"}, {"SET", "before", "1"}})
		old.expectCopies(promoted, sibling)
		id := old.info("master_replid")

		promoted.c.Must("REPLICAOF", "NO", "ONE")
		promoted.expectInfo("master_replid2", id)
		promoted.c.Must("SET", "after", "1")
		sibling.follow(promoted)
		old.follow(promoted)
		promoted.expectCopies(old, sibling)
		promoted.expectSyncs(0, 2)
	})
}

func TestAMasterThatWentOnCannotResume(t *testing.T) {
	t.Parallel()
	old, promoted := pair(t, redrock, redrock)
	promoted.c.Must("REPLICAOF", "NO", "ONE")
	promoted.fill("new", 10, 100)
	old.c.Must("SET", "lost", "1")
	old.follow(promoted)
	promoted.expectCopies(old)
	promoted.expectSyncs(1, 0)
}

func TestWritesInTheTransactionThatDemotesAMasterAreUndone(t *testing.T) {
	t.Parallel()
	old, promoted := pair(t, redrock, redrock)
	promoted.c.Must("REPLICAOF", "NO", "ONE")
	old.c.Pipeline([][]string{{"MULTI"}, {"SET", "lost", "1"}, {"REPLICAOF", "127.0.0.1", promoted.PortText()}, {"EXEC"}})
	promoted.expectCopies(old)
}

func TestRestartFromRDBResumes(t *testing.T) {
	t.Parallel()
	eachPair(t, func(t *testing.T, masterKind, replicaKind harness.Kind) {
		master, replica := pair(t, masterKind, replicaKind)
		master.c.Pipeline([][]string{{"SELECT", "7"}, {"SET", "a", "1"}})
		master.expectCopies(replica)
		replica.c.Must("SAVE")
		replica.Kill()
		master.c.Must("INCR", "a") // with no SELECT before it in the stream
		replica.restart("--replicaof", "127.0.0.1", master.PortText())
		master.expectCopies(replica)
		master.expectSyncs(1, 1)

		master.c.Send("SHUTDOWN", "SAVE")
		if err := master.Wait(); err != nil {
			t.Fatal(err)
		}
		master.restart()
		master.c.Must("SET", "b", "1")
		master.expectCopies(replica)
		master.expectSyncs(0, 1)
	})
}

func TestACrashInMidLoadLeavesNDSWithTheOldData(t *testing.T) {
	t.Parallel()
	master := start(t, redis)
	replica := start(t, redrock, "--nds", "yes", "--save", "1 0", "--maxrockmem", "2mb", "--repl-diskless-load", "swapdb")
	master.fill("k", 1000, 10_000)
	replica.fill("k", 100, 100)
	replica.c.Must("NDS", "FLUSH")
	before := replica.c.Digest()
	replica.pointAt(newRelay(t, master, 6*mb).port)
	harness.Eventually(t, "half of the data to have been loaded", func() bool {
		loaded, _ := replica.c.Info("persistence").Int("loading_loaded_bytes")
		return loaded > 5*mb
	})
	replica.Kill()
	replica.restart()
	replica.c.Expect("DEBUG DIGEST", before)

	replica.follow(master)
	master.c.Must("INCR", "n")
	master.expectCopies(replica)
	replica.c.Must("NDS", "FLUSH")
	replica.Kill()
	master.c.Must("INCR", "n")
	replica.restart("--replicaof", "127.0.0.1", master.PortText())
	master.expectCopies(replica)
	master.expectSyncs(2, 1)
}

func TestTheBacklogBoundsResuming(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redrock, redrock)
	nowhere := harness.FreePort(t)
	away := func(keys int) {
		replica.pointAt(nowhere)
		master.c.AwaitInfo("connected_slaves", "0")
		master.fill("k", keys, 10_000)
		replica.follow(master)
		master.expectCopies(replica)
	}
	away(50)
	master.expectSyncs(1, 1)
	away(150)
	master.expectSyncs(2, 1)

	master.c.Must("CONFIG", "SET", "repl-backlog-size", "100mb", "maxrockmem", "8mb")
	away(1000)
	master.expectSyncs(2, 2)
	harness.Eventually(t, "a large backlog to go to disk", func() bool { return master.c.InfoInt("repl_backlog_disk_bytes") > 0 })

	master.c.Must("DEBUG", "CHANGE-REPL-ID")
	away(1)
	master.expectSyncs(3, 2)

	master.c.Must("CONFIG", "SET", "repl-backlog-ttl", "1")
	replica.pointAt(nowhere)
	master.c.AwaitInfo("repl_backlog_active", "0")
	master.c.AwaitInfo("mem_total_replication_buffers", "0")
	away(1)
	master.expectSyncs(4, 2)
}

func TestOnlyTheMasterExpires(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redrock, redrock)
	master.c.Must("DEBUG", "SET-ACTIVE-EXPIRE", "0")
	master.c.Must("SET", "k", "v", "PX", "20")
	master.c.Expect("WAIT 1 0", "(integer) 1")
	replica.c.Await("GET k", "(nil)")
	replica.c.Expect("DBSIZE", "(integer) 1")
	master.c.Expect("GET k", "(nil)")
	replica.c.Await("DBSIZE", "(integer) 0")

	replica.c.Must("CONFIG", "SET", "replica-read-only", "no")
	replica.c.Must("SET", "local", "v", "PX", "20")
	replica.c.Await("DBSIZE", "(integer) 0")
	master.expectCopies(replica)
}

func TestPasswordsAndTLS(t *testing.T) {
	t.Parallel()
	eachPair(t, func(t *testing.T, masterKind, replicaKind harness.Kind) {
		cert, port := harness.NewCertificate(t), harness.FreePort(t)
		master := start(t, masterKind, append(cert.Flags(), "--tls-port", strconv.Itoa(port), "--requirepass", "default-secret")...)
		master.c.Must("ACL", "SETUSER", "copier", "on", ">copy-secret", "+psync", "+replconf", "+ping")
		master.fill("k", 200, 5000)
		replica := start(t, replicaKind, append(cert.Flags(), "--tls-replication", "yes", "--masteruser", "copier", "--masterauth", "bad-secret")...)
		replica.pointAt(port)
		replica.AwaitLog("WRONGPASS")
		replica.c.Must("CONFIG", "SET", "masterauth", "copy-secret")
		replica.awaitLink("up")
		master.fill("more", 200, 5000)
		master.expectCopies(replica)
		if strings.Contains(replica.Log(), "-secret") {
			t.Error("the log shows a password")
		}
	})
}

func TestRewriteKeepsTheRole(t *testing.T) {
	t.Parallel()
	master, file := start(t, redrock), filepath.Join(t.TempDir(), "redrock.conf")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	server := harness.RedRock(t, file)
	replica := &node{server, server.Client(), t}
	replica.follow(master)
	replica.c.Must("CONFIG", "REWRITE")
	replica.restart()
	replica.awaitLink("up")
	replica.c.Pipeline([][]string{{"REPLICAOF", "NO", "ONE"}, {"CONFIG", "REWRITE"}})
	replica.restart()
	replica.expectInfo("role", "master")
}
