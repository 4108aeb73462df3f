package value_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

// modelled is a set, hash or sorted set together with what it should hold. Scores
// are held as text.
type modelled struct {
	value.Collection
	*testing.T
	rng   *rand.Rand
	env   *value.Env
	disk  *parttest.Disk
	model map[string]string

	names, scores, longest int
}

func newModelled(t *testing.T, typ value.Type, seed uint64) *modelled {
	m := &modelled{T: t, rng: rand.New(rand.NewPCG(seed, uint64(typ))), disk: parttest.NewDisk(), model: map[string]string{}}
	packed := pick(m.rng, 0, 5, 128)
	m.env = &value.Env{Parts: m.disk.Parts, Limits: value.Limits{
		HashMaxListpackEntries: packed, HashMaxListpackValue: 64, SetMaxIntsetEntries: packed,
		ZSetMaxListpackEntries: packed, ZSetMaxListpackValue: 64, PartEveryField: m.rng.IntN(2) == 0,
	}}
	m.disk.Parts.PageSize, m.disk.Lend, m.disk.Tight = pick(m.rng, 32, 256, 0), m.rng.IntN(2) == 0, m.rng.IntN(2) == 0
	m.names, m.scores, m.longest = pick(m.rng, 8, 100, 1500), pick(m.rng, 1, 9, 5000), pick(m.rng, 10, 100, 6000)
	v := new(value.Value)
	map[value.Type]func(*value.Value){value.TypeSet: value.InitSet, value.TypeHash: value.InitHash, value.TypeZSet: value.InitZSet}[typ](v)
	m.Collection = value.AsCollection(v, m.env)
	return m
}

func pick(rng *rand.Rand, choices ...int) int { return choices[rng.IntN(len(choices))] }

func (m *modelled) clone() *modelled {
	c, v := *m, *m.Value()
	if v.Bytes = slices.Clone(v.Bytes); v.Object != nil {
		v.Object = v.Object.Clone()
	}
	c.Collection, c.model = value.AsCollection(&v, m.env), maps.Clone(m.model)
	return &c
}

func (m *modelled) name() string {
	switch n := m.rng.IntN(m.names); {
	case n%3 == 0:
		return strconv.Itoa(n)
	case n%20 == 1:
		return fmt.Sprint(strings.Repeat("x", m.longest), n)
	default:
		return fmt.Sprint("m", n)
	}
}

func (m *modelled) score() float64 {
	if m.scores > 1 && m.rng.IntN(50) == 0 {
		return []float64{math.Inf(1), math.Inf(-1), 1 << 40, 1 << 63, 0.1}[m.rng.IntN(5)]
	}
	return float64(m.rng.IntN(m.scores)-m.scores/2) / 4
}

func scoreText(score float64) string { return string(number.AppendFloat(nil, score)) }

// worked reports whether a call had no injected failure, and stops the test at any other.
func (m *modelled) worked(err error) bool {
	m.Helper()
	if err != nil && !errors.Is(err, parttest.ErrRead) {
		m.Fatal(err)
	}
	return err == nil
}

// put makes one change to the collection, and notes it in changes.
func (m *modelled) put(name string, changes map[string]string) (added bool, err error) {
	switch m.Value().Type {
	case value.TypeSet:
		changes[name] = ""
		return m.Set().Add([]byte(name))
	case value.TypeHash:
		changes[name] = strings.Repeat(strconv.Itoa(m.rng.IntN(9)), m.rng.IntN(5)*m.longest/4)
		return m.Hash().Set([]byte(name), []byte(changes[name]))
	}
	score := m.score()
	changes[name] = scoreText(score)
	_, outcome, err := m.ZSet().Add([]byte(name), score, value.ZAddRule{})
	return outcome == value.ZAddNew, err
}

func (m *modelled) remove(name string) (bool, error) {
	return map[value.Type]func([]byte) (bool, error){
		value.TypeSet: m.Set().Remove, value.TypeHash: m.Hash().Delete, value.TypeZSet: m.ZSet().Remove,
	}[m.Value().Type]([]byte(name))
}

