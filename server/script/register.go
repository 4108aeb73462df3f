package script

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// register is redis.register_function.
func (l *Libraries) register(ls *lua.LState) int {
	lib := l.loading
	if lib == nil {
		return refuse("redis.register_function can only be called on FUNCTION LOAD command")
	}
	f := &function{program: program{vm: l.vm, busy: errBusyFunction}}
	switch ls.GetTop() {
	case 1:
		f.readNamed(ls.Get(1))
	case 2:
		f.name = stringArgument(ls.Get(1), "first argument")
		f.fn = callbackArgument(ls.Get(2), "second argument")
	default:
		return refuse("wrong number of arguments to redis.register_function")
	}
	if !validName(f.name) {
		return refuse(badName)
	}
	if slices.ContainsFunc(lib.functions, func(other *function) bool { return strings.EqualFold(other.name, f.name) }) {
		return refuse("Function already exists in the library")
	}
	const functionBytes = 192
	lib.functions = append(lib.functions, f)
	lib.size.source += functionBytes
	return 0
}

func stringArgument(v lua.LValue, which string) string {
	text, ok := sandbox.ToString(v)
	if !ok {
		refuse(which + " to redis.register_function must be a string")
	}
	return text
}

func callbackArgument(v lua.LValue, which string) *lua.LFunction {
	fn, ok := v.(*lua.LFunction)
	if !ok {
		refuse(which + " to redis.register_function must be a function")
	}
	return fn
}

func (f *function) readNamed(v lua.LValue) {
	arguments, ok := v.(*lua.LTable)
	if !ok {
		refuse("calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	named := false
	for key, value := range sandbox.Pairs(arguments) {
		name, ok := sandbox.ToString(key)
		if !ok {
			refuse("named argument key given to redis.register_function is not a string")
		}
		switch strings.ToLower(name) {
		case "function_name":
			f.name, named = stringArgument(value, "function_name argument given"), true
		case "description":
			f.description = new(stringArgument(value, "description argument given"))
		case "callback":
			f.fn = callbackArgument(value, "callback argument given")
		case "flags":
			f.flags = flagsArgument(value)
		default:
			refuse("unknown argument given to redis.register_function")
		}
	}
	if !named {
		refuse("redis.register_function must get a function name argument")
	}
	if f.fn == nil {
		refuse("redis.register_function must get a callback argument")
	}
}

func flagsArgument(v lua.LValue) (declared flags) {
	list, ok := v.(*lua.LTable)
	if !ok {
		refuse("flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; sandbox.Index(list, i) != lua.LNil; i++ {
		name, _ := sandbox.ToString(sandbox.Index(list, i))
		flag, known := flagNamed(strings.ToLower(name))
		if !known {
			refuse("unknown flag given")
		}
		declared |= flag
	}
	return declared
}
