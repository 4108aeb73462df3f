package tree

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"redrock/internal/part"
	"redrock/internal/part/parttest"
)

type modelEntry struct {
	key         uint64
	name, value string
}

func compareModel(a, b modelEntry) int {
	e := Entry{Key: a.key, Name: []byte(a.name)}
	return e.compare(b.key, []byte(b.name))
}

// version is a map with the sorted slice that it must equal.
type version struct {
	Map
	model []modelEntry
}

type world struct {
	*testing.T
	rng      *rand.Rand
	disk     *parttest.Disk
	versions []*version
	keys     uint64 // how many different keys there are
	prefix   string // of most names
}

// unlocked hides that a source is the pool, so that walks read ahead.
type unlocked struct{ *part.Pool }

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{T: t, rng: rand.New(rand.NewPCG(seed, 1)), disk: parttest.NewDisk()}
	w.disk.Parts.PageSize = []int{64, 200, 1024}[seed%3]
	w.keys = []uint64{1, 5, 1 << 32}[seed/3%3]
	w.prefix = strings.Repeat("p", []int{0, maxTie - 2, 300}[seed/9%3])
	w.disk.Lend = seed%2 == 0
	w.versions = []*version{{Map: NewMap([]KeyWidth{Key32, Key64}[seed%2])}}
	return w
}

func (w *world) draw(v *version) modelEntry {
	e := modelEntry{key: w.rng.Uint64N(w.keys), name: fmt.Sprint(w.rng.IntN(2000))}
	if len(v.model) > 0 && w.rng.IntN(4) == 0 {
		e = v.model[w.rng.IntN(len(v.model))]
	} else if w.rng.IntN(10) > 0 {
		e.name = w.prefix + e.name
	}
	if e.value = strings.Repeat("v", w.rng.IntN(12)); v.Paged() && w.rng.IntN(200) == 0 {
		e.name += strings.Repeat("long", 20000)
	}
	return e
}

// failed reports an injected failure, and stops the test at any other.
func (w *world) failed(err error) bool {
	if err != nil && !errors.Is(err, parttest.ErrRead) {
		w.Fatal(err)
	}
	return err != nil
}

func (w *world) put(v *version) {
	want := w.draw(v)
	rank, found := slices.BinarySearchFunc(v.model, want, compareModel)
	e := Entry{Key: want.key, Name: []byte(want.name), Value: []byte(want.value)}
	if !v.Paged() && v.SizeWith(&e) > 2000 {
		b := NewBuilder(w.disk.Parts, v.width, part.Page)
		w.failed(v.Walk(nil, 0, v.Len(), false, func(e Entry) bool { b.Add(e); return true }))
		v.Map = b.Map()
	}
	p, err := v.Find(nil, e.Key, e.Name)
	if w.failed(err) {
		return
	}
	if p.Rank != rank || p.Found != found {
		w.Fatalf("%.20q is at %d, found %v; want %d, %v", want.name, p.Rank, p.Found, rank, found)
	}
	if v.Paged() && w.rng.IntN(20) == 0 {
		e.Value, e.Outside = nil, w.disk.Parts.New(part.Field, e.Value)
	}
	switch {
	case w.failed(v.Put(&p, e)):
		if e.Outside != 0 {
			w.disk.Parts.Release(e.Outside)
		}
	case found:
		v.model[rank] = want
	default:
		v.model = slices.Insert(v.model, rank, want)
	}
}

func (w *world) span(v *version, longest int) (from, to int) {
	from = w.rng.IntN(len(v.model) + 1)
	return from, min(from+w.rng.IntN(longest+1), len(v.model))
}

func (w *world) step(growing bool) {
	v := w.versions[w.rng.IntN(len(w.versions))]
	switch n := w.rng.IntN(1000); {
	case n < 200 || growing && n < 850:
		w.put(v)
	case n < 930:
		from, to := w.span(v, []int{1, 1, 1, 3}[w.rng.IntN(4)])
		if n%150 == 0 {
			from, to = w.span(v, 120)
		}
		if !w.failed(v.Remove(from, to)) {
			v.model = slices.Delete(v.model, from, to)
		}
	case n < 960:
		from, to := w.span(v, 100)
		w.expect(v, from, to)
	case n < 990:
		for _, ref := range slices.Clone(w.disk.Parts.Resident()) {
			if w.rng.IntN(2) == 0 {
				w.disk.Chill(ref)
			}
		}
	case n < 995:
		w.versions = append(w.versions, &version{v.Clone(), slices.Clone(v.model)})
	case v.Paged():
		w.versions = append(w.versions, &version{w.reload(v), slices.Clone(v.model)})
	}
	if len(w.versions) > 3 {
		gone := w.rng.IntN(len(w.versions))
		w.versions[gone].Release()
		w.versions = slices.Delete(w.versions, gone, gone+1)
	}
}

// commit stores what has changed, and returns how many nodes that was.
func commit(disk *parttest.Disk, t Tree) (nodes int) {
	for _, n := range t.Unstored {
		for ref := range n.EachPart {
			disk.Store(ref)
		}
		if nodes++; !n.IsRoot() {
			n.SetStored(disk.Put(n.AppendRecord(nil)))
		}
	}
	return nodes
}

func (w *world) reload(v *version) Map {
	commit(w.disk, v.Tree())
	d := &Decoder{Pool: w.disk.Parts, Records: w.disk, Rest: v.Tree().AppendRoot(nil)}
	m := LoadMap(d, v.width, part.Page, part.Field)
	if d.Err != nil || len(d.Rest) > 0 {
		w.Fatalf("loading left %d bytes: %v", len(d.Rest), d.Err)
	}
	return m
}

