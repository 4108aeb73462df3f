package keyspace

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"redrock/internal/part"
	"redrock/internal/value"
)

// expectSnapshot changes the world throughout a snapshot, which stops taking
// entries in disk order after so many steps. It returns how many passes began.
func (w *world) expectSnapshot(limits orderLimits, orderedSteps int) (passes int) {
	w.Helper()
	want := []map[string]state{maps.Clone(w.model[0]), maps.Clone(w.model[1]), maps.Clone(w.model[2])}
	check := func(db int, e Entry) {
		if was, owed := want[db][string(e.Key())]; !owed || was != w.stateOf(e) {
			w.Fatalf("key %.20q of database %d is new, changed or repeated", e.Key(), db)
		}
		delete(want[db], string(e.Key()))
	}
	for s := w.ks.snapshot(limits); s.Step(check); {
		if s.order.phase == orderSorting {
			passes++
		}
		if orderedSteps--; orderedSteps == 0 {
			s.DropOrder()
		}
		changes := 12
		if s.order.phase != orderDone {
			changes = 3 // these steps are small, and would leave nothing owed
		}
		for range w.rng.IntN(changes) {
			w.step()
		}
	}
	if missed := len(want[0]) + len(want[1]) + len(want[2]); missed > 0 {
		w.Fatalf("the snapshot missed %d keys", missed)
	}
	w.audit()
	return passes
}

func (w *world) chillHalf() {
	for id, model := range w.model {
		for _, name := range slices.Sorted(maps.Keys(model)) {
			if e := w.ks.DB(id).Find(w.ks.Key([]byte(name))); !e.Cold() && w.rng.IntN(2) == 0 {
				w.chill(e, model[name].text)
			}
		}
	}
}

func TestSnapshotsEqualTheirStartUnderAnyChange(t *testing.T) {
	const never = -1
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(t, seed, seed == 3)
			round := func(limits orderLimits, orderedSteps int) (passes int) {
				for range 3000 {
					w.step()
				}
				w.chillHalf()
				return w.expectSnapshot(limits, orderedSteps)
			}
			round(defaultOrderLimits, never)
			round(orderLimits{1, 10_000}, never)
			round(orderLimits{1, 16}, 1+w.rng.IntN(300))
			if passes := round(orderLimits{1, 16}, never); passes <= len(w.model) {
				t.Errorf("a short list took only %d passes", passes)
			}
			for id := range w.model {
				w.ks.Retire(w.ks.Install(w.ks.NewDB(id)))
			}
			for w.ks.FreeRetired(100) {
			}
			if w.audit(); w.ks.FixedBytes()+w.ks.MovableBytes() != 0 {
				t.Fatalf("an empty keyspace holds %+v", w.ks.Usage())
			}
		})
	}
}

func TestASnapshotLeavesADatabaseThatIsBeingLoadedForTheNext(t *testing.T) {
	const keys = 200
	w := newWorld(t, 1, false)
	hidden, text := w.ks.NewDB(0), value.NewString([]byte("text"))
	for i := range keys {
		if hidden.Put(w.ks.Key(fmt.Append(nil, i)), &text, NoExpiry); i == keys/2 {
			w.expectSnapshot(defaultOrderLimits, -1)
		}
	}
	w.ks.Retire(w.ks.Install(hidden))
	came := 0
	for s := w.ks.Snapshot(); s.Step(func(db int, _ Entry) {
		if db == 0 {
			came++
		}
	}); {
	}
	if came != keys {
		t.Errorf("%d keys of %d came", came, keys)
	}
}

func TestTheAuditFindsAWrongMark(t *testing.T) {
	w := newWorld(t, 1, false)
	w.put(0, "key")
	w.ks.DB(0).mark ^= markFlag
	if err := w.ks.Audit(true, func(part.Locator) {}); err == nil {
		t.Error("the audit passed")
	}
}

// putCold adds keys to database 0, each with the id that idOf gives it.
func (w *world) putCold(keys int, idOf func(i int) int) {
	for i := range keys {
		at := part.Locator{ID: uint64(idOf(i)), Size: 10}
		w.ks.DB(0).PutCold(w.ks.Key(fmt.Append(nil, i)), ColdValue{At: at, Type: value.TypeString}, NoExpiry)
	}
}

func TestColdEntriesComeInDiskOrderWithinABoundedList(t *testing.T) {
	const keys = 40_000
	for _, bySlot := range []bool{false, true} {
		for _, list := range []int{1, keys / 2, keys} {
			w := newWorld(t, 1, bySlot)
			w.putCold(keys, func(i int) int { return 1 + i/2 })
			var ids []uint64
			for s := w.ks.snapshot(orderLimits{1, list}); s.Step(func(_ int, e Entry) { ids = append(ids, e.Stored().ID) }); {
				if size := s.OrderBytes(); size > int64(16*max(list, keys/listShare)) || size < int64(16*cap(s.order.list)) {
					t.Fatalf("a list with room for %d is counted as %d bytes", cap(s.order.list), size)
				}
			}
			// A full list drops the rest of one step's entries, which come a pass late.
			falls := 0
			for i := 1; i < len(ids); i++ {
				if ids[i] < ids[i-1] {
					falls++
				}
			}
			if len(ids) != keys || falls > 2*listShare || list == keys && falls > 0 {
				t.Errorf("by slot %v, list of %d: %d keys came, and the id fell %d times", bySlot, list, len(ids), falls)
			}
		}
	}
}

func TestASnapshotEndsWhenMoreKeysShareARecordThanItsListHolds(t *testing.T) {
	const keys = 5000
	w := newWorld(t, 1, false)
	w.putCold(keys, func(int) int { return 7 })
	came := 0
	for s, steps := w.ks.snapshot(orderLimits{1, 16}), 0; s.Step(func(int, Entry) { came++ }); steps++ {
		if steps > 10*keys {
			t.Fatal("the snapshot does not end")
		}
	}
	if came != keys {
		t.Errorf("%d keys came", came)
	}
}
