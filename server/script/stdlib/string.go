package stdlib

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

func stringLibrary() *lua.LTable {
	return sandbox.Functions{
		"len": stringLength, "sub": substring, "rep": repeat, "reverse": reverse, "byte": toBytes, "char": fromBytes,
		"upper": changeCase('a'), "lower": changeCase('A'), "format": format, "dump": dump,
		"find": find, "match": match, "gmatch": gmatch, "gfind": gmatch, "gsub": gsub,
	}.Table()
}

func stringLength(ls *lua.LState) int {
	return sandbox.Return(ls, lua.LNumber(len(sandbox.String(ls, 1))))
}

// position turns one that counts from the end into one that counts from 1.
func position(at int, text string) int {
	if at < 0 {
		at += len(text) + 1
	}
	return max(at, 0)
}

func between(text string, first, last int) string {
	first, last = max(position(first, text), 1), min(position(last, text), len(text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

// piece is a part of a string as a value. It is a copy if it would keep much
// more alive than itself.
func piece(part, whole string) lua.LString {
	if len(whole) > 4096 && len(part) < len(whole)/4 {
		part = strings.Clone(part)
	}
	return lua.LString(part)
}

func substring(ls *lua.LState) int {
	text := sandbox.String(ls, 1)
	return sandbox.Return(ls, piece(between(text, int(sandbox.Truncate(sandbox.Number(ls, 2))), sandbox.OptLong(ls, 3, -1)), text))
}

func repeat(ls *lua.LState) int {
	text, times := sandbox.String(ls, 1), max(sandbox.Int(ls, 2), 0)
	sandbox.Of(ls).Reserve(len(text) * times)
	return sandbox.Return(ls, lua.LString(strings.Repeat(text, times)))
}

func copyOfArgument(ls *lua.LState) []byte {
	text := sandbox.String(ls, 1)
	sandbox.Of(ls).Afford(len(text))
	return []byte(text)
}

func reverse(ls *lua.LState) int {
	text := copyOfArgument(ls)
	slices.Reverse(text)
	return sandbox.Return(ls, lua.LString(text))
}

// changeCase swaps the case of the ASCII letters from a on.
func changeCase(a byte) lua.LGFunction {
	return func(ls *lua.LState) int {
		text := copyOfArgument(ls)
		for i, c := range text {
			if c-a < 26 {
				text[i] ^= 'a' ^ 'A'
			}
		}
		return sandbox.Return(ls, lua.LString(text))
	}
}

func toBytes(ls *lua.LState) int {
	text := sandbox.String(ls, 1)
	first := position(sandbox.OptLong(ls, 2, 1), text)
	text = between(text, first, sandbox.OptLong(ls, 3, first))
	if len(text)+ls.GetTop() > sandbox.MaxResults {
		return sandbox.Fail(ls, "stack overflow (string slice too long)")
	}
	for i := range len(text) {
		ls.Push(lua.LNumber(text[i]))
	}
	return len(text)
}

func fromBytes(ls *lua.LState) int {
	text := make([]byte, ls.GetTop())
	for i := range text {
		c := sandbox.Int(ls, i+1)
		if text[i] = byte(c); int(text[i]) != c {
			return sandbox.BadArgument(ls, i+1, "invalid value")
		}
	}
	return sandbox.Return(ls, lua.LString(text))
}

// dump gives a function's instructions after Lua's signature. As in Redis,
// nothing can load them.
func dump(ls *lua.LState) int {
	fn := sandbox.Callback(ls, 1)
	if fn.IsG {
		return sandbox.Fail(ls, "unable to dump given function")
	}
	out := []byte("\x1bLua")
	for _, word := range fn.Proto.Code {
		out = append(out, byte(word), byte(word>>8), byte(word>>16), byte(word>>24))
	}
	return sandbox.Return(ls, lua.LString(out))
}

// beforeNUL is what C sees of a string.
func beforeNUL(text string) string {
	text, _, _ = strings.Cut(text, "\x00")
	return text
}
