package value_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

// listRig is a list beside the slice that it should equal.
type listRig struct {
	value.List
	t      *testing.T
	v      value.Value
	disk   *parttest.Disk
	random *rand.Rand
	model  []string
}

func newListRig(t *testing.T, limits value.Limits) *listRig {
	r := &listRig{t: t, disk: parttest.NewDisk()}
	value.InitList(&r.v)
	r.List = value.AsList(&r.v, &value.Env{Limits: limits, Parts: r.disk.Parts})
	return r
}

// coldListRig holds the numbers below 1000, ten to a node, all on disk.
func coldListRig(t *testing.T) *listRig {
	r := newListRig(t, value.Limits{ListMaxListpackSize: 10})
	for i := range 1000 {
		r.Push(value.Tail, []byte(strconv.Itoa(i)))
	}
	r.disk.ChillAll()
	return r
}

func listNodeTexts(texts []string, node value.ListNode) []string {
	for e := range node.Elements {
		texts = append(texts, string(e.Bytes(nil)))
	}
	return texts
}

func (r *listRig) check(v *value.Value, want []string) {
	r.t.Helper()
	var got []string
	err := value.WalkList(v, r.disk.Parts, 0, v.Len(), func(node value.ListNode) error {
		got = listNodeTexts(got, node)
		return nil
	})
	if err != nil || !slices.Equal(got, want) || v.Len() != len(want) {
		r.t.Fatalf("list is %.12q with length %d, want %.12q: %v", got, v.Len(), want, err)
	}
}

func (r *listRig) text() string {
	switch n := r.random.IntN(100); {
	case n < 40:
		return strconv.Itoa(n % 5 * -1000)
	case n < 97:
		return strings.Repeat("ab", n%7*n%50)
	}
	return strings.Repeat("z", r.random.IntN(9000))
}

func (r *listRig) end() value.ListEnd { return value.ListEnd(r.random.IntN(2)) }

// seenFrom returns the model as it is read from one end, or turns it back.
func seenFrom(end value.ListEnd, model []string) []string {
	model = slices.Clone(model)
	if end == value.Tail {
		slices.Reverse(model)
	}
	return model
}

// A listStep runs one operation. It returns what the list holds if that succeeded.
type listStep func(r *listRig) ([]string, error)

func listPushStep(r *listRig) ([]string, error) {
	end := r.end()
	want := seenFrom(end, r.model)
	for range 1 + r.random.IntN(8) {
		want = slices.Insert(want, 0, r.text())
		r.Push(end, []byte(want[0]))
	}
	return seenFrom(end, want), nil
}

func listPopStep(r *listRig) ([]string, error) {
	end, n := r.end(), min(1+r.random.IntN(2)*r.random.IntN(9), len(r.model))
	want := seenFrom(end, r.model)
	var got []string
	err := r.Pop(end, n, func(e listpack.Element) { got = append(got, string(e.Bytes(nil))) })
	if err == nil && !slices.Equal(got, want[:n]) {
		r.t.Fatalf("popped %q, want %q", got, want[:n])
	}
	return seenFrom(end, want[n:]), err
}

func listReadStep(r *listRig) ([]string, error) {
	start := r.random.IntN(len(r.model))
	want := r.model[start : start+1+r.random.IntN(len(r.model)-start)]
	var got []string
	err := r.Range(start, len(want), func(node value.ListNode) { got = listNodeTexts(got, node) })
	if err == nil && !slices.Equal(got, want) {
		r.t.Fatalf("range is %q, want %q", got, want)
	}
	e, err := r.Index(start)
	if err == nil && string(e.Bytes(nil)) != want[0] {
		r.t.Fatalf("element %d is %q, want %q", start, e.Bytes(nil), want[0])
	}
	return r.model, err
}

func listSetStep(r *listRig) ([]string, error) {
	i, want := r.random.IntN(len(r.model)), slices.Clone(r.model)
	want[i] = r.text()
	return want, r.Set(i, []byte(want[i]))
}

