package cluster

import (
	"testing"
)

func TestADivergedReplicaDoesNotTakeOver(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, theirs, ours, ours, ours)
	form(t, nodes, 3)
	master, replica, rest := nodes[0], nodes[3], nodes[1:]
	replica.Must("CONFIG", "SET", "cluster-replica-no-failover", "no", "save", "3600 1")
	master.Must("DEBUG", "REPLICATE", "HEXPIRE", "key")
	replica.AwaitInfo("replica_diverged", "1")
	replica.Await("CLUSTER NODES", "...myself,slave,nofailover...")
	replica.Expect("CLUSTER FAILOVER", "(error) ERR This replica has diverged from its master (HEXPIRE: ...")

	master.server.Kill()
	replica.restart()
	replica.Await("CLUSTER NODES", "...myself,slave,nofailover...")
	replica.Expect("CLUSTER FAILOVER FORCE", "(error) ERR This replica has diverged...")

	replica.Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	awaitRole(t, rest, replica, nil)
	replica.Await("CLUSTER NODES", "...myself,master -...")
}
