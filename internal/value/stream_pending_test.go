package value_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

type pendingRow struct {
	owner            string
	time, deliveries int64
}

type pendingRows map[value.StreamID]pendingRow

// pendingModel runs random operations on a group and on a plain map.
type pendingModel struct {
	*testing.T
	*rand.Rand
	disk   *parttest.Disk
	stream *value.Stream
	group  *value.StreamGroup
	rows   pendingRows
}

func newPendingModel(t *testing.T, seed uint64, pageSize int) *pendingModel {
	m := &pendingModel{T: t, Rand: rand.New(rand.NewPCG(seed, 0)), disk: parttest.NewDisk(), rows: pendingRows{}}
	m.disk.Parts.PageSize, m.disk.Tight = pageSize, true
	m.stream = value.InitStream(new(value.Value), &value.Env{Parts: m.disk.Parts})
	m.group = m.stream.CreateGroup([]byte("g"), value.StreamID{}, 0)
	return m
}

func TestStreamPendingListsAgreeWithAMap(t *testing.T) {
	for seed, pageSize := range []int{32, 100, 100, 300, 1000, 4096} {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			m := newPendingModel(t, uint64(seed), pageSize)
			for round := range 14 {
				m.round(round%7 >= 4)
			}
			m.stream.DestroyGroup([]byte("g"))
			if empty := value.InitStream(new(value.Value), &value.Env{}); m.stream.Size() != empty.Size() || m.disk.Held() != 0 {
				t.Errorf("without its group the stream has the size %d and %d parts and records", m.stream.Size(), m.disk.Held())
			}
		})
	}
}

// round changes the group while a clone must stay as it was.
func (m *pendingModel) round(shrinking bool) {
	clone, rows := m.stream.Clone().(*value.Stream), maps.Clone(m.rows)
	for range 40 {
		m.disk.ChillAll()
		m.disk.Lend = m.IntN(2) == 0
		var err error
		switch roll := m.IntN(60); {
		case roll == 0 || shrinking && roll < 10:
			err = m.deleteConsumer()
		case roll == 10 && !shrinking:
			err = m.applyMany()
		case roll < 20:
			err = m.list()
		default:
			err = m.apply(shrinking)
		}
		if m.disk.Fails = nil; err != nil && !errors.Is(err, parttest.ErrRead) {
			m.Fatal(err)
		}
		m.check(m.group, m.rows)
	}
	m.check(clone.Groups()[0], rows)
	auditParts(m.T, m.disk, m.stream, clone)
	clone.Release()
	stored := reloadStream(m.T, m.disk, m.stream)
	m.stream.Release()
	m.stream, m.group = stored, stored.Groups()[0]
}

func (m *pendingModel) someID() value.StreamID {
	return value.StreamID{Ms: m.Uint64N(100), Seq: m.Uint64N(5) << (8 * m.IntN(2))}
}

func (m *pendingModel) someConsumer() *value.StreamConsumer {
	name := []byte{byte('a' + m.IntN(6))}
	m.group.CreateConsumer(name, 0)
	return m.group.Consumer(name)
}

// prepare either loads the parts that an operation declares and forbids any
// other read, or lets reads fail at random.
func (m *pendingModel) prepare(declared func(want func(part.Ref) bool)) {
	if m.IntN(2) == 0 {
		m.disk.Fails = func() bool { return m.IntN(12) == 0 }
		return
	}
	if err := m.stream.Load(declared); err != nil {
		m.Fatal(err)
	}
	m.disk.Fails = func() bool {
		m.Fatal("the operation read a page that it had not declared")
		return true
	}
}

func (m *pendingModel) apply(shrinking bool) error {
	owner, after := m.someConsumer(), maps.Clone(m.rows)
	changes := make([]value.PendingChange, 1+m.IntN(12))
	for i := range changes {
		p := value.StreamPending{ID: m.someID(), DeliveryTime: m.Int64() >> m.IntN(64), Deliveries: m.Int64N(300)}
		if changes[i] = (value.PendingChange{StreamPending: p, Drop: shrinking || m.IntN(4) == 0}); changes[i].Drop {
			delete(after, p.ID)
		} else {
			after[p.ID] = pendingRow{owner.Name, p.DeliveryTime, p.Deliveries}
		}
	}
	m.prepare(func(want func(part.Ref) bool) {
		for _, change := range changes {
			if change.Drop {
				m.group.DropParts(nil, change.ID, want)
			} else {
				m.group.AssignParts(nil, change.ID, []byte(owner.Name), want)
			}
		}
	})
	dropped, err := m.group.Apply(changes, owner)
	if err != nil {
		return err
	}
	for id := range m.rows {
		if _, kept := after[id]; !kept {
			dropped--
		}
	}
	if m.rows = after; dropped != 0 {
		m.Fatalf("the count of dropped entries is off by %d", dropped)
	}
	return nil
}

