package member

import (
	"slices"
	"strconv"
	"testing"
)

// disturb cuts off or crashes some machines, and lets the cluster heal.
func (w *world) disturb() {
	victims := make([]*machine, 1+w.random.IntN(len(w.machines)/3))
	for i, number := range w.random.Perm(len(w.machines))[:len(victims)] {
		victims[i] = w.machines[number]
	}
	crash, long := w.random.IntN(2) == 0, w.random.IntN(3) > 0
	size, cutOff := victims[0].member.Size(), 0
	for _, m := range victims {
		if m.member.Self.votes() {
			cutOff++
		}
		if crash {
			m.member = nil
		} else {
			m.side = 1
		}
	}
	if !long {
		w.pass(w.random.Int64N(2 * w.timeout))
	} else {
		w.pass(3 * w.timeout)
	}
	for _, m := range victims {
		if crash {
			m.boot()
		} else if m.side = 0; long && cutOff <= size/2 && m.member.Up {
			w.t.Fatalf("node %d serves in a minority", m.number)
		}
	}
	w.await("the cluster to heal", w.agreed)
}

func TestPartitionsAndCrashesHeal(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, seed, 9, 3, 2000)
			for range 12 {
				w.disturb()
			}
			if len(w.winners) == 0 {
				t.Error("there was no election")
			}
		})
	}
}

// converge forms a cluster of shards of two, and has a fifth of its masters crash and return.
func converge(t *testing.T, nodes int) {
	t.Parallel()
	w := newWorld(t, 1, nodes, nodes/2, 15000)
	victims := w.machines[:nodes/10]
	for _, m := range victims {
		m.member = nil
	}
	w.await("the failovers", w.agreed)
	for _, m := range victims {
		m.boot()
	}
	w.await("the old masters to follow the new", w.agreed)
	if len(w.winners) != len(victims) {
		t.Errorf("there were %d failovers for %d masters", len(w.winners), len(victims))
	}
}

func TestThirtyNodesConverge(t *testing.T) { converge(t, 30) }

func TestFreshestReplicaWins(t *testing.T) {
	w := newWorld(t, 1, 9, 3, 2000)
	w.machines[6].offset = 10
	w.machines[0].member = nil
	w.await("a failover", w.agreed)
	if !w.machines[6].member.Self.IsMaster() {
		t.Error("the replica with less data has won")
	}
}

func TestADivergedReplicaNeverStands(t *testing.T) {
	w := newWorld(t, 1, 9, 3, 2000)
	freshest, other := w.machines[6], w.machines[3]
	freshest.offset, freshest.divergence, other.divergence = 10, "INCR: WRONGTYPE", "INCR: WRONGTYPE"
	w.machines[0].member = nil
	if w.pass(10 * w.timeout); len(w.winners) > 0 {
		t.Fatal("a diverged replica has won")
	}
	other.divergence = ""
	w.await("the sound replica to win", func() bool { return other.member.Self.IsMaster() })
}

func TestSpareReplicaMovesToAnOrphan(t *testing.T) {
	w := newWorld(t, 1, 7, 3, 2000)
	w.machines[4].member = nil
	orphan := w.machines[1].member.Self
	w.await("a replica to move", func() bool {
		return slices.ContainsFunc([]int{3, 6}, func(i int) bool { return w.machines[i].member.Self.Master.ID == orphan.ID })
	})
	w.pass(10 * w.timeout)
	for _, master := range w.machines[:3] {
		if count := master.member.Self.workingReplicas(); count != 1 {
			t.Errorf("master %d has %d replicas", master.number, count)
		}
	}
}

func TestManualFailoverWaitsForTheStream(t *testing.T) {
	w := newWorld(t, 1, 6, 3, 2000)
	master, replica := w.machines[0], w.machines[3]
	master.offset = 10
	request := func() {
		if err := replica.member.Failover(Coordinated); err != nil {
			t.Fatal(err)
		}
		if w.pass(manualTimeout / 2); !master.holds || replica.member.Self.IsMaster() {
			t.Fatal("the master must hold writes, and a replica that lags must wait")
		}
	}
	request()
	w.await("the master to give up", func() bool { return !master.holds })
	request()
	replica.offset = 10
	w.await("the failover", func() bool { return !master.member.Self.IsMaster() && !master.holds && w.agreed() })
}
