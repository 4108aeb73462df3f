package value_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/value"
)

// must is for calls that cannot fail, as nothing is on disk.
func must[T any](result T, err error) T {
	if err != nil {
		panic(err)
	}
	return result
}

func newSet(maxIntset int, members ...string) (value.Set, *value.Value) {
	v := new(value.Value)
	value.InitSet(v)
	set := value.AsSet(v, &value.Env{Parts: new(part.Pool), Limits: value.Limits{SetMaxIntsetEntries: maxIntset}})
	for _, member := range members {
		must(set.Add([]byte(member)))
	}
	return set, v
}

func sortedMembers(set value.Set) (members []string) {
	must(0, set.Members(func(member []byte) bool {
		members = append(members, string(member))
		return true
	}))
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

func TestASetHasTheEncodingOfRedis(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		maxIntset, names, stringEvery := []int{0, 5, 512}[rng.IntN(3)], 4+rng.IntN(90), []int{2, 300, 1 << 30}[rng.IntN(3)]
		set, v := newSet(maxIntset)
		model, encoding := map[string]bool{}, value.Intset
		for range 400 {
			member := drawMember(rng, names, stringEvery)
			switch had := model[member]; rng.IntN(5) {
			case 0:
				if delete(model, member); must(set.Remove([]byte(member))) != had {
					t.Fatalf("seed %d: Remove(%q) = %v", seed, member, !had)
				}
			case 1:
				if set.Len() > 0 {
					i := rng.IntN(set.Len())
					delete(model, string(must(set.At(i)).Name.Bytes(nil)))
					must(0, set.RemoveAt(i))
				}
			default:
				if model[member] = true; must(set.Add([]byte(member))) == had || !must(set.Has([]byte(member))) {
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
