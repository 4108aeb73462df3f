package value_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/number"
	"redrock/internal/value"
)

func newSet(maxIntset int, members ...string) (value.Set, *value.Value) {
	v := new(value.Value)
	value.InitSet(v)
	set := value.AsSet(v, &value.Env{Limits: value.Limits{SetMaxIntsetEntries: maxIntset}})
	for _, member := range members {
		set.Add([]byte(member))
	}
	return set, v
}

func sortedMembers(set value.Set) (members []string) {
	for member := range set.Members {
		members = append(members, string(member.Bytes(nil)))
	}
	slices.Sort(members)
	return members
}

// drawMember draws integers of every width, and a string once in so many draws.
func drawMember(rng *rand.Rand, names, stringEvery int) string {
	n := rng.IntN(names) - names/2
	if rng.IntN(stringEvery) == 0 {
		return strings.Repeat("0", 1+n*n%900) + strconv.Itoa(n)
	}
	return strconv.Itoa(n << []int{0, 0, 0, 0, 0, 0, 15, 31}[rng.IntN(8)])
}

func TestSetMatchesAModel(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		maxIntset, names, stringEvery := []int{0, 5, 512}[rng.IntN(3)], 4+rng.IntN(90), []int{2, 300, 1 << 30}[rng.IntN(3)]
		set, v := newSet(maxIntset)
		model, encoding := map[string]bool{}, value.Intset
		for range 400 {
			member := drawMember(rng, names, stringEvery)
			switch had := model[member]; rng.IntN(5) {
			case 0:
				if delete(model, member); set.Remove([]byte(member)) != had {
					t.Fatalf("seed %d: Remove(%q) = %v", seed, member, !had)
				}
			case 1:
				if set.Len() > 0 {
					i := rng.IntN(set.Len())
					delete(model, string(set.At(i).Bytes(nil)))
					set.RemoveAt(i)
				}
			default:
				if model[member] = true; set.Add([]byte(member)) == had || !set.Has([]byte(member)) {
					t.Fatalf("seed %d: adding %q, which it had: %v", seed, member, had)
				}
				if _, isInt := number.ParseInt([]byte(member)); !isInt || len(model) > maxIntset {
					encoding = value.Hashtable
				}
			}
			if set.Len() != len(model) || v.Encoding != encoding {
				t.Fatalf("seed %d: a %v of %d, want a %v of %d", seed, v.Encoding, set.Len(), encoding, len(model))
			}
		}
		if got, want := sortedMembers(set), slices.Sorted(maps.Keys(model)); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n got %q\nwant %q", seed, got, want)
		}
	}
}

func TestSetAlgebra(t *testing.T) {
	a, _ := newSet(512, "1", "2", "3", "4", "5", "6", "7", "x")
	b, _ := newSet(512, "2", "3", "9")
	c, _ := newSet(512, "x")
	expect := func(name string, set value.Set, want string) {
		t.Helper()
		if got := strings.Join(sortedMembers(set), " "); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	result, _ := newSet(512)
	value.Intersect([]value.Set{a, b}, result.Add)
	expect("the intersection", result, "2 3")
	result.AddAll(c)
	expect("the union", result, "2 3 x")
	result.RemoveAll(b)
	expect("the rest", result, "x")
	result, _ = newSet(512)
	value.Subtract([]value.Set{a, b, c}, func(member []byte) { result.Add(member) })
	expect("the difference", result, "1 4 5 6 7")
}
