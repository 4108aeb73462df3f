package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

const (
	noMatch         = -1
	maxCaptures     = 32
	maxPatternDepth = 5000

	// These stand for the end of a capture that has none.
	stillOpen    = -1
	positionOnly = -2
)

// matcher matches a Lua pattern by backtracking. Its methods take positions in
// the subject and in the pattern, and return where the match ends, or noMatch.
type matcher struct {
	ls               *lua.LState
	vm               *sandbox.VM
	subject, pattern string
	captures         [maxCaptures]struct{ from, to int }
	opened, depth    int
}

func newMatcher(ls *lua.LState) matcher {
	return matcher{ls: ls, vm: sandbox.Of(ls), subject: sandbox.String(ls, 1), pattern: beforeNUL(sandbox.String(ls, 2))}
}

// takeAnchor removes a leading ^, and reports whether there was one.
func (m *matcher) takeAnchor() (anchored bool) {
	m.pattern, anchored = strings.CutPrefix(m.pattern, "^")
	return anchored
}

func (m *matcher) matchAt(at int) int {
	m.opened = 0
	return m.rest(at, 0)
}

// byteAt gives NUL outside a string, as C does at its end.
func byteAt(text string, i int) byte {
	if uint(i) < uint(len(text)) {
		return text[i]
	}
	return 0
}

func (m *matcher) rest(at, p int) int {
	if m.depth++; m.depth > maxPatternDepth {
		sandbox.Fail(m.ls, "pattern too complex")
	}
	for done := false; !done && at != noMatch && p < len(m.pattern); {
		m.vm.Step()
		at, p, done = m.item(at, p)
	}
	m.depth--
	return at
}

// item matches one item. One that has to try alternatives matches all the rest
// of the pattern too, and says that it is done.
func (m *matcher) item(at, p int) (end, next int, done bool) {
	switch c, after := m.pattern[p], byteAt(m.pattern, p+1); {
	case c == '(' && after == ')':
		return m.open(at, p+2, positionOnly), 0, true
	case c == '(':
		return m.open(at, p+1, stillOpen), 0, true
	case c == ')':
		return m.close(at, p+1), 0, true
	case c == '$' && after == 0:
		return endIf(at == len(m.subject), at), 0, true
	case c == '%' && after == 'b':
		return m.balanced(at, p+2), p + 4, false
	case c == '%' && after == 'f':
		if byteAt(m.pattern, p+2) != '[' {
			sandbox.Fail(m.ls, "missing '[' after '%f' in pattern")
		}
		next = m.classEnd(p + 2)
		set := m.pattern[p+2 : next]
		return endIf(!inClass(set, byteAt(m.subject, at-1)) && inClass(set, byteAt(m.subject, at)), at), next, false
	case c == '%' && isDigit(after):
		return m.again(at, int(after)-'1'), p + 2, false
	}
	return m.repeated(at, p)
}

func endIf(matches bool, end int) int {
	if matches {
		return end
	}
	return noMatch
}

func (m *matcher) repeated(at, p int) (end, next int, done bool) {
	next = m.classEnd(p)
	class := m.pattern[p:next]
	fits := func(at int) bool { return at < len(m.subject) && inClass(class, m.subject[at]) }
	least, most := at, at
	switch suffix := byteAt(m.pattern, next); suffix {
	case '-':
		for end = m.rest(at, next+1); end == noMatch && fits(at); end = m.rest(at, next+1) {
			at++
		}
		return end, 0, true
	case '?':
		if fits(at) {
			most++
		}
	case '*', '+':
		for ; fits(most); most++ {
			m.vm.Step()
		}
		if suffix == '+' {
			least++
		}
	default:
		return endIf(fits(at), at+1), next, false
	}
	for ; most > least; most-- {
		if end = m.rest(most, next+1); end != noMatch {
			return end, 0, true
		}
	}
	return endIf(most == least, most), next + 1, false
}

