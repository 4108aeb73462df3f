package dict

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"
)

func name(i int) []byte { return strconv.AppendInt([]byte("key:"), int64(i), 10) }

func filled(n int) *Dict {
	d := new(Dict)
	for i := range n {
		d.Set(name(i), name(-i))
	}
	return d
}

type modelled struct {
	Dict
	model map[string]string
}

func (m *modelled) check(t *testing.T) {
	t.Helper()
	got, live := map[string]string{}, 0
	for key, value := range m.All {
		got[string(key)] = string(value)
		live += recordSize(key, value)
		if found, ok := m.Get(key); !ok || !bytes.Equal(found, value) {
			t.Fatalf("Get(%q) = %q, %v; want %q", key, found, ok, value)
		}
	}
	if m.Len() != len(m.model) || !maps.Equal(got, m.model) {
		t.Fatalf("the table's %d entries differ from the model's %d", m.Len(), len(m.model))
	}
	if m.records.live != live {
		t.Fatalf("counted %d live bytes, holds %d", m.records.live, live)
	}
}

func (m *modelled) step(t *testing.T, rng *rand.Rand, deleteShare int) {
	t.Helper()
	key := name(rng.IntN(3000))
	_, had := m.model[string(key)]
	if rng.IntN(100) < deleteShare {
		if m.Delete(key) != had {
			t.Fatalf("Delete(%q) = %v", key, !had)
		}
		delete(m.model, string(key))
		return
	}
	sizes := []int{0, 8, 8, 8, 8, rng.IntN(200), rng.IntN(200), rng.IntN(2 * maxPacked)}
	value := bytes.Repeat([]byte{byte(rng.Int())}, sizes[rng.IntN(len(sizes))])
	if m.Set(key, value) == had {
		t.Fatalf("Set(%q) = %v", key, had)
	}
	m.model[string(key)] = string(value)
}

func TestTableAndClonesMatchTheirModels(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	tables := []*modelled{{model: map[string]string{}}}
	for round := range 24 {
		for _, m := range tables {
			for range 6000 {
				m.step(t, rng, []int{10, 50, 99, 100}[round%4])
			}
		}
		for _, m := range tables {
			m.check(t)
		}
		m := tables[rng.IntN(len(tables))]
		tables = []*modelled{m, {Dict: m.Clone(), model: maps.Clone(m.model)}}
	}
}

func TestScanVisitsLastingEntriesOnce(t *testing.T) {
	const lasting = 500
	rng := rand.New(rand.NewPCG(3, 4))
	for range 5 {
		d, seen := filled(lasting), map[string]int{}
		for cursor, first := uint64(0), true; first || cursor != 0; first = false {
			cursor = d.Scan(cursor, 40, func(i int) {
				key, _ := d.At(i)
				seen[string(key)]++
			})
			size := lasting + rng.IntN(4000)
			if rng.IntN(4) == 0 {
				d = filled(size)
			}
			for d.Len() < size {
				d.Set(name(d.Len()), nil)
			}
			for d.Len() > size {
				d.DeleteAt(d.Len() - 1)
			}
		}
		for i := range lasting {
			if n := seen[string(name(i))]; n != 1 {
				t.Fatalf("%s was visited %d times", name(i), n)
			}
		}
	}
}

func TestSizeFollowsContent(t *testing.T) {
	if size := filled(5).Size(); size > 640 {
		t.Errorf("five short entries take %d bytes", size)
	}
	d := filled(20000)
	full := d.Size()
	for i := range 200000 {
		d.Set(name(i%20000), name(i)[:i%5])
	}
	if d.Size() > full*3/2 {
		t.Errorf("overwriting grew the table from %d to %d bytes", full, d.Size())
	}
	for d.Len() > 5 {
		d.DeleteAt(rand.IntN(d.Len()))
	}
	if d.Size() > 6000 {
		t.Errorf("five entries left of %d bytes take %d", full, d.Size())
	}
}

func TestSizeIsTheHeapHeld(t *testing.T) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	for _, entries := range []int{5, 200, 50000} {
		tables, counted := make([]*Dict, 50000/entries), 0
		before := heap()
		for i := range tables {
			tables[i] = filled(entries)
			counted += tables[i].Size()
		}
		if held := heap() - before; counted < held*9/10 || counted > held*11/10 {
			t.Errorf("tables of %d entries count %d bytes and hold %d", entries, counted, held)
		}
		runtime.KeepAlive(tables)
	}
}

func TestReadsAndOverwritesAllocateNothing(t *testing.T) {
	d, key, value := filled(100), name(7), name(-8)
	if allocs := testing.AllocsPerRun(100, func() { d.Get(key); d.Set(key, value) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
