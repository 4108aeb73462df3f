package sandbox

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

// Compile turns source into a function, and estimates the memory that takes.
// There is no way to load bytecode.
func (vm *VM) Compile(source, chunk string) (fn *lua.LFunction, size int64, err error) {
	var r rewriter
	defer func() {
		if cause := recover(); cause != nil {
			err = r.syntaxError(source, chunk, cause)
		}
	}()
	tree, err := parse.Parse(strings.NewReader(source), chunk)
	if err != nil {
		return nil, 0, r.syntaxError(source, chunk, err)
	}
	proto, err := lua.Compile(r.block(tree), chunk)
	if err != nil {
		return nil, 0, r.syntaxError(source, chunk, err)
	}
	const siteBytes = 112
	proto.IsVarArg &^= lua.VarArgNeedsArg // a chunk has no arg table
	size = r.link(proto, &lua.LUserData{Value: r.sites}) + int64(siteBytes*len(r.sites))
	return vm.root.NewFunctionFromProto(proto), size, nil
}

// link puts the operators in place of their names and drops spare capacity.
func (r *rewriter) link(proto *lua.FunctionProto, sites *lua.LUserData) (size int64) {
	const protoBytes, instructionBytes, constantBytes = 1024, 12, 48
	for i, constant := range proto.Constants {
		name, _ := constant.(lua.LString)
		if operator := operators[string(name)]; operator != nil {
			proto.Constants[i] = operator
		}
		size += constantBytes + int64(len(name))
	}
	if !r.namesArg { // spare each call the table of Lua 5.0's varargs
		proto.IsVarArg &^= lua.VarArgNeedsArg
	}
	sizeEmptyTables(proto)
	encodePositions(proto, sites)
	proto.Code, proto.Constants = slices.Clone(proto.Code), slices.Clone(proto.Constants)
	proto.DbgSourcePositions, proto.DbgCalls, proto.DbgLocals = slices.Clone(proto.DbgSourcePositions), nil, nil
	for _, inner := range proto.FunctionPrototypes {
		size += r.link(inner, sites)
	}
	return size + protoBytes + instructionBytes*int64(len(proto.Code))
}

var syntaxWordings = map[string]string{
	"syntax error":                  "unexpected symbol",
	"parse error":                   "'=' expected",
	"Invalid token":                 "unexpected symbol",
	"unterminated string":           "unfinished string",
	"unterminated multiline string": "unfinished long string",
	"invalid multiline comment":     "unfinished long comment",
	"illegal hexadecimal number":    "malformed number",
}

func (r *rewriter) syntaxError(source, chunk string, cause any) error {
	line, message := 1, fmt.Sprint(cause)
	if err, isError := cause.(error); isError {
		if bad, ok := errors.AsType[*parse.Error](err); ok {
			line, message = bad.Pos.Line, bad.Message
			if reworded, known := syntaxWordings[message]; known {
				message = reworded
			}
			near := bad.Token
			if line == parse.EOF {
				line, near = 1+strings.Count(source, "\n"), "<eof>"
			}
			message += " near '" + near[:min(len(near), 80)] + "'"
		} else if bad, ok := errors.AsType[*lua.CompileError](err); ok {
			line, message = r.sites.at(bad.Line).line, bad.Message
		}
	}
	return fmt.Errorf("%s:%d: %s", chunkID(chunk), line, message)
}
