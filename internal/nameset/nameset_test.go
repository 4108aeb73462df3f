package nameset

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

func TestASetFollowsItsModel(t *testing.T) {
	var s Set
	rng, model := rand.New(rand.NewPCG(1, 2)), map[string]int{}
	for range 30_000 {
		n := rng.IntN(10_000)
		name := strings.Repeat(strconv.Itoa(n), []int{0, 1, 1, 3, n % 97 * (n % 89)}[n%5])
		want, had := model[name]
		if !had {
			want = -1
		}
		if found := s.Find([]byte(name)); found != want || had && string(s.At(found)) != name || s.Add([]byte(name)) == had {
			t.Fatalf("%.20q is at %d, want %d", name, found, want)
		}
		if !had {
			model[name] = s.Len() - 1
		}
	}
	if s.Len() != len(model) {
		t.Errorf("%d names, want %d", s.Len(), len(model))
	}
}

func TestSizeIsTheHeapHeld(t *testing.T) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	var s Set
	before := heap()
	for i := range 50_000 {
		s.Add([]byte("key:" + strconv.Itoa(i)))
	}
	if held := heap() - before; s.Size() < held*9/10 || s.Size() > held*11/10 {
		t.Errorf("the set counts %d bytes and holds %d", s.Size(), held)
	}
}
