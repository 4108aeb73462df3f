package value

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

type zsetPair struct {
	member string
	score  float64
}

func (a zsetPair) compare(b zsetPair) int {
	return cmp.Or(cmp.Compare(a.score, b.score), strings.Compare(a.member, b.member))
}

func zsetPairs(z ZSet, from, to int, reverse bool) (pairs []zsetPair) {
	for c := z.Walk(from, to, reverse); c.Next(); {
		pairs = append(pairs, zsetPair{string(c.Member()), c.Score()})
	}
	return pairs
}

func newTestZSet(maxPacked int, pairs ...zsetPair) ZSet {
	z := AsZSet(new(Value), &Env{Limits: Limits{ZSetMaxListpackEntries: maxPacked, ZSetMaxListpackValue: 64}})
	InitZSet(z.v)
	for _, p := range pairs {
		z.Add([]byte(p.member), p.score, ZAddRule{})
	}
	return z
}

// auditZSetNode returns the footprint and height of a subtree.
func auditZSetNode(t *testing.T, n *zsetNode) (size, height int) {
	t.Helper()
	if len(n.scores) >= zsetNodeSlots || len(n.ends) != len(n.scores) {
		t.Fatalf("node has %d scores and %d ends", len(n.scores), len(n.ends))
	}
	size = n.footprint()
	for slot, child := range n.children {
		childSize, childHeight := auditZSetNode(t, child)
		if n.scores[slot] != child.scores[0] || int(n.ends[slot])-n.start(slot) != child.count() ||
			slot > 0 && childHeight+1 != height {
			t.Fatalf("slot %d does not describe its child", slot)
		}
		size, height = size+childSize, childHeight+1
	}
	return size, height
}

func requireZSet(t *testing.T, z ZSet, want []zsetPair) {
	t.Helper()
	if got := zsetPairs(z, 0, z.Len(), false); !slices.Equal(got, want) {
		t.Fatalf("set has %d members and the model %d, or they differ", len(got), len(want))
	}
	if large := z.large(); large != nil {
		if size, _ := auditZSetNode(t, large.order.root); size != large.order.size {
			t.Fatalf("tree counts %d bytes and holds %d", large.order.size, size)
		}
	}
}

// zsetTrial applies the same random steps to a set and to a sorted slice.
type zsetTrial struct {
	*testing.T
	*rand.Rand
	set             ZSet
	model           []zsetPair
	members, scores int
	longMembers     bool
}

func (z *zsetTrial) member() string {
	n := z.IntN(z.members)
	switch {
	case n%3 == 0:
		return strconv.Itoa(n)
	case n%50 == 1 && z.longMembers:
		return fmt.Sprint(n, strings.Repeat("x", n%7*1500))
	}
	return fmt.Sprint("m", n)
}

func (z *zsetTrial) score() float64 {
	if z.scores > 1 && z.IntN(50) == 0 {
		return []float64{math.Inf(1), math.Inf(-1), 1 << 62, 1 << 63, 0.1}[z.IntN(5)]
	}
	return float64(z.IntN(z.scores)-z.scores/2) / 4
}

// forget checks a member's rank and score, and takes it out of the model.
func (z *zsetTrial) forget(member string) (found bool) {
	score, found := z.set.Score([]byte(member))
	rank, ranked := z.set.Rank([]byte(member))
	if found != ranked || found && z.model[rank] != (zsetPair{member, score}) {
		z.Fatalf("%.20s has rank %d and score %v", member, rank, score)
	}
	if found {
		z.model = slices.Delete(z.model, rank, rank+1)
	}
	return found
}

func (z *zsetTrial) step(growing bool) {
	p := zsetPair{z.member(), z.score()}
	switch dice := z.IntN(100); {
	case dice < 20 || dice < 85 && growing:
		found := z.forget(p.member)
		at, _ := slices.BinarySearchFunc(z.model, p, zsetPair.compare)
		z.model = slices.Insert(z.model, at, p)
		if _, outcome := z.set.Add([]byte(p.member), p.score, ZAddRule{}); (outcome == ZAddNew) == found {
			z.Fatalf("outcome %d for a member that was found: %v", outcome, found)
		}
	case dice < 98:
		if z.forget(p.member) != z.set.Remove([]byte(p.member)) {
			z.Fatalf("Remove and Score disagree on %.20s", p.member)
		}
	case dice == 98 && !growing:
		from := z.IntN(len(z.model) + 1)
		to := min(from+z.IntN(150), len(z.model))
		z.set.RemoveRanks(from, to)
		z.model = slices.Delete(z.model, from, to)
	default:
		z.checkRange(p, zsetPair{z.member(), z.score()})
	}
}

