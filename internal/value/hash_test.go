package value_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/internal/value/valuetest"
)

// hashModel is a hash together with what it should hold.
type hashModel struct {
	value.Hash
	v      *value.Value
	env    *value.Env
	disk   *valuetest.Disk
	fields map[string]string
}

func newHashModel(listpackEntries, rockEntries int) *hashModel {
	m := &hashModel{v: new(value.Value), disk: valuetest.NewDisk(), fields: map[string]string{}}
	m.env = &value.Env{Parts: m.disk.Parts, Limits: value.Limits{
		HashMaxListpackEntries: listpackEntries, HashMaxListpackValue: 64, HashMaxRockEntries: rockEntries,
	}}
	value.InitHash(m.v)
	m.Hash = value.AsHash(m.v, m.env)
	return m
}

func (m *hashModel) fill(fields int) {
	for i := range fields {
		field := "f" + strconv.Itoa(i)
		m.fields[field] = strings.Repeat(field, 10)
		m.Set([]byte(field), []byte(m.fields[field]))
	}
}

func (m *hashModel) clone() *hashModel {
	c := *m
	c.v = &value.Value{Type: m.v.Type, Encoding: m.v.Encoding, Bytes: slices.Clone(m.v.Bytes)}
	if m.v.Object != nil {
		c.v.Object = m.v.Object.Clone()
	}
	c.Hash, c.fields = value.AsHash(c.v, c.env), maps.Clone(m.fields)
	return &c
}

func (m *hashModel) check(t *testing.T) {
	t.Helper()
	walked, at, scanned := map[string]string{}, m.Indexed(), 0
	err := m.Walk(m.disk.Parts, func(field, text []byte) error {
		if indexed := at(len(walked)).Field.Bytes(nil); string(indexed) != string(field) {
			t.Fatalf("position %d holds %q, and the walk gives %q", len(walked), indexed, field)
		}
		walked[string(field)] = string(text)
		return nil
	})
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = m.Scan(cursor, 7, func(value.HashEntry) { scanned++ })
	}
	if err != nil || !maps.Equal(walked, m.fields) || m.Len() != len(m.fields) || scanned != m.Len() {
		t.Fatalf("length %d, %d scanned, error %v\n got %v\nwant %v", m.Len(), scanned, err, walked, m.fields)
	}
}

func (m *hashModel) step(t *testing.T, rng *rand.Rand, names, longest int) {
	t.Helper()
	name := []string{"", "f"}[rng.IntN(2)] + strconv.Itoa(rng.IntN(names))
	field, reads := []byte(name), m.disk.Reads
	old, had := m.fields[name]
	var ok bool
	switch rng.IntN(6) {
	case 0, 1:
		text := []string{strconv.Itoa(rng.IntN(9999)), strings.Repeat(string(rune('a'+rng.IntN(9))), rng.IntN(5)*longest/4)}[rng.IntN(2)]
		ok, m.fields[name] = m.Set(field, []byte(text)) != had, text
	case 2:
		ok = m.Delete(field) == had
		delete(m.fields, name)
	case 3:
		ok = m.ValueLen(field) == len(old)
	case 4:
		got, found, err := m.Get(field)
		ok, reads = err == nil && found == had && string(got.Bytes(nil)) == old, reads+1
	default:
		n, isInt := number.ParseInt([]byte(old))
		sum, err := m.IncrBy(field, 5)
		if ok, reads = errors.Is(err, value.ErrHashNotInteger), reads+1; isInt || !had {
			ok, m.fields[name] = err == nil && sum == n+5, strconv.FormatInt(n+5, 10)
		}
	}
	if !ok || m.disk.Reads > reads {
		t.Fatalf("field %q with the value %q: right answer %v, %d reads too many", name, old, ok, m.disk.Reads-reads)
	}
}

func TestHashMatchesAModel(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		m := newHashModel([]int{4, 128}[rng.IntN(2)], 0)
		m.env.PartEveryField, m.disk.Lend = rng.IntN(2) == 0, rng.IntN(2) == 0
		names, longest := []int{8, 30, 300}[rng.IntN(3)], []int{32, 100, 3000}[rng.IntN(3)]
		for range 12 {
			before := m.clone()
			for range 150 {
				m.step(t, rng, names, longest)
			}
			m.check(t)
			before.check(t)
			before.v.Release()
			if m.env.HashMaxRockEntries = []int{0, 6, 200}[rng.IntN(3)]; rng.IntN(2) == 0 {
				m.disk.ChillAll()
			}
		}
		if m.v.Release(); m.disk.Held() != 0 {
			t.Fatalf("seed %d: %d parts and records are left", seed, m.disk.Held())
		}
	}
}