func listInsertStep(r *listRig) ([]string, error) {
	pivot, side, text := r.text(), r.end(), r.text()
	at := slices.Index(r.model, pivot)
	found, err := r.Insert([]byte(pivot), side, []byte(text))
	if err == nil && found != (at >= 0) {
		r.t.Fatalf("pivot at %d: found is %v", at, found)
	}
	if at < 0 {
		return r.model, err
	}
	return slices.Insert(slices.Clone(r.model), at+int(side), text), err
}

func listRemoveStep(r *listRig) ([]string, error) {
	text, end, limit := r.text(), r.end(), 1<<r.random.IntN(6)
	left := limit
	want := slices.DeleteFunc(seenFrom(end, r.model), func(s string) bool {
		if s != text || left == 0 {
			return false
		}
		left--
		return true
	})
	removed, err := r.Remove([]byte(text), end, limit, r.disk.ChillAll)
	if err == nil && removed != limit-left {
		r.t.Fatalf("removed %d, want %d", removed, limit-left)
	}
	return seenFrom(end, want), err
}

func listTrimStep(r *listRig) ([]string, error) {
	most := 3
	if r.random.IntN(20) == 0 {
		most = len(r.model) + 1
	}
	start := min(r.random.IntN(most), len(r.model))
	n := max(len(r.model)-start-r.random.IntN(most), 0)
	return r.model[start : start+n], r.Trim(start, n)
}

func (r *listRig) step() {
	steps := []listStep{
		listPushStep, listPushStep, listPushStep, listPopStep, listReadStep,
		listSetStep, listInsertStep, listRemoveStep, listTrimStep,
	}
	if len(r.model) == 0 {
		steps = steps[:1]
	}
	r.disk.Lend = r.random.IntN(4) == 0
	r.disk.Fails = func() bool { return r.random.IntN(30) == 0 }
	want, err := steps[r.random.IntN(len(steps))](r)
	r.disk.Fails = nil
	if err == nil {
		r.model = want
	} else if !errors.Is(err, parttest.ErrRead) {
		r.t.Fatal(err)
	}
	r.check(&r.v, r.model)
}

func TestListFollowsItsModelThroughColdPartsFailuresAndClones(t *testing.T) {
	for seed := range uint64(24) {
		r := newListRig(t, value.Limits{
			ListMaxListpackSize: []int{0, 1, 3, 16, -1, -2}[seed%6],
			ListPackedThreshold: []int{1 << 30, 1 << 30, 60, 2}[seed/6],
		})
		r.random, r.disk.Parts.PageSize = rand.New(rand.NewPCG(seed, 1)), 32 // which gives deep trees
		var clone value.Value
		var cloned []string
		for range 600 {
			r.step()
			for _, ref := range slices.Clone(r.disk.Parts.Resident()) {
				if r.random.IntN(8) == 0 {
					r.disk.Chill(ref)
				}
			}
			if r.v.Object != nil && r.random.IntN(25) == 0 {
				r.check(&clone, cloned)
				clone.Release()
				clone.Object, cloned = r.v.Object.Clone(), r.model
				auditParts(t, r.disk, r.v.Object, clone.Object)
				stored := value.LoadList(storeTrees(r.disk, r.v.Object, func() []byte { return value.AppendList(nil, &r.v) }))
				r.check(&stored, r.model)
				stored.Release()
			}
		}
		clone.Release()
		if r.v.Release(); r.disk.Held() > 0 {
			t.Fatalf("seed %d leaked %d parts or records", seed, r.disk.Held())
		}
	}
}

