// Package cjson is Lua's cjson library, with the output, the leniency and the
// messages of version 2.1.0.
//
// Its functions run on the goroutine that uses the VM.
package cjson

import (
	"fmt"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// deepest bounds nesting whatever a script has configured.
const deepest = 8000

// The values of a switch. Only encode_invalid_numbers takes asNull.
const (
	off = iota
	on
	asNull
)

var switchNames = []string{"off", "on", "null"}

type settings struct {
	sparseConvert, sparseRatio, sparseSafe int
	encodeDepth, decodeDepth               int
	encodeInvalid, decodeInvalid           int
	precision, keepBuffer                  int
}

var defaults = settings{
	sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000,
	decodeInvalid: on, precision: sandbox.LuaDigits, keepBuffer: on,
}

// module is one cjson table.
type module struct {
	settings
	null lua.LValue
	// The global one is every script's, so its settings last for one run.
	shared bool
	run    int64
}

// Open gives a VM the library.
func Open(vm *sandbox.VM) {
	m := &module{settings: defaults, null: &lua.LUserData{Metatable: lua.LNil}, shared: true}
	vm.Publish("cjson", m.table())
}

func (m *module) table() *lua.LTable {
	functions := sandbox.Functions{
		"encode": m.encode, "decode": m.decode,
		"encode_sparse_array":     configure(toggle(&m.sparseConvert, on), integer(&m.sparseRatio, 0, math.MaxInt32), integer(&m.sparseSafe, 0, math.MaxInt32)),
		"encode_max_depth":        configure(integer(&m.encodeDepth, 1, math.MaxInt32)),
		"decode_max_depth":        configure(integer(&m.decodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": configure(integer(&m.precision, 1, sandbox.LuaDigits)),
		"encode_keep_buffer":      configure(toggle(&m.keepBuffer, on)),
		"encode_invalid_numbers":  configure(toggle(&m.encodeInvalid, asNull)),
		"decode_invalid_numbers":  configure(toggle(&m.decodeInvalid, on)),
		"new": func(ls *lua.LState) int {
			return sandbox.Return(ls, (&module{settings: defaults, null: m.null}).table())
		},
	}
	for name, f := range functions {
		functions[name] = func(ls *lua.LState) int {
			if run := sandbox.Of(ls).Run(); m.shared && run != m.run {
				m.settings, m.run = defaults, run
			}
			return f(ls)
		}
	}
	t := functions.Table()
	t.RawSetString("null", m.null)
	t.RawSetString("_NAME", lua.LString("cjson"))
	t.RawSetString("_VERSION", lua.LString("2.1.0"))
	return t
}

// An option sets itself from argument n, unless that is nil, and returns its value.
type option func(ls *lua.LState, n int) lua.LValue

func configure(options ...option) lua.LGFunction {
	return func(ls *lua.LState) int {
		if ls.GetTop() > len(options) {
			return sandbox.BadArgument(ls, len(options)+1, "found too many arguments")
		}
		ls.SetTop(len(options))
		for i, apply := range options {
			ls.Push(apply(ls, i+1))
		}
		return len(options)
	}
}

func integer(setting *int, low, high int) option {
	return func(ls *lua.LState, n int) lua.LValue {
		given := sandbox.OptInt(ls, n, *setting)
		if given < low || given > high {
			sandbox.BadArgument(ls, 1, fmt.Sprintf("expected integer between %d and %d", low, high))
		}
		*setting = given
		return lua.LNumber(given)
	}
}

func toggle(setting *int, highest int) option {
	return func(ls *lua.LState, n int) lua.LValue {
		switch ls.Get(n) {
		case lua.LNil:
		case lua.LTrue:
			*setting = on
		case lua.LFalse:
			*setting = off
		default:
			name := sandbox.String(ls, n)
			given := slices.Index(switchNames[:highest+1], name)
			if given < 0 {
				sandbox.BadArgument(ls, n, "invalid option '"+name+"'")
			}
			*setting = given
		}
		if *setting == asNull {
			return lua.LString(switchNames[asNull])
		}
		return lua.LBool(*setting == on)
	}
}

func checkOneArgument(ls *lua.LState) {
	if ls.GetTop() != 1 {
		sandbox.BadArgument(ls, 1, "expected 1 argument")
	}
}
