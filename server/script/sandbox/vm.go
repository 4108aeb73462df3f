// Package sandbox makes gopher-lua behave as the Lua 5.1 inside Redis: the same
// numbers and error messages, read-only tables, and a watchdog that bounds a
// script's time and memory. It knows nothing of Redis's commands.
//
// Only one goroutine at a time may use a VM.
package sandbox

import lua "github.com/yuin/gopher-lua"

// BaseSize is about the memory of an idle VM with its libraries.
const BaseSize = 96 << 10

func init() {
	// gopher-lua fills a table's array up to any smaller index that is stored.
	// Larger ones go to its hash part, where Index and Length find them.
	lua.MaxArrayIndex = 1 << 17
}

// VM is one set of globals, and the states that run code against them.
type VM struct {
	// Globals is the table behind the read-only _G.
	Globals *lua.LTable
	watchdog

	root    *lua.LState
	idle    []*lua.LState
	active  []*lua.LState // the protected calls and coroutines that have not returned
	frozen  map[*lua.LTable]*lua.LTable
	guard   *lua.LFunction // the first frame of each Try
	failure *Failure       // on its way from guard to Try
}

// New returns a VM with no globals but _G.
func New() *VM {
	vm := &VM{frozen: map[*lua.LTable]*lua.LTable{}}
	vm.root = lua.NewState(lua.Options{
		SkipOpenLibs: true, MinimizeStackMemory: true,
		RegistrySize: 256, RegistryGrowStep: 4096, RegistryMaxSize: 1 << 19,
	})
	vm.root.G.MainThread, vm.guard = vm.root, Function(vm.callGuarded)
	vm.Globals = vm.Strict(NewTable(0, 0))
	vm.root.Env = vm.Freeze(vm.Globals)
	vm.Globals.RawSetString("_G", vm.root.Env)
	return vm
}

// Of returns the VM that a state belongs to.
func Of(ls *lua.LState) *VM { return ls.Context().(*hook).vm }

// NewTable returns a table with room for so many elements and fields.
func NewTable(elements, fields int) *lua.LTable {
	return (*lua.LState)(nil).CreateTable(elements, fields)
}

// Function makes a Go function callable from Lua.
func Function(f lua.LGFunction) *lua.LFunction { return &lua.LFunction{IsG: true, GFunction: f} }

// Functions are a library's functions, by name.
type Functions map[string]lua.LGFunction

// Table returns a new table of the functions.
func (fs Functions) Table() *lua.LTable {
	t := NewTable(0, len(fs))
	fs.AddTo(t)
	return t
}

// AddTo sets a field for each function.
func (fs Functions) AddTo(t *lua.LTable) {
	for name, f := range fs {
		t.RawSetString(name, Function(f))
	}
}

// Publish makes a table a read-only global.
func (vm *VM) Publish(name string, t *lua.LTable) { vm.Globals.RawSetString(name, vm.Freeze(t)) }
