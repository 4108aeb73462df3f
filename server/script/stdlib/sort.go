package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// sorter is a median-of-three quicksort. It compares and swaps as Lua's does,
// so that elements that tie end up in the order that they do in Redis.
type sorter struct {
	ls    *lua.LState
	vm    *sandbox.VM
	t     *lua.LTable
	order *lua.LFunction
}

func sort(ls *lua.LState) int {
	s := sorter{ls: ls, vm: sandbox.Of(ls), t: sandbox.Table(ls, 1)}
	if ls.Get(2) != lua.LNil {
		s.order = sandbox.Callback(ls, 2)
	}
	s.sort(1, sandbox.Length(s.t))
	return 0
}

func (s sorter) at(i int) lua.LValue { return sandbox.Index(s.t, i) }

func (s sorter) less(a, b lua.LValue) bool {
	if s.vm.Step(); s.order == nil {
		return s.ls.LessThan(a, b)
	}
	return lua.LVAsBool(sandbox.Call(s.ls, s.order, a, b))
}

func (s sorter) swap(i, j int) {
	a, b := s.at(i), s.at(j)
	s.t.RawSetInt(i, b)
	s.t.RawSetInt(j, a)
}

// orderPair swaps two elements that are the wrong way round, and says so.
func (s sorter) orderPair(i, j int) (swapped bool) {
	if swapped = s.less(s.at(j), s.at(i)); swapped {
		s.swap(i, j)
	}
	return swapped
}

func (s sorter) sort(low, high int) {
	for low < high {
		if s.orderPair(low, high); high-low == 1 {
			return
		}
		middle := (low + high) / 2
		if !s.orderPair(low, middle) {
			s.orderPair(middle, high)
		}
		if high-low == 2 {
			return
		}
		// The smaller side first, which bounds the recursion.
		if split := s.partition(low, middle, high); split-low < high-split {
			s.sort(low, split-1)
			low = split + 1
		} else {
			s.sort(split+1, high)
			high = split - 1
		}
	}
}

func (s sorter) partition(low, middle, high int) (split int) {
	pivot := s.at(middle)
	s.swap(middle, high-1)
	for up, down := low+1, high-2; ; up, down = up+1, down-1 {
		for ; s.less(s.at(up), pivot); up++ {
			s.checkInside(up <= high)
		}
		for ; s.less(pivot, s.at(down)); down-- {
			s.checkInside(down >= low)
		}
		if down < up {
			s.swap(high-1, up)
			return up
		}
		s.swap(up, down)
	}
}

func (s sorter) checkInside(inside bool) {
	if !inside {
		sandbox.Fail(s.ls, "invalid order function for sorting")
	}
}
