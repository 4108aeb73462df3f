package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// capture returns capture i of the match from start to end. The first of a
// pattern that has none is the whole match.
func (m *matcher) capture(i, start, end int) lua.LValue {
	switch {
	case i >= m.opened && i > 0:
		sandbox.Fail(m.ls, "invalid capture index")
	case i >= m.opened:
	case m.captures[i].to == stillOpen:
		sandbox.Fail(m.ls, "unfinished capture")
	case m.captures[i].to == positionOnly:
		return lua.LNumber(m.captures[i].from + 1)
	default:
		start, end = m.captures[i].from, m.captures[i].to
	}
	return piece(m.subject[start:end], m.subject)
}

func (m *matcher) pushCaptures(atLeast, start, end int) int {
	n := max(m.opened, atLeast)
	for i := range n {
		m.ls.Push(m.capture(i, start, end))
	}
	return n
}

// search finds the first match from a position on.
func (m *matcher) search(from int, anchored bool) (start, end int) {
	for start = from; start <= len(m.subject); start++ {
		if end = m.matchAt(start); end != noMatch || anchored {
			return start, end
		}
	}
	return start, noMatch
}

func searchStart(ls *lua.LState, subject string) int {
	return min(max(position(sandbox.OptLong(ls, 3, 1), subject)-1, 0), len(subject))
}

func find(ls *lua.LState) int {
	m := newMatcher(ls)
	from := searchStart(ls, m.subject)
	if lua.LVAsBool(ls.Get(4)) || !strings.ContainsAny(m.pattern, "^$*+?.([%-") {
		plain := sandbox.String(ls, 2)
		if at := strings.Index(m.subject[from:], plain); at >= 0 {
			return sandbox.Return(ls, lua.LNumber(from+at+1), lua.LNumber(from+at+len(plain)))
		}
	} else if start, end := m.search(from, m.takeAnchor()); end != noMatch {
		return sandbox.Return(ls, lua.LNumber(start+1), lua.LNumber(end)) + m.pushCaptures(0, start, end)
	}
	return sandbox.Return(ls, lua.LNil)
}

func match(ls *lua.LState) int {
	m := newMatcher(ls)
	if start, end := m.search(searchStart(ls, m.subject), m.takeAnchor()); end != noMatch {
		return m.pushCaptures(1, start, end)
	}
	return sandbox.Return(ls, lua.LNil)
}

func gmatch(ls *lua.LState) int {
	m, from := newMatcher(ls), 0
	return sandbox.Return(ls, sandbox.Function(func(ls *lua.LState) int {
		m.ls, m.depth = ls, 0
		start, end := m.search(from, false)
		if end == noMatch {
			return 0
		}
		from = max(end, start+1)
		return m.pushCaptures(1, start, end)
	}))
}

func gsub(ls *lua.LState) int {
	m := newMatcher(ls)
	with, limit := ls.Get(3), sandbox.OptInt(ls, 4, len(m.subject)+1)
	if !lua.LVCanConvToString(with) && with.Type() != lua.LTFunction && with.Type() != lua.LTTable {
		return sandbox.BadArgument(ls, 3, "string/function/table expected")
	}
	var out []byte
	anchored := m.takeAnchor()
	count, copied := 0, 0
	for from := 0; count < limit && (count == 0 || !anchored); count++ {
		start, end := m.search(from, anchored)
		if end == noMatch {
			break
		}
		out = m.replace(m.add(out, m.subject[copied:start]), with, start, end)
		copied, from = end, max(end, start+1)
	}
	return sandbox.Return(ls, lua.LString(m.add(out, m.subject[copied:])), lua.LNumber(count))
}

func (m *matcher) add(out []byte, text string) []byte {
	m.vm.Grow(out, len(text))
	return append(out, text...)
}

func (m *matcher) replace(out []byte, with lua.LValue, start, end int) []byte {
	ls := m.ls
	switch with.Type() {
	case lua.LTTable:
		with = ls.GetTable(with, m.capture(0, start, end))
	case lua.LTFunction:
		ls.Push(with)
		ls.Call(m.pushCaptures(1, start, end), 1)
		with = ls.Get(-1)
		ls.Pop(1)
	default:
		template, _ := sandbox.ToString(with)
		return m.expand(out, template, start, end)
	}
	text, ok := sandbox.ToString(with)
	if lua.LVIsFalse(with) {
		text = m.subject[start:end]
	} else if !ok {
		sandbox.Fail(ls, "invalid replacement value (a "+with.Type().String()+")")
	}
	return m.add(out, text)
}

func (m *matcher) expand(out []byte, template string, start, end int) []byte {
	for {
		literal, after, found := strings.Cut(template, "%")
		if out = m.add(out, literal); !found {
			return out
		}
		switch c := byteAt(after, 0); {
		case c == '0':
			out = m.add(out, m.subject[start:end])
		case isDigit(c):
			text, _ := sandbox.ToString(m.capture(int(c-'1'), start, end))
			out = m.add(out, text)
		default:
			out = append(out, c)
		}
		template = after[min(1, len(after)):]
	}
}