func (z *zsetTrial) checkRange(low, high zsetPair) {
	openLow, openHigh, reverse := z.IntN(2), z.IntN(2), z.IntN(2) == 0
	order := func(a, b zsetPair) int { return cmp.Compare(a.score, b.score) }
	from, to := z.set.ScoreRanks(ScoreBound{low.score, openLow == 1}, ScoreBound{high.score, openHigh == 1})
	if z.scores == 1 {
		order = zsetPair.compare
		from, to = z.set.LexRanks(LexBound{Member: []byte(low.member), Exclusive: openLow == 1},
			LexBound{Member: []byte(high.member), Exclusive: openHigh == 1}, reverse)
	}
	want := slices.DeleteFunc(slices.Clone(z.model), func(p zsetPair) bool {
		return order(p, low) < openLow || order(high, p) < openHigh
	})
	if reverse {
		slices.Reverse(want)
	}
	if got := zsetPairs(z.set, from, to, reverse); !slices.Equal(got, want) {
		z.Fatalf("range has %d members, want %d", len(got), len(want))
	}
}

func TestZSetFollowsModel(t *testing.T) {
	for name, trial := range map[string]zsetTrial{
		"packed":            {members: 100, scores: 40},
		"packed, one score": {members: 100, scores: 1},
		"three levels":      {members: 9000, scores: 5000},
		"one score":         {members: 9000, scores: 1},
		"long members":      {members: 2000, scores: 9, longMembers: true},
	} {
		t.Run(name, func(t *testing.T) {
			trial.T, trial.Rand, trial.set = t, rand.New(rand.NewPCG(1, 2)), newTestZSet(128)
			for phase := range 4 {
				before, frozen := slices.Clone(trial.model), *trial.set.v
				if frozen.Bytes = slices.Clone(frozen.Bytes); frozen.Object != nil {
					trial.set.v.Object = frozen.Object.Clone()
				}
				for i := range 12000 {
					if trial.step(phase%2 == 0); i%1000 == 999 {
						requireZSet(t, trial.set, trial.model)
					}
				}
				requireZSet(t, AsZSet(&frozen, nil), before)
			}
		})
	}
}

func TestZSetBuilderTakesAnyOrder(t *testing.T) {
	want := make([]zsetPair, 9000)
	for i := range want {
		want[i] = zsetPair{fmt.Sprintf("%05d", i), float64(i / 100)}
	}
	for _, shuffled := range []int{0, 3000, len(want)} {
		input := slices.Clone(want)
		rand.New(rand.NewPCG(3, 4)).Shuffle(shuffled, func(i, j int) { input[i], input[j] = input[j], input[i] })
		var b ZSetBuilder
		for _, p := range slices.Backward(input) {
			if !b.Add([]byte(p.member), p.score) || b.Add([]byte(p.member), -1) {
				t.Fatalf("%s was not added exactly once", p.member)
			}
		}
		v := b.Value()
		requireZSet(t, AsZSet(&v, nil), want)
	}
}

func TestZSetGivesBackMemory(t *testing.T) {
	z := newTestZSet(0)
	for i := range 20000 {
		z.Add([]byte(strconv.Itoa(i)), float64(i), ZAddRule{})
	}
	full := z.v.Object.Size()
	for i := range 20000 {
		if i%50 != 0 {
			z.Remove([]byte(strconv.Itoa(i)))
		}
	}
	if left := z.v.Object.Size(); left > full/10 {
		t.Errorf("a fiftieth of the members hold %d of %d bytes", left, full)
	}
}

func TestZSetCommonOperationsAllocateNothing(t *testing.T) {
	for _, maxPacked := range []int{0, 128} {
		z, member := newTestZSet(maxPacked, zsetPair{"1", 1.5}, zsetPair{"b", 2}, zsetPair{"c", 3}), []byte("b")
		allocs := testing.AllocsPerRun(100, func() {
			z.Add(member, 0.25, ZAddRule{Increment: true})
			from, to := z.ScoreRanks(ScoreBound{Score: 0}, ScoreBound{Score: 99})
			for c := z.Walk(from, to, true); c.Next(); {
				z.Rank(c.Member())
			}
		})
		if allocs != 0 {
			t.Errorf("%v: %v allocations", z.v.Encoding, allocs)
		}
	}
}
