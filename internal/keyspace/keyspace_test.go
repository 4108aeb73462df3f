package keyspace

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"redrock/internal/arena"
	"redrock/internal/part"
	"redrock/internal/value"
)

// disk counts the holders of records that a test keeps in memory.
type disk struct {
	part.Disk
	texts   []string // by id - 1
	holders map[uint64]int
}

func (d *disk) Retain(at part.Locator) { d.holders[at.ID]++ }

func (d *disk) Release(at part.Locator) {
	if d.holders[at.ID]--; d.holders[at.ID] == 0 {
		delete(d.holders, at.ID)
	}
}

type state struct {
	text   string
	expiry int64
}

// world is a keyspace beside a model of it.
type world struct {
	*testing.T
	ks    *Keyspace
	disk  *disk
	rng   *rand.Rand
	model []map[string]state
}

func newWorld(t *testing.T, seed uint64, bySlot bool) *world {
	t.Helper()
	ks, err := New(3, bySlot)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = ks.Close() })
	w := &world{T: t, ks: ks, disk: &disk{holders: map[uint64]int{}}, rng: rand.New(rand.NewPCG(seed, 0))}
	ks.Parts.Disk, w.model = w.disk, []map[string]state{{}, {}, {}}
	return w
}

func (w *world) stateOf(e Entry) state {
	if e.Cold() {
		return state{w.disk.texts[e.Stored().ID-1], e.Expiry()}
	}
	return state{string(w.ks.Value(e).Bytes), e.Expiry()}
}

func (w *world) name() string {
	n := w.rng.IntN(1500)
	if n%300 == 0 {
		return strings.Repeat("k", n*20)
	}
	return fmt.Sprint("key:", n)
}

func (w *world) put(db int, name string) {
	size := []int{0, 5, 40, 41, 900, InlineMax + 1}[w.rng.IntN(6)]
	s := state{strings.Repeat(string(rune('a'+w.rng.IntN(26))), size), NoExpiry + w.rng.Int64N(2)*99}
	v := value.NewString([]byte(s.text))
	w.ks.DB(db).Put(w.ks.Key([]byte(name)), &v, s.expiry)
	w.model[db][name] = s
}

func (w *world) step() {
	id, name := w.rng.IntN(3), w.name()
	ks, db, k := w.ks, w.ks.DB(id), w.ks.Key([]byte(name))
	e := db.Find(k)
	was, exists := w.model[id][name]
	if e.Exists() != exists || exists && (w.stateOf(e) != was || ks.Len(e) != len(was.text)) {
		w.Fatalf("key %.20q of database %d differs from the model", name, id)
	}
	switch op := w.rng.IntN(4000); {
	case op == 0:
		ks.Retire(ks.Install(ks.NewDB(id)))
		w.model[id] = map[string]state{}
	case op < 5:
		ks.Swap(0, id)
		w.model[0], w.model[id] = w.model[id], w.model[0]
	case op < 100:
		ks.FreeRetired(50)
		ks.Compact()
	case !exists || op < 1000:
		w.put(id, name)
	default:
		w.change(db, k, e, was)
	}
}

func (w *world) change(db *DB, k Key, e Entry, was state) {
	model, name := w.model[db.ID()], string(k.Name)
	switch op := w.rng.IntN(5); {
	case op == 0:
		db.Delete(k)
		delete(model, name)
	case op == 1:
		was.expiry = NoExpiry + w.rng.Int64N(2)*7
		db.SetExpiry(k, was.expiry)
		model[name] = was
	case op == 2:
		if to := w.name(); !db.Find(w.ks.Key([]byte(to))).Exists() {
			db.Copy(w.ks.Key([]byte(to)), e)
			model[to] = was
		}
	case e.Cold():
		v := value.NewString([]byte(was.text))
		db.Warm(k, e, &v)
	case op == 3:
		v := db.Edit(k, e, nil)
		v.Bytes = append(v.Bytes, '+')
		v.Bytes[0] = '!'
		db.Adopt(k, &v, was.expiry)
		model[name] = state{string(v.Bytes), was.expiry}
	default:
		w.chill(e, was.text)
	}
}

func (w *world) chill(e Entry, text string) {
	var at part.Locator
	if e.Stored().ID == 0 {
		w.disk.texts = append(w.disk.texts, text)
		at = part.Locator{ID: uint64(len(w.disk.texts)), Size: len(text) + 3}
		w.disk.Retain(at)
	}
	w.ks.Chill(e, at)
}

