package sandbox

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// Bind puts the values of globals, and of the fields of libraries, into a
// compiled chunk and the functions that it defines. No script can change them,
// and a read through a read-only view costs three lookups. The chunk must not
// run under ShowGlobals afterwards.
func (vm *VM) Bind(chunk *lua.LFunction) { vm.bind(chunk.Proto) }

func (vm *VM) bind(proto *lua.FunctionProto) {
	code, landings := proto.Code, jumpTargets(proto.Code)
	places := map[lua.LValue]int{}
	load := func(pc int, v lua.LValue) {
		last := len(proto.Constants) - 1 // the sites stay last
		if _, placed := places[v]; !placed && last <= maxWide {
			places[v], proto.Constants = last, slices.Insert(proto.Constants, last, v)
		}
		if place, placed := places[v]; placed {
			code[pc] = encode(lua.OP_LOADK, instruction(code[pc]).a(), place)
		}
	}
	for pc := range code {
		get := instruction(code[pc])
		if get.opcode() != lua.OP_GETGLOBAL {
			continue
		}
		global := vm.Globals.RawGet(proto.Constants[get.wide()])
		if global == lua.LNil {
			continue
		}
		load(pc, global)
		library, _ := global.(*lua.LTable)
		next := instruction(code[pc+1]) // a function ends with a return
		if vm.frozen[library] == nil || landings[pc+1] || next.opcode() != lua.OP_GETTABLEKS || next.b() != get.a() || next.c() < constantBit {
			continue
		}
		if member := vm.frozen[library].RawGet(proto.Constants[next.c()-constantBit]); member != lua.LNil {
			load(pc+1, member)
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		vm.bind(inner)
	}
}

// jumpTargets finds where a register may hold another value than the previous
// instruction's, as in (mine or math).floor.
func jumpTargets(code []uint32) map[int]bool {
	targets := map[int]bool{}
	for pc, word := range code {
		if i := instruction(word); i.opcode() == lua.OP_JMP {
			targets[pc+1+i.wide()-maxWide/2] = true
		}
	}
	return targets
}
