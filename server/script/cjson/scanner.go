package cjson

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// tokenKind is what an error calls a token. A malformed one's is its fault.
type tokenKind string

const (
	objectBegin tokenKind = "T_OBJ_BEGIN"
	objectEnd   tokenKind = "T_OBJ_END"
	arrayBegin  tokenKind = "T_ARR_BEGIN"
	arrayEnd    tokenKind = "T_ARR_END"
	stringToken tokenKind = "T_STRING"
	numberToken tokenKind = "T_NUMBER"
	boolean     tokenKind = "T_BOOLEAN"
	nullWord    tokenKind = "T_NULL"
	colon       tokenKind = "T_COLON"
	comma       tokenKind = "T_COMMA"
	endOfText   tokenKind = "T_END"
	badNumber   tokenKind = "invalid number"
)

var punctuation = [256]tokenKind{'{': objectBegin, '}': objectEnd, '[': arrayBegin, ']': arrayEnd, ':': colon, ',': comma}

var words = []struct {
	text string
	token
}{{"true", token{kind: boolean, value: lua.LTrue}}, {"false", token{kind: boolean, value: lua.LFalse}}, {"null", token{kind: nullWord}}}

type token struct {
	kind  tokenKind
	at    int
	value lua.LValue // of a string, number or boolean
}

type scanner struct {
	text    string
	at      int
	lenient bool // whatever C reads as a number is one
}

func (s *scanner) peek(ahead int) byte {
	if s.at+ahead < len(s.text) {
		return s.text[s.at+ahead]
	}
	return 0
}

func (s *scanner) next() token {
	c := s.peek(0)
	for ; c == ' ' || c == '\n' || c == '\t' || c == '\r'; c = s.peek(0) {
		s.at++
	}
	switch start := s.at; {
	case c == 0:
		return token{kind: endOfText, at: start}
	case punctuation[c] != "":
		s.at++
		return token{kind: punctuation[c], at: start}
	case c == '"':
		return s.quoted()
	case c == '-' || c-'0' < 10:
		return s.number()
	}
	for _, word := range words {
		if strings.HasPrefix(s.text[s.at:], word.text) {
			word.at, s.at = s.at, s.at+len(word.text)
			return word.token
		}
	}
	if s.lenient && (c == '+' || cNumber.MatchString(s.text[s.at:]) && c != '.') {
		return s.number()
	}
	return token{kind: "invalid token", at: s.at}
}

var (
	cNumber   = regexp.MustCompile(`^(?i)[-+]?(inf(inity)?|nan|0x([0-9a-f]+\.?[0-9a-f]*|\.[0-9a-f]+)(p[-+]?\d+)?|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)`)
	notInJSON = regexp.MustCompile(`^(?i)-?(inf|nan|0[x\d])`)
)

func (s *scanner) number() token {
	rest := s.text[s.at:]
	if !s.lenient && notInJSON.MatchString(rest) {
		return token{kind: badNumber, at: s.at}
	}
	// An ordinary number ends at a delimiter, and needs no regular expression.
	text := rest[:max(strings.IndexAny(rest[:min(len(rest), 32)], ",]} \n"), 0)]
	f, ok := sandbox.ParseNumber(text)
	if !ok {
		text = cNumber.FindString(rest)
		if f, ok = sandbox.ParseNumber(text); !ok {
			return token{kind: badNumber, at: s.at}
		}
	}
	s.at += len(text)
	return token{numberToken, s.at - len(text), lua.LNumber(f)}
}

func (s *scanner) quoted() token {
	const escaped, meant = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	start := s.at
	var text []byte
	for s.at++; ; {
		from := s.at
		for c := s.peek(0); c != '"' && c != '\\' && c != 0; c = s.peek(0) {
			s.at++
		}
		plain := s.text[from:s.at]
		if s.peek(0) == '"' {
			if s.at++; text == nil {
				return token{stringToken, start, lua.LString(strings.Clone(plain))}
			}
			return token{stringToken, start, lua.LString(append(text, plain...))}
		}
		text = append(text, plain...)
		switch simple := strings.IndexByte(escaped, s.peek(1)); {
		case s.peek(0) == 0:
			return token{kind: "unexpected end of string", at: s.at}
		case simple >= 0:
			text, s.at = append(text, meant[simple]), s.at+2
		case s.peek(1) != 'u':
			return token{kind: "invalid escape code", at: s.at}
		default:
			r, size := unicodeEscape(s.text[s.at:])
			if size == 0 {
				return token{kind: "invalid unicode escape code", at: s.at}
			}
			text, s.at = utf8.AppendRune(text, r), s.at+size
		}
	}
}

const escapeSize = len(`\u0000`)

func codeUnit(text string) (r rune, ok bool) {
	if len(text) < escapeSize || !strings.HasPrefix(text, `\u`) {
		return 0, false
	}
	n, err := strconv.ParseUint(text[2:escapeSize], 16, 16)
	return rune(n), err == nil
}

// unicodeEscape reads one \u escape or a surrogate pair. Its size is 0 if it is bad.
func unicodeEscape(text string) (r rune, size int) {
	first, ok := codeUnit(text)
	if !ok {
		return 0, 0
	}
	if !utf16.IsSurrogate(first) {
		return first, escapeSize
	}
	second, _ := codeUnit(text[escapeSize:])
	if r = utf16.DecodeRune(first, second); r == utf8.RuneError {
		return 0, 0
	}
	return r, 2 * escapeSize
}
