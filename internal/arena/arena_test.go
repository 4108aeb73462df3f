package arena

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func newArena(t *testing.T) *Arena {
	t.Helper()
	a, err := New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = a.Close() })
	return a
}

func TestClassesWasteLittleAndAlignBuckets(t *testing.T) {
	if len(classSizes) > largeClass {
		t.Fatalf("%d classes do not fit below largeClass", len(classSizes))
	}
	for size := minBlock; size <= maxSmall; size++ {
		got := classSizes[classOf(size)]
		if got < size || got > size+size/6+1 || size&(size-1) == 0 && got != size {
			t.Fatalf("size %d gets a block of %d", size, got)
		}
	}
}

func TestBlocksKeepTheirBytesThroughChurnAndCompaction(t *testing.T) {
	a, rng := newArena(t), rand.New(rand.NewPCG(1, 2))
	blocks := map[Ref][]byte{}
	var order []Ref
	for i := range 40_000 {
		size := []int{30, 100, 1030}[rng.IntN(3)]
		if i%500 == 0 {
			size = 1 + rng.IntN(3*slabSize)
		}
		ref := a.Alloc(Values, size)
		blocks[ref] = bytes.Repeat([]byte{byte(1 + i%255)}, size)
		copy(a.Bytes(ref), blocks[ref])
		order = append(order, ref)
	}
	for _, ref := range order {
		if rng.IntN(10) > 0 {
			a.Free(ref)
			delete(blocks, ref)
		}
	}
	before := a.Holes()
	for a.Compact(func(from, to Ref) {
		blocks[to] = blocks[from]
		delete(blocks, from)
	}) {
	}
	if a.Holes() > before/20 {
		t.Errorf("compaction left %d of %d bytes of holes", a.Holes(), before)
	}
	walked := 0
	a.Walk(Values, 0, func(ref Ref) bool {
		if want := blocks[ref]; want == nil || !bytes.HasPrefix(a.Bytes(ref), want) || !a.Holds(Values, ref) {
			t.Fatalf("block %d is unknown or has changed", ref)
		}
		walked++
		return true
	})
	for _, ref := range a.Sample(nil, Values, 1000) {
		if blocks[ref] == nil {
			t.Fatalf("sampled block %d is not live", ref)
		}
	}
	if walked != len(blocks) {
		t.Errorf("walked %d blocks of %d", walked, len(blocks))
	}
	for ref := range blocks {
		a.Free(ref)
	}
	if a.Trim(); a.Used(Values) != 0 || a.Resident() > idleWarm*slabSize {
		t.Errorf("an empty arena counts %d bytes and holds %d", a.Used(Values), a.Resident())
	}
}
