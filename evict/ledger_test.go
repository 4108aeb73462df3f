package evict

import (
	"math/rand/v2"
	"testing"

	"redrock/internal/part"
)

func TestSweepsDropOnlyDeadIDsAndBoundTheDisk(t *testing.T) {
	rng, l := rand.New(rand.NewPCG(3, 4)), &ledger{next: 1}
	holders, onDisk := map[part.Locator]int{}, map[uint64]bool{}
	var records []part.Locator
	sweep := func() {
		for s := l.plan(false); s != nil; s = l.plan(false) {
			for i := range s.count {
				if s.live[i/64]>>(i%64)&1 == 0 {
					delete(onDisk, s.first+i)
				}
			}
			l.settle(s)
		}
	}
	for step := range 200_000 {
		switch i := rng.IntN(len(records) + 1); {
		case i == len(records) || rng.IntN(100) < 55:
			size := rng.IntN(4000)
			at := part.Locator{ID: l.add([]int{size}), Size: size}
			holders[at], onDisk[at.ID], records = 1, true, append(records, at)
		case rng.IntN(20) == 0:
			l.retain(records[i])
			holders[records[i]]++
			records = append(records, records[i])
		default:
			l.release(records[i])
			if holders[records[i]]--; holders[records[i]] == 0 {
				delete(holders, records[i])
			}
			records[i], records = records[len(records)-1], records[:len(records)-1]
		}
		if step%10_000 == 9_999 {
			if sweep(); l.deadBytes.Load() > max(minDead, l.liveBytes.Load()/2) {
				t.Fatalf("%d dead bytes are left beside %d live", l.deadBytes.Load(), l.liveBytes.Load())
			}
		}
	}
	l.purge = l.next
	sweep()
	if err := l.audit(holders, true); err != nil {
		t.Fatal(err)
	}
	for at := range holders {
		if !onDisk[at.ID] {
			t.Fatalf("live record %d was dropped", at.ID)
		}
	}
	if len(onDisk) != len(holders) || l.deadBytes.Load() != 0 {
		t.Errorf("after a purge the disk has %d records for %d live", len(onDisk), len(holders))
	}
}

func TestARangeThatIsStillDyingIsNotRewritten(t *testing.T) {
	const size, count = 8000, 40_000
	l := &ledger{next: 1}
	for range count {
		l.add([]int{size})
	}
	for id := uint64(1); id < count/5; id++ {
		if id%100 != 0 {
			l.release(part.Locator{ID: id, Size: size})
		}
	}
	for period := range 2 {
		if s := l.plan(false); s != nil {
			t.Fatalf("in period %d, a sweep of %d ids from %d", period, s.count, s.first)
		}
		l.tick()
	}
	if l.plan(false) == nil {
		t.Error("no sweep, though nothing has died for a whole period")
	}
}