// change adds or removes several names as one.
func (m *modelled) change(adding bool) {
	changes, before, took := map[string]string{}, len(m.model), 0
	err := m.ChangeEach(pick(m.rng, 1, 1, 1, 1, 2, 12), func(int) (err error) {
		name := m.name()
		var did bool
		if changes[name] = ""; adding {
			did, err = m.put(name, changes)
		} else {
			did, err = m.remove(name)
		}
		if did {
			took++
		}
		return err
	})
	if !m.worked(err) {
		return
	}
	for name, text := range changes {
		if delete(m.model, name); adding {
			m.model[name] = text
		}
	}
	if m.Value().Type == value.TypeHash {
		m.Hash().Refit(took)
	}
	if took != max(len(m.model)-before, before-len(m.model)) || m.Len() != len(m.model) {
		m.Fatalf("%d changes took a length of %d to %d, want %d", took, before, m.Len(), len(m.model))
	}
}

func (m *modelled) check() {
	m.Helper()
	fails := m.disk.Fails
	defer func() { m.disk.Fails = fails }()
	m.disk.Fails = nil
	walked, at, scanned := map[string]string{}, m.Indexed(), 0
	err := m.From(struct{ part.Source }{m.disk.Parts}).ReadAll(func(name, text []byte) error {
		item, err := at(len(walked))
		if string(item.Name.Bytes(nil)) != string(name) {
			m.Fatalf("position %d does not hold %.20q", len(walked), name)
		}
		walked[string(name)] = string(text)
		return err
	})
	for cursor, first := uint64(0), true; (first || cursor != 0) && err == nil; first = false {
		var from, to int
		from, to, cursor, err = m.Scan(cursor, 7)
		if from != scanned {
			m.Fatalf("a scan goes on at %d after %d", from, scanned)
		}
		scanned = to
	}
	if err != nil || !maps.Equal(walked, m.model) || scanned != len(m.model) {
		m.Fatalf("%d items walked and %d scanned, want %d, or they differ: %v", len(walked), scanned, len(m.model), err)
	}
}

type scored struct {
	member string
	score  float64
}

func (a scored) compare(b scored) int {
	return cmp.Or(cmp.Compare(a.score, b.score), strings.Compare(a.member, b.member))
}

func (m *modelled) ordered() (all []scored) {
	for member, text := range m.model {
		score, _ := number.ParseFloat([]byte(text))
		all = append(all, scored{member, score})
	}
	slices.SortFunc(all, scored.compare)
	return all
}

// checkOrder compares a rank and a range with the model, and may remove the range.
func (m *modelled) checkOrder(removing bool) {
	all, set := m.ordered(), m.ZSet()
	low, high := scored{m.name(), m.score()}, scored{m.name(), m.score()}
	rank, found, err := set.Rank([]byte(low.member))
	if _, want := m.model[low.member]; m.worked(err) && (found != want || found && all[rank].member != low.member) {
		m.Fatalf("%.20s has the rank %d, found %v", low.member, rank, found)
	}
	openLow, openHigh, reverse := m.rng.IntN(2), m.rng.IntN(2), m.rng.IntN(2) == 0
	order := func(a, b scored) int { return cmp.Compare(a.score, b.score) }
	from, to, err := set.ScoreRanks(value.ScoreBound{Score: low.score, Exclusive: openLow == 1}, value.ScoreBound{Score: high.score, Exclusive: openHigh == 1})
	if m.scores == 1 {
		order = scored.compare
		from, to, err = set.LexRanks(value.LexBound{Member: []byte(low.member), Exclusive: openLow == 1},
			value.LexBound{Member: []byte(high.member), Exclusive: openHigh == 1}, reverse)
	}
	want := slices.DeleteFunc(all, func(p scored) bool { return order(p, low) < openLow || order(high, p) < openHigh })
	var got []scored
	if !m.worked(err) || !m.worked(set.Range(from, to, reverse, func(member []byte, score float64) bool {
		got = append(got, scored{string(member), score})
		return true
	})) {
		return
	}
	if reverse {
		slices.Reverse(got)
	}
	if !slices.Equal(got, want) {
		m.Fatalf("a range has %d members, want %d, or they differ", len(got), len(want))
	}
	if removing && m.worked(set.RemoveRanks(from, to)) {
		for _, gone := range want {
			delete(m.model, gone.member)
		}
	}
}

