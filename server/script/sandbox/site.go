package sandbox

import lua "github.com/yuin/gopher-lua"

type variableKind string

const (
	local   variableKind = "local"
	upvalue variableKind = "upvalue"
	global  variableKind = "global"
	field   variableKind = "field"
	method  variableKind = "method"
)

// variable is what an error calls an operand. One with no name is a constant or
// a result.
type variable struct {
	kind variableKind
	name string
}

const arithmetic = "perform arithmetic on"

func (v variable) complaint(verb, typeName string) string {
	if v.name == "" {
		return "attempt to " + verb + " a " + typeName + " value"
	}
	return "attempt to " + verb + " " + string(v.kind) + " '" + v.name + "' (a " + typeName + " value)"
}

// site is an operation in the source that may fail.
type site struct {
	line     int
	callee   variable
	operands []variable
}

func (s site) complaint(verb string, operand int, typeName string) string {
	if operand < len(s.operands) {
		return s.operands[operand].complaint(verb, typeName)
	}
	return variable{}.complaint(verb, typeName)
}

// Of a running function gopher-lua tells only the line, so lines carry more. In
// the syntax tree, one from firstSite on is an index into the chunk's sites.
// In compiled code the instruction's index is added below that, and the sites
// are the function's last constant.
const (
	firstSite = 1 << 31
	pcBits    = 30
)

type sites []site

func (s sites) at(line int) site {
	if line >= firstSite {
		return s[line-firstSite]
	}
	return site{line: line}
}

func encodePositions(proto *lua.FunctionProto, all *lua.LUserData) {
	for pc, line := range proto.DbgSourcePositions {
		proto.DbgSourcePositions[pc] = max(line, 0)<<pcBits | pc
	}
	proto.Constants = append(proto.Constants, all)
}

func decodePosition(proto *lua.FunctionProto, position int) (site, instruction) {
	all := proto.Constants[len(proto.Constants)-1].(*lua.LUserData).Value.(sites)
	return all.at(position >> pcBits), instruction(proto.Code[position&(1<<pcBits-1)])
}
