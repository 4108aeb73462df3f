package script

import (
	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

func stringList(texts [][]byte) *lua.LTable {
	t := sandbox.NewTable(len(texts), 0)
	setStrings(t, texts)
	return t
}

func setStrings(t *lua.LTable, texts [][]byte) {
	for i, text := range texts {
		t.RawSetInt(i+1, lua.LString(text))
	}
}

const usualArguments = 8

// globalList is KEYS or ARGV. It is one table for every run, so that it can be
// bound like any global: a script has nowhere to keep it until the next.
type globalList struct {
	table *lua.LTable
	blank lua.LTable // shares the table's first array
}

func newGlobalList(vm *sandbox.VM, name string) globalList {
	t := sandbox.NewTable(usualArguments, 0)
	vm.Globals.RawSetString(name, t)
	return globalList{t, *t}
}

// clear undoes whatever a script has done to the table, and lets go of its values.
func (l *globalList) clear() {
	*l.table = l.blank
	l.table.RawSetInt(usualArguments, lua.LNil) // and every element before it
	*l.table = l.blank
}