func (w *world) expect(v *version, from, to int) {
	var got []modelEntry
	src, reverse := []part.Source{nil, unlocked{w.disk.Parts}}[w.rng.IntN(2)], w.rng.IntN(2) == 0
	var readErr error
	err := v.Walk(src, from, to, reverse, func(e Entry) bool {
		if e.Outside != 0 {
			e.Value, readErr = w.disk.Parts.Read(e.Outside)
		}
		got = append(got, modelEntry{e.Key, string(e.Name), string(e.Value)})
		return readErr == nil
	})
	if reverse {
		slices.Reverse(got)
	}
	if !w.failed(errors.Join(err, readErr)) && !slices.Equal(got, v.model[from:to]) || v.Len() != len(v.model) {
		w.Fatalf("ranks %d to %d of %d differ from the model of %d", from, to, v.Len(), len(v.model))
	}
}

func (w *world) audit() {
	census := part.NewCensus(func(part.Locator) {})
	for _, v := range w.versions {
		v.Tree().Census(census)
	}
	if err := w.disk.Parts.Audit(census); err != nil {
		w.Fatal(err)
	}
}

func TestMapsFollowTheModelThroughClonesEvictionsAndFailedReads(t *testing.T) {
	for seed := range uint64(27) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(t, seed)
			w.disk.Fails = func() bool { return w.rng.IntN(15) == 0 }
			for i := range 9000 {
				if w.step(i%4500 < 3300); i%500 == 0 {
					w.audit()
				}
			}
			w.disk.Fails = nil
			for _, v := range w.versions {
				w.expect(v, 0, len(v.model))
				v.Release()
			}
			if w.audit(); w.disk.Held() != 0 {
				t.Errorf("%d parts and records are left", w.disk.Held())
			}
		})
	}
}

func numbered(disk *parttest.Disk, count int) Map {
	b := NewBuilder(disk.Parts, Key64, part.Page)
	for i := range count {
		b.Add(Entry{Key: uint64(2 * i), Name: []byte("name")})
	}
	return b.Map()
}

func TestWorkIsInProportionToTheChange(t *testing.T) {
	disk := parttest.NewDisk()
	m := numbered(disk, 2_000_000)
	commit(disk, m.Tree())
	disk.ChillAll()
	disk.Parts.Shrink()
	if data, kept := int64(2_000_000*16), disk.Parts.Overhead(); kept > data/64 {
		t.Errorf("%d cold bytes keep %d in memory", data, kept)
	}

	clone, before := m.Clone(), disk.Parts.Overhead()
	p, _ := m.Find(nil, 12345, nil)
	if err := m.Put(&p, Entry{Key: 12345}); err != nil {
		t.Fatal(err)
	}
	if grown, nodes := disk.Parts.Overhead()-before, commit(disk, m.Tree()); disk.Reads != 1 || grown > 32<<10 || nodes > 4 {
		t.Errorf("a write beside a clone read %d pages, took %d bytes and changed %d nodes", disk.Reads, grown, nodes)
	}
	disk.Reads = 0
	if err := m.Remove(100_001, 1_900_001); err != nil || disk.Reads > 2 || m.Len() != 200_001 || clone.Len() != 2_000_000 {
		t.Errorf("removing a range read %d pages and left %d entries: %v", disk.Reads, m.Len(), err)
	}
}

func TestADamagedNodeIsAnErrorAndLeaksNothing(t *testing.T) {
	disk := parttest.NewDisk()
	disk.Parts.PageSize = 64
	m := numbered(disk, 200)
	commit(disk, m.Tree())
	root, held := m.Tree().AppendRoot(nil), disk.Held()
	for length := range root {
		d := &Decoder{Pool: disk.Parts, Records: disk, Rest: root[:length]}
		loaded := LoadMap(d, Key64, part.Page, part.Page)
		if loaded.Release(); d.Err == nil || disk.Held() != held {
			t.Fatalf("%d bytes of %d: %v, with %d held for %d", length, len(root), d.Err, disk.Held(), held)
		}
	}
}

func TestTheSorterIsStableAndLeavesNothing(t *testing.T) {
	for seed := range uint64(6) {
		w := newWorld(t, seed*3)
		w.disk.Tight = true
		s := NewSorter(w.disk.Parts, Key64, func() error { w.disk.Parts.Shed(); return nil })
		var want, got []modelEntry
		for i := range 20_000 {
			m := w.draw(&version{})
			if m.value = fmt.Sprint(i); i%250 == 0 {
				m.name += strings.Repeat("long", 10_000) // these force merges in several passes
			}
			e := Entry{Key: m.key, Name: []byte(m.name), Value: []byte(m.value)}
			if i%7 == 0 {
				e.Value, e.Outside = nil, w.disk.Parts.New(part.Field, e.Value)
			}
			if want = append(want, m); s.Add(e) != nil {
				t.Fatal("adding failed")
			}
		}
		slices.SortStableFunc(want, compareModel)
		if seed == 5 {
			w.disk.Fails = func() bool { return w.disk.Reads > 5000 }
		}
		err := s.Drain(func(e Entry) (err error) {
			if e.Outside != 0 {
				e.Value, err = w.disk.Parts.Read(e.Outside)
			}
			got = append(got, modelEntry{e.Key, string(e.Name), string(bytes.Clone(e.Value))})
			return err
		})
		if w.failed(err) != (seed == 5) || err == nil && !slices.Equal(got, want) || w.disk.Held() != 0 {
			t.Errorf("seed %d: %d of %d entries came, and %d parts are left: %v", seed, len(got), len(want), w.disk.Held(), err)
		}
	}
}
