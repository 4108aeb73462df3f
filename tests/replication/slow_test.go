package replication

import (
	"os"
	"strconv"
	"testing"

	"redrock/tests/harness"
)

const mb = 1 << 20

func TestASlowReplicasStreamGoesToDisk(t *testing.T) {
	t.Parallel()
	master := start(t, redrock, "--maxrockmem", "16mb", "--client-output-buffer-limit", "replica 1mb 1mb 0")
	replica := start(t, redrock, "--maxrockmem", "16mb")
	master.fill("old", 2000, 10_000)
	slow := newRelay(t, master, mb)
	replica.pointAt(slow.port)
	replica.c.AwaitInfo("master_sync_in_progress", "1")

	for range 4 { // more than one file
		master.fill("old", 2000, 10_000)
	}
	master.c.Must("SET", "large", noise(5*mb))
	harness.Eventually(t, "the stream to go to disk", func() bool {
		return master.c.InfoInt("mem_total_replication_buffers") < 3*mb && master.c.InfoInt("repl_backlog_disk_bytes") > 80_000_000
	})
	replica.expectInfo("master_link_status", "down")

	slow.allow(unlimited)
	master.expectCopies(replica)
	master.expectSyncs(1, 0)
	master.c.AwaitInfo("repl_backlog_disk_bytes", "0")
	if replica.c.InfoInt("used_memory") > 24*mb {
		t.Errorf("the replica uses %s", replica.info("used_memory_human"))
	}
}

func TestALongLoadDoesNotOverrunRedis(t *testing.T) {
	t.Parallel()
	master, replica := start(t, redis), start(t, redrock, "--key-load-delay", "100000")
	master.fill("old", 1000, 10)
	replica.pointAt(master.Port)
	replica.c.AwaitInfo("loading", "1")
	master.fill("new", 3000, 10_000)
	harness.Eventually(t, "the loading replica to take the stream", func() bool { return master.c.InfoInt("mem_clients_slaves") < mb })
	master.c.Expect("WAIT 1 10", "(integer) 0")
	replica.expectInfo("loading", "1")
	replica.c.Must("CONFIG", "SET", "key-load-delay", "0")
	master.expectCopies(replica)
	master.expectSyncs(1, 0)
}

func TestTheSpillLimit(t *testing.T) {
	t.Parallel()
	master, replica := start(t, redrock, "--repl-spill-limit", "2mb"), start(t, redrock, "--proto-max-bulk-len", "1mb")
	slow := newRelay(t, master, unlimited)
	replica.pointAt(slow.port)
	replica.awaitLink("up")

	slow.allow(0)
	master.c.Must("SET", "large", noise(20*mb))
	master.fill("small", 10, 10_000)
	slow.allow(unlimited)
	master.expectCopies(replica)
	master.expectSyncs(1, 0)

	slow.allow(0)
	harness.Eventually(t, "the replica to be dropped", func() bool {
		master.fill("small", 200, 10_000)
		return master.info("connected_slaves") == "0"
	})
	master.AwaitLog("repl-spill-limit")
	slow.allow(unlimited)
	master.expectCopies(replica)
	master.expectSyncs(2, 0)
}

func TestAMasterThatCannotSpillDropsTheReplica(t *testing.T) {
	t.Parallel()
	master, replica := start(t, redrock, "--enable-protected-configs", "yes"), start(t, redrock)
	slow := newRelay(t, master, unlimited)
	replica.pointAt(slow.port)
	replica.awaitLink("up")
	gone := t.TempDir()
	master.c.Must("CONFIG", "SET", "dir", gone)
	if err := os.Remove(gone); err != nil {
		t.Fatal(err)
	}
	slow.allow(0)
	harness.Eventually(t, "the replica to be dropped", func() bool {
		master.fill("k", 200, 10_000)
		return master.info("connected_slaves") == "0"
	})
	master.AwaitLog("Cannot move the replication stream to disk")
	slow.allow(unlimited)
	master.expectCopies(replica)
}

func TestAStalledTransferIsDroppedAndFreesTheSnapshot(t *testing.T) {
	t.Parallel()
	master := start(t, redrock, "--repl-timeout", "1")
	master.fill("k", 2000, 10_000)
	stalled := master.Client()
	stalled.Must("REPLCONF", "capa", "eof")
	stalled.Send("PSYNC", "?", "-1")
	master.AwaitLog("nothing of its full sync")
	master.c.Await("BGSAVE", "Background saving started")

	master.c.Must("CONFIG", "SET", "repl-timeout", "600")
	stalled = master.Client()
	stalled.Send("SYNC")
	master.c.AwaitInfo("slave0", "...state=send_bulk...")
	master.Stop()
}

func TestAReplicaLoadsColdValuesAhead(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redis, redrock)
	master.fill("k", 500, 1000)
	master.expectCopies(replica)
	replica.c.Must("ROCKALL")
	appends := make([][]string, 500)
	for i := range appends {
		appends[i] = []string{"APPEND", "k" + strconv.Itoa(i), "!"}
	}
	master.c.Pipeline(appends)
	master.expectCopies(replica)
	replica.expectInfo("rock_cold_reads", "500")
	replica.expectInfo("rock_in_place_reads", "0")
}