func TestListReadsOnlyThePartsThatItNames(t *testing.T) {
	type want = func(part.Ref) bool
	ignore := func(listpack.Element) {}
	for name, c := range map[string]struct {
		reads int
		parts func(l value.List, w want)
		run   func(l value.List) error
	}{
		"set": {
			1, func(l value.List, w want) { l.RangeParts(value.Head, 555, 1, w) },
			func(l value.List) error { return l.Set(555, nil) },
		},
		"pop": {
			3, func(l value.List, w want) { l.RangeParts(value.Tail, 0, 25, w) },
			func(l value.List) error { return l.Pop(value.Tail, 25, ignore) },
		},
		"trim between nodes": {
			0, func(l value.List, w want) { l.TrimParts(100, 500, w) },
			func(l value.List) error { return l.Trim(100, 500) },
		},
		"trim inside nodes": {
			2, func(l value.List, w want) { l.TrimParts(105, 500, w) },
			func(l value.List) error { return l.Trim(105, 500) },
		},
		"push": {
			0, func(l value.List, w want) { l.PushParts(value.Head, nil, w) },
			func(l value.List) error { l.Push(value.Head, nil); return nil },
		},
	} {
		r, named := coldListRig(t), 0
		c.parts(r.List, func(part.Ref) bool { named++; return true })
		if err := c.run(r.List); err != nil || named != c.reads || r.disk.Reads != c.reads {
			t.Errorf("%s named %d parts and read %d, want %d: %v", name, named, r.disk.Reads, c.reads, err)
		}
	}
}

func TestListScanLeavesMostNodesCold(t *testing.T) {
	r, at := coldListRig(t), -1
	err := r.Find([]byte("3"), value.Tail, r.Len(), func(i int) bool { at = i; return true })
	if hot := len(r.disk.Parts.Resident()); err != nil || at != 3 || hot > 20 {
		t.Fatalf("found position %d and left %d nodes in memory: %v", at, hot, err)
	}
}

func TestListThatGoesColdBetweenPushesKeepsItsNodesFilled(t *testing.T) {
	r := newListRig(t, value.Limits{ListMaxListpackSize: 100})
	for range 2000 {
		r.Push(value.Tail, []byte("event"))
		r.disk.ChillAll()
	}
	if nodes, _ := value.ListShape(&r.v); nodes > 4*2000/100 {
		t.Fatalf("2000 elements take %d nodes", nodes)
	}
}

func TestListQueueAllocatesOnlyForNewNodes(t *testing.T) {
	for _, end := range []value.ListEnd{value.Head, value.Tail} {
		r, text := newListRig(t, value.Limits{ListMaxListpackSize: -2}), []byte("job")
		for range 20000 {
			r.Push(end, text)
		}
		allocations := testing.AllocsPerRun(5, func() {
			for range 10000 {
				r.Push(end, text)
				if err := r.Pop(1-end, 1, func(listpack.Element) {}); err != nil {
					t.Fatal(err)
				}
			}
		})
		if allocations > 20 {
			t.Errorf("10000 pushes and pops made %v allocations", allocations)
		}
	}
}

func TestOnlyALongQueueDismissesItsNewNodes(t *testing.T) {
	for name, c := range map[string]struct {
		cold  bool
		popAt value.ListEnd
		want  int
	}{
		"a queue with a cold backlog": {true, value.Head, 5},
		"a queue in memory":           {false, value.Head, 0},
		"a stack":                     {true, value.Tail, 0},
	} {
		r := newListRig(t, value.Limits{ListMaxListpackSize: 1})
		for range 200 {
			r.Push(value.Tail, []byte("old"))
		}
		if c.cold {
			r.disk.ChillAll()
		}
		if err := r.Pop(c.popAt, 1, func(listpack.Element) {}); err != nil {
			t.Fatal(err)
		}
		for range 7 { // the two newest stay
			r.Push(value.Tail, []byte("new"))
		}
		if got := slices.Collect(r.disk.Parts.TakeDismissed); len(got) != c.want {
			t.Errorf("%s dismissed %d nodes, want %d", name, len(got), c.want)
		}
	}
}