func (m *pendingModel) applyMany() error {
	owner, after := m.someConsumer(), maps.Clone(m.rows)
	m.disk.Fails = func() bool { return m.IntN(300) == 0 }
	err := m.group.ApplyMany(300, func(i int) value.PendingChange {
		p := value.StreamPending{ID: m.someID(), Deliveries: int64(i)}
		after[p.ID] = pendingRow{owner.Name, 0, p.Deliveries}
		return value.PendingChange{StreamPending: p}
	}, owner)
	if err == nil {
		m.rows = after
	}
	return err
}

func (m *pendingModel) deleteConsumer() error {
	c := m.someConsumer()
	m.disk.Fails = func() bool { return m.IntN(100) == 0 }
	err := m.group.DeleteConsumer(c)
	if err == nil {
		maps.DeleteFunc(m.rows, func(_ value.StreamID, row pendingRow) bool { return row.owner == c.Name })
	}
	return err
}

func (m *pendingModel) list() error {
	r := value.PendingRange{From: m.someID(), To: m.someID(), Count: m.Int64N(40)}
	if m.IntN(2) == 0 {
		r.Owner = m.someConsumer()
	}
	want := slices.DeleteFunc(slices.SortedFunc(maps.Keys(m.rows), value.StreamID.Compare), func(id value.StreamID) bool {
		return id.Less(r.From) || r.To.Less(id) || r.Owner != nil && m.rows[id].owner != r.Owner.Name
	})
	if r.Count > 0 {
		want = want[:min(len(want), int(r.Count))]
	}
	m.prepare(m.group.PendingParts(r))
	var got []value.StreamID
	err := m.group.EachPending(nil, r, func(p value.StreamPending) bool {
		got = append(got, p.ID)
		return true
	})
	if err == nil && !slices.Equal(got, want) {
		m.Fatalf("EachPending(%+v) = %v, want %v", r, got, want)
	}
	return err
}

// check reads a group's entries in both orders.
func (m *pendingModel) check(g *value.StreamGroup, want pendingRows) {
	m.Helper()
	read := func(into pendingRows, r value.PendingRange) (count int) {
		err := g.EachPending(nil, r, func(p value.StreamPending) bool {
			into[p.ID] = pendingRow{g.Owner(p).Name, p.DeliveryTime, p.Deliveries}
			count++
			return true
		})
		if err != nil {
			m.Fatal(err)
		}
		return count
	}
	byID, byOwner := pendingRows{}, pendingRows{}
	read(byID, value.AllPending)
	for _, c := range g.Consumers() {
		if count := read(byOwner, value.PendingOf(c)); count != c.PendingLen() {
			m.Fatalf("%s counts %d pending entries and has %d", c.Name, c.PendingLen(), count)
		}
	}
	if g.PendingLen() != len(want) || !maps.Equal(byID, want) || !maps.Equal(byOwner, want) {
		m.Fatalf("the group has %v pending and its consumers %v, want %v", byID, byOwner, want)
	}
}

func TestPendingEntriesAreLoadedInAnyOrderWithFewInMemory(t *testing.T) {
	const entries = 20_000
	m, most := newPendingModel(t, 1, 128), 0
	loader := m.group.NewPendingLoader(func() error {
		most = max(most, len(m.disk.Parts.Resident()))
		m.disk.ChillAll()
		return nil
	})
	var err error
	for _, i := range m.Perm(entries) {
		err = errors.Join(err, loader.Add(value.StreamPending{ID: value.StreamID{Ms: uint64(i)}, Deliveries: int64(i)}))
	}
	for _, i := range m.Perm(entries) {
		id, c := value.StreamID{Ms: uint64(i)}, m.someConsumer()
		m.rows[id], err = pendingRow{c.Name, 0, int64(i)}, errors.Join(err, loader.Give(id, c))
	}
	if err := loader.Finish(err); err != nil || most > 100 {
		t.Fatalf("the load had up to %d pages in memory: %v", most, err)
	}
	m.check(m.group, m.rows)
	auditParts(t, m.disk, m.stream)
}

func TestDeliveringAndAcknowledgingDoNotAllocate(t *testing.T) {
	for _, backlog := range []uint64{0, 5000} {
		m := newPendingModel(t, 1, 0)
		owner := m.someConsumer()
		change := func(ms uint64, drop bool) {
			changes := [...]value.PendingChange{{StreamPending: value.StreamPending{ID: value.StreamID{Ms: ms}}, Drop: drop}}
			if _, err := m.group.Apply(changes[:], owner); err != nil {
				t.Fatal(err)
			}
		}
		for ms := range backlog {
			change(ms, false)
		}
		if allocations := testing.AllocsPerRun(100, func() { change(backlog, false); change(backlog, true) }); allocations != 0 {
			t.Errorf("beside %d pending entries, one more allocates %v times", backlog, allocations)
		}
	}
}