func (m *modelled) step(growing bool) {
	switch dice := m.rng.IntN(100); {
	case dice < 92:
		m.change(dice < 25 || growing && dice < 85)
	case dice < 95 && m.Value().Type == value.TypeZSet:
		m.checkOrder(!growing)
	case dice == 99:
		m.disk.ChillAll()
	}
}

func TestCollectionsFollowTheModelThroughClonesEvictionsAndFailedReads(t *testing.T) {
	for _, typ := range []value.Type{value.TypeSet, value.TypeHash, value.TypeZSet} {
		for seed := range uint64(24) {
			t.Run(fmt.Sprint(typ, " seed ", seed), func(t *testing.T) {
				m := newModelled(t, typ, seed)
				odds := pick(m.rng, 20, 1000)
				m.disk.Fails = func() bool { return m.rng.IntN(odds) == 0 }
				for round := range 6 {
					before := m.clone()
					for range 350 {
						m.step(round%3 < 2)
					}
					m.check()
					before.check()
					before.Value().Release()
					m.env.HashMaxRockEntries = pick(m.rng, 0, 0, 130, 400)
				}
				if m.Value().Release(); m.disk.Held() != 0 {
					t.Errorf("%d parts and records are left", m.disk.Held())
				}
			})
		}
	}
}

func TestBuildersTakeAnyOrderAndCombineInOrder(t *testing.T) {
	for seed := range uint64(8) {
		m := newModelled(t, value.TypeZSet, seed)
		b, sums := value.NewZSetBuilder(m.env), map[string]float64{}
		for range 5000 {
			name, score := m.name(), m.rng.Float64()
			sums[name] += score
			m.model[name] = scoreText(sums[name])
			b.AddScore([]byte(name), score)
		}
		v, err := b.Finish(nil)
		m.Collection, m.scores = value.AsCollection(&v, m.env), 40
		m.worked(err)
		m.check()
		m.checkOrder(false)
		if v.Release(); m.disk.Held() != 0 {
			t.Errorf("seed %d: %d parts and records are left", seed, m.disk.Held())
		}
	}
}

func TestABuilderFindsALateRepeatAndLeavesNothing(t *testing.T) {
	m := newModelled(t, value.TypeHash, 0)
	b := value.NewBuilder(*m.Value(), m.env)
	b.Distinct = true
	for i := range 20_001 {
		b.AddField(fmt.Append(nil, i%20_000), make([]byte, i%7*500))
	}
	if _, err := b.Finish(nil); !errors.Is(err, value.ErrHashDuplicate) || m.disk.Held() != 0 {
		t.Errorf("the error is %v, and %d parts and records are left", err, m.disk.Held())
	}
}

func (m *modelled) fill(items int) {
	for i := range items {
		_, err := m.put("m"+strconv.Itoa(i), m.model)
		m.worked(err)
	}
}

func TestAShrinkingSortedSetGivesBackMemory(t *testing.T) {
	m := newModelled(t, value.TypeZSet, 0)
	m.disk.Parts.PageSize = 0
	m.fill(20_000)
	full := m.disk.Parts.HotBytes()
	for i := range 20_000 {
		if i%50 != 0 {
			_, err := m.remove("m" + strconv.Itoa(i))
			m.worked(err)
		}
	}
	if left := m.disk.Parts.HotBytes(); left > full/10 {
		t.Errorf("a fiftieth of the members hold %d of %d bytes", left, full)
	}
}

func TestCommonOperationsAllocateNothing(t *testing.T) {
	for _, items := range []int{3, 200, 5000} {
		hash, set := newModelled(t, value.TypeHash, 0), newModelled(t, value.TypeZSet, 0)
		hash.disk.Parts.PageSize, set.disk.Parts.PageSize, hash.longest, set.scores = 0, 0, 10, 5000
		hash.fill(items)
		set.fill(items)
		name := []byte("m1")
		allocs := testing.AllocsPerRun(20, func() {
			_, _, findErr := hash.Hash().Get(name)
			_, setErr := hash.Hash().Set(name, name)
			_, _, addErr := set.ZSet().Add(name, 1.0/1024, value.ZAddRule{Increment: true})
			_, _, rankErr := set.ZSet().Rank(name)
			hash.worked(cmp.Or(findErr, setErr, addErr, rankErr))
		})
		if allocs != 0 {
			t.Errorf("%v allocations with %d items", allocs, items)
		}
	}
}