func (m *matcher) open(at, p, to int) int {
	if m.opened == maxCaptures {
		sandbox.Fail(m.ls, "too many captures")
	}
	m.captures[m.opened].from, m.captures[m.opened].to = at, to
	m.opened++
	end := m.rest(at, p)
	if end == noMatch {
		m.opened--
	}
	return end
}

func (m *matcher) close(at, p int) int {
	for i := m.opened - 1; i >= 0; i-- {
		if capture := &m.captures[i]; capture.to == stillOpen {
			capture.to = at
			end := m.rest(at, p)
			if end == noMatch {
				capture.to = stillOpen
			}
			return end
		}
	}
	return sandbox.Fail(m.ls, "invalid pattern capture")
}

// again matches the text of an earlier capture.
func (m *matcher) again(at, i int) int {
	if i < 0 || i >= m.opened || m.captures[i].to == stillOpen {
		sandbox.Fail(m.ls, "invalid capture index")
	}
	c := m.captures[i]
	return endIf(c.to != positionOnly && strings.HasPrefix(m.subject[at:], m.subject[c.from:c.to]), at+c.to-c.from)
}

func (m *matcher) balanced(at, p int) int {
	if p+1 >= len(m.pattern) {
		sandbox.Fail(m.ls, "unbalanced pattern")
	}
	if byteAt(m.subject, at) != m.pattern[p] {
		return noMatch
	}
	for depth := 1; at+1 < len(m.subject); {
		m.vm.Step()
		switch at++; m.subject[at] {
		case m.pattern[p+1]:
			if depth--; depth == 0 {
				return at + 1
			}
		case m.pattern[p]:
			depth++
		}
	}
	return noMatch
}

// classEnd finds the end of the single byte, escape or set at p.
func (m *matcher) classEnd(p int) int {
	switch m.pattern[p] {
	case '%':
		if p+1 == len(m.pattern) {
			sandbox.Fail(m.ls, "malformed pattern (ends with '%')")
		}
		return p + 2
	case '[':
		if p++; byteAt(m.pattern, p) == '^' {
			p++
		}
		for first := p; p < len(m.pattern); p++ {
			if c := m.pattern[p]; c == '%' {
				p++
			} else if c == ']' && p > first {
				return p + 1
			}
		}
		sandbox.Fail(m.ls, "malformed pattern (missing ']')")
	}
	return p + 1
}

func inClass(class string, c byte) bool {
	switch class[0] {
	case '.':
		return true
	case '%':
		return inNamedClass(class[1], c)
	case '[':
		members, negated := strings.CutPrefix(class[1:len(class)-1], "^")
		return inSet(members, c) != negated
	}
	return class[0] == c
}

func inSet(members string, c byte) (found bool) {
	for !found && members != "" {
		switch {
		case members[0] == '%' && len(members) > 1:
			found, members = inNamedClass(members[1], c), members[2:]
		case len(members) > 2 && members[1] == '-':
			found, members = members[0] <= c && c <= members[2], members[3:]
		default:
			found, members = members[0] == c, members[1:]
		}
	}
	return found
}

func isDigit(c byte) bool  { return c-'0' < 10 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func inNamedClass(name, c byte) bool {
	if !isLetter(name) {
		return name == c
	}
	var in bool
	switch name | 0x20 {
	case 'a':
		in = isLetter(c)
	case 'c':
		in = c < ' ' || c == 0x7f
	case 'd':
		in = isDigit(c)
	case 'l':
		in = c-'a' < 26
	case 'p':
		in = c > ' ' && c < 0x7f && !isLetter(c) && !isDigit(c)
	case 's':
		in = c == ' ' || c-'\t' <= '\r'-'\t'
	case 'u':
		in = c-'A' < 26
	case 'w':
		in = isLetter(c) || isDigit(c)
	case 'x':
		in = isDigit(c) || (c|0x20)-'a' < 6
	case 'z':
		in = c == 0
	default:
		return name == c
	}
	return in == (name >= 'a')
}
