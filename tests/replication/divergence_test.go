package replication

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestFailingCommandsAreReported(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redis, redrock)
	master.c.Must("DEBUG", "REPLICATE", "HEXPIRE", "private-key", "10")
	master.c.Must("SET", "text", "x")
	replica.c.Await("GET text", `"x"`)
	replica.expectInfo("master_unknown_commands", "1")
	replica.expectInfo("master_last_failed_command", "HEXPIRE: ERR unknown command")
	replica.AwaitLog("HEXPIRE")
	for _, line := range []string{"MULTI", "LPUSH text x", "EXEC"} {
		master.c.Expect("DEBUG REPLICATE "+line, "OK")
	}
	replica.c.AwaitInfo("master_last_failed_command", "lpush: WRONGTYPE ...")
	replica.expectInfo("master_failed_commands", "2")

	replica.c.Expect("CLIENT KILL TYPE master", "(integer) 1")
	master.expectCopies(replica)
	master.expectSyncs(2, 0)
	replica.expectInfo("master_failed_commands", "0")

	replica.c.Must("CONFIG", "SET", "propagation-error-behavior", "panic")
	master.c.Must("DEBUG", "REPLICATE", "HEXPIRE")
	if replica.Wait() == nil {
		t.Error("the replica has exited with success")
	}
}

// diverge has the master's next command fail on the replica, which holds another type under its key.
func (n *node) diverge(master *node) {
	n.t.Helper()
	n.c.Pipeline([][]string{{"CONFIG", "SET", "replica-read-only", "no"}, {"RPUSH", "n", "local"}, {"CONFIG", "SET", "replica-read-only", "yes"}})
	master.c.Must("INCR", "n")
	n.c.AwaitInfo("replica_diverged", "1")
}

// resync gives a diverged replica its full sync.
func (n *node) resync(master *node) {
	n.t.Helper()
	n.c.Must("CLIENT", "KILL", "TYPE", "master")
	n.c.AwaitInfo("replica_diverged", "0")
	master.expectCopies(n)
}

func TestADivergedReplicaConfirmsNothingAndIsNotPromoted(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, masterKind harness.Kind) {
		master, replica := pair(t, masterKind, redrock)
		master.c.Must("SET", "k", "v")
		master.c.Expect("WAIT 1 0", "(integer) 1")
		replica.diverge(master)
		master.c.Expect("WAIT 1 300", "(integer) 0")
		replica.expectInfo("slave_priority", "0")
		replica.c.Expect("CONFIG GET replica-priority", `["replica-priority", "100"]`)

		to := "FAILOVER TO 127.0.0.1 " + replica.PortText()
		for _, failover := range []string{"FAILOVER TIMEOUT 300", to + " TIMEOUT 300", to + " TIMEOUT 1 FORCE"} {
			if masterKind == redrock {
				master.AwaitLog("could not apply a command")
				master.c.Expect(failover, "(error) ERR FAILOVER target replica has diverged...")
				continue
			}
			master.c.Expect(failover, "OK")
			master.c.AwaitInfo("master_failover_state", "no-failover")
			master.expectInfo("role", "master")
			replica.expectInfo("role", "slave")
		}

		replica.resync(master)
		replica.expectInfo("slave_priority", "100")
		master.c.Must("INCR", "n")
		master.c.Expect("WAIT 1 0", "(integer) 1")
		master.c.Expect(to, "OK")
		replica.c.AwaitInfo("role", "master")
		replica.c.Expect("GET n", `"2"`)
	})
}

func TestDivergenceOutlastsARestart(t *testing.T) {
	t.Parallel()
	for name, mode := range map[string]struct {
		flags []string
		store string // a command that stores the data anew
	}{
		"rdb":                  {[]string{"--save", "3600 1"}, "SAVE"},
		"nds":                  {[]string{"--nds", "yes"}, "NDS FLUSH"},
		"log":                  {[]string{"--appendonly", "yes"}, "BGREWRITEAOF"},
		"log without preamble": {[]string{"--appendonly", "yes", "--aof-use-rdb-preamble", "no"}, "BGREWRITEAOF"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			master, replica := start(t, redis), start(t, redrock, mode.flags...)
			restartAlone := func(diverged string) {
				t.Helper()
				replica.c.AwaitInfo("aof_rewrite_scheduled", "0")
				replica.c.AwaitInfo("aof_rewrite_in_progress", "0")
				replica.restart("--replicaof", "127.0.0.1", strconv.Itoa(harness.FreePort(t)))
				replica.expectInfo("replica_diverged", diverged)
			}
			replica.follow(master)
			replica.diverge(master)
			restartAlone("1")
			replica.c.Must(strings.Fields(mode.store)...)
			restartAlone("1")
			replica.expectInfo("slave_priority", "0")
			replica.expectInfo("master_last_failed_command", "INCR: WRONGTYPE ...")

			replica.follow(master)
			master.expectCopies(replica)
			master.expectSyncs(2, 0)
			restartAlone("0")

			replica.follow(master)
			replica.c.Must("CONFIG", "SET", "replica-read-only", "no")
			replica.c.Must("DEL", "n")
			replica.diverge(master)
			replica.c.Must("REPLICAOF", "NO", "ONE")
			restartAlone("0")
		})
	}
}

func TestCopiesOfADivergedReplicaAreNotTrusted(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		master := start(t, redrock, "--repl-ping-replica-period", "3600") // the offset stands still, so a partial sync would pass
		middle, last := start(t, redrock), start(t, kind)
		middle.follow(master)
		middle.diverge(master)
		last.follow(middle)
		last.c.Expect("TYPE n", "list")
		if kind == redrock {
			last.expectInfo("replica_diverged", "1")
		}
		middle.resync(master)
		master.expectCopies(last)
		if kind == redrock {
			last.expectInfo("replica_diverged", "0")
		}
	})
}

func TestSentinelPassesOverADivergedReplica(t *testing.T) {
	t.Parallel()
	master, sound := pair(t, redis, redrock)
	favourite := start(t, redrock, "--replica-priority", "1")
	favourite.follow(master)
	sentinel := startSentinel(t, master)
	sentinel.c.Must("SENTINEL", "SET", "main", "quorum", "1")
	harness.Eventually(t, "Sentinel to have asked both replicas", func() bool {
		return strings.Count(sentinel.c.Run("SENTINEL REPLICAS main").String(), `"master-link-status", "ok"`) == 2
	})
	favourite.diverge(master)
	master.expectCopies(sound)
	master.Kill()
	sentinel.c.Must("SENTINEL", "SET", "main", "down-after-milliseconds", "1000")
	sentinel.c.Await("SENTINEL GET-MASTER-ADDR-BY-NAME main", `["127.0.0.1", "`+sound.PortText()+`"]`)
}

func TestAMetricShowsDivergence(t *testing.T) {
	t.Parallel()
	port := strconv.Itoa(harness.FreePort(t))
	master, replica := start(t, redis), start(t, redrock, "--metrics-port", port)
	expect := func(value int) {
		t.Helper()
		response, err := http.Get("http://127.0.0.1:" + port + "/metrics")
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if page, err := io.ReadAll(response.Body); !strings.Contains(string(page), fmt.Sprintf("\nredrock_replica_diverged %d\n", value)) {
			t.Errorf("redrock_replica_diverged is not %d (%v):\n%s", value, err, page)
		}
	}
	replica.follow(master)
	expect(0)
	replica.diverge(master)
	expect(1)
}