func TestHashIsPartedAndRejoinedAsTheSettingChanges(t *testing.T) {
	m := newHashModel(4, 40)
	expect := func(when string, parted bool) {
		t.Helper()
		if m.Refit(); m.Parted() != parted {
			t.Fatalf("%s: parted is %v", when, m.Parted())
		}
		m.check(t)
	}
	m.fill(40)
	expect("at the limit", false)
	m.fill(41)
	expect("past the limit", true)
	m.Delete([]byte("f40"))
	delete(m.fields, "f40")
	expect("after shrinking", true)
	e, _ := m.Find([]byte("f7"))
	m.disk.Chill(e.Part)
	m.env.HashMaxRockEntries = 0
	expect("switched off with a cold field", true)
	m.fill(8)
	expect("switched off and all hot", false)
	if m.disk.Held() != 0 {
		t.Errorf("%d parts and records are left", m.disk.Held())
	}
	m.env.HashMaxRockEntries = 39
	expect("switched on again", true)
}

func TestFailedFieldReadChangesNothing(t *testing.T) {
	m := newHashModel(2, 3)
	m.fill(5)
	m.disk.ChillAll()
	m.disk.Fails = func() bool { return true }
	_, intErr := m.IncrBy([]byte("f1"), 1)
	_, floatErr := m.IncrByFloat([]byte("f1"), number.LongDouble{})
	walkErr := m.Walk(m.disk.Parts, func(_, _ []byte) error { return nil })
	for _, err := range []error{intErr, floatErr, walkErr} {
		if !errors.Is(err, valuetest.ErrRead) {
			t.Errorf("got the error %v", err)
		}
	}
	m.disk.Fails = nil
	m.check(t)
}

func TestHotHashAllocatesNothing(t *testing.T) {
	for _, fields := range []int{3, 20, 50, 200} {
		m := newHashModel(4, 100)
		m.fill(fields)
		field, text, counter := []byte("f1"), []byte(m.fields["f2"]), []byte("n")
		allocs := testing.AllocsPerRun(5, func() {
			m.Set(field, text)
			m.ValueLen(field)
			if _, err := m.IncrBy(counter, 1); err != nil {
				t.Fatal(err)
			}
		})
		if allocs != 0 {
			t.Errorf("%v allocations with %d fields", allocs, fields)
		}
	}
}

func TestALongHashIsPartedInStepsAndIsRightAtEach(t *testing.T) {
	const fields = 40_000
	rng := rand.New(rand.NewPCG(1, 0))
	m := newHashModel(4, 0)
	m.fill(fields)
	m.env.HashMaxRockEntries = 100
	m.Refit()
	if parts, _ := m.disk.Parts.Counts(value.FieldPart); !m.Parted() || parts > fields/2 {
		t.Fatalf("the first step made %d parts", parts)
	}
	for settler := m.v.Object.(value.Settler); !settler.Settled(); settler.Settle(5000) {
		before := m.clone()
		m.disk.ChillAll()
		for range 1500 {
			m.step(t, rng, fields, 100)
		}
		m.check(t)
		before.check(t)
		before.v.Release()
	}
	for e := range m.Entries {
		if len(e.Value.Text) > 16 {
			t.Fatalf("the value of %s has no part", e.Field.Text)
		}
	}
	if m.v.Release(); m.disk.Held() != 0 {
		t.Errorf("%d parts and records are left", m.disk.Held())
	}
}

func TestAHashStoredHalfPartedComesBackWhollyParted(t *testing.T) {
	const fields = 20_000
	m := newHashModel(4, 0)
	m.fill(fields)
	m.env.HashMaxRockEntries = 100
	if m.Refit(); m.v.Settled() {
		t.Fatal("the hash was parted in one step")
	}
	limit, slots := value.HashSlots(m.v)
	*m.v = value.JoinHash(m.disk.Parts, limit, slots)
	m.check(t)
	if parts, _ := m.disk.Parts.Counts(value.FieldPart); parts != fields {
		t.Errorf("%d of the values have a part", parts)
	}
}