func (w *world) audit() {
	w.Helper()
	found := map[uint64]int{}
	if err := w.ks.Audit(true, func(at part.Locator) { found[at.ID]++ }); err != nil {
		w.Fatal(err)
	}
	if !maps.Equal(found, w.disk.holders) {
		w.Fatalf("entries hold %d records, and the disk counts %d", len(found), len(w.disk.holders))
	}
}

func TestScanSeesLastingKeysWhileTheTableGrowsAndShrinks(t *testing.T) {
	for _, bySlot := range []bool{false, true} {
		w := newWorld(t, 7, bySlot)
		db, v := w.ks.DB(0), value.NewString(nil)
		missing := map[string]bool{}
		for i := range 2000 {
			name := fmt.Sprint("lasting", i)
			missing[name] = true
			db.Put(w.ks.Key([]byte(name)), &v, NoExpiry)
		}
		var found []Entry
		for cursor, calls, extra := uint64(0), 0, 0; calls == 0 || cursor != 0; calls++ {
			found, cursor = db.Scan(found[:0], cursor)
			for _, e := range found {
				delete(missing, string(e.Key()))
			}
			for range 100 {
				if calls/100%2 == 0 {
					db.Put(w.ks.Key(fmt.Append(nil, extra)), &v, NoExpiry)
					extra++
				} else {
					extra--
					db.Delete(w.ks.Key(fmt.Append(nil, extra)))
				}
			}
		}
		if len(missing) > 0 {
			t.Errorf("by slot %v: the scan missed %d keys", bySlot, len(missing))
		}
	}
}

func TestAColdKeyOfSixteenBytesTakesUnderFortyOne(t *testing.T) {
	const keys = 125_000 // a million, at the same point between two doublings
	w := newWorld(t, 1, false)
	v := value.NewString(make([]byte, 1000))
	for i := range keys {
		k := w.ks.Key(fmt.Appendf(nil, "key:%012d", i))
		w.ks.DB(0).Put(k, &v, NoExpiry)
		w.ks.Chill(w.ks.DB(0).Find(k), part.Locator{ID: uint64(1<<20 + i), Size: 1003})
	}
	if each := float64(w.ks.FixedBytes()) / keys; each > 41 || w.ks.arena.Used(arena.Values) != 0 {
		t.Errorf("a cold key takes %.1f bytes", each)
	}
}

func TestSlot(t *testing.T) {
	for key, want := range map[string]int{"123456789": 0x31c3, "foo": 12182, "a{foo}b{c}": 12182, "{}foo": 9500, "": 0} {
		if got := Slot([]byte(key)); got != want {
			t.Errorf("Slot(%q) = %d, want %d", key, got, want)
		}
	}
}

func TestClockRanksByUse(t *testing.T) {
	for _, lfu := range []bool{false, true} {
		c := Clock{LFU: lfu, LogFactor: 10, DecayMinutes: 1}
		c.Set(1e12)
		unused, used := c.Fresh(), c.Fresh()
		c.Set(1e12 + 4000)
		used = c.Touch(used)
		if c.Coldness(unused) <= c.Coldness(used) || c.Idle(unused) != 4*time.Second {
			t.Errorf("LFU %v: coldness %d and %d, idle %v", lfu, c.Coldness(unused), c.Coldness(used), c.Idle(unused))
		}
		if c.Set(1e12 + 125_000); lfu && c.Frequency(unused) != lfuInitial-2 {
			t.Errorf("after two minutes the count is %d", c.Frequency(unused))
		}
	}
}

// Writers wait for the movable bytes to fall, so these must all be evictable.
func TestAValueThatOnlyAReaderHoldsIsNotMovable(t *testing.T) {
	w := newWorld(t, 1, false)
	db, k, v := w.ks.DB(0), w.ks.Key([]byte("k")), value.NewString(make([]byte, 2*InlineMax))
	db.Put(k, &v, NoExpiry)
	shared := w.ks.Share(db.Find(k))
	if db.Delete(k); w.ks.MovableBytes() != 0 || w.ks.FixedBytes() < 2*InlineMax {
		t.Errorf("while held: %+v", w.ks.Usage())
	}
	if w.ks.Release(shared); w.ks.FixedBytes() != 0 {
		t.Errorf("afterwards: %+v", w.ks.Usage())
	}
}
