package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

func openLibraries(vm *sandbox.VM) {
	L := lua.NewState(lua.Options{SkipOpenLibs: true})
	for name, open := range map[string]lua.LGFunction{"string": lua.OpenString, "table": lua.OpenTable, "math": lua.OpenMath} {
		open(L)
		vm.Publish(name, L.Get(-1).(*lua.LTable))
	}
}
