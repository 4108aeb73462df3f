package stdlib

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// directive is one conversion of string.format.
type directive struct {
	flags            string
	width, precision int // -1 if not given
	verb             byte
}

func format(ls *lua.LState) int {
	rest, top, vm := sandbox.String(ls, 1), ls.GetTop(), sandbox.Of(ls)
	out := make([]byte, 0, 64)
	for n := 1; ; {
		literal, after, found := strings.Cut(rest, "%")
		if out = append(out, literal...); !found {
			return sandbox.Return(ls, lua.LString(out))
		}
		if strings.HasPrefix(after, "%") {
			out, rest = append(out, '%'), after[1:]
			continue
		}
		if n++; n > top {
			return sandbox.BadArgument(ls, n, "no value")
		}
		var d directive
		rest = d.parse(ls, after)
		text := d.convert(ls, n)
		vm.Grow(out, len(text))
		out = append(out, text...)
	}
}

func twoDigits(text string) (n int, rest string) {
	for range 2 {
		if text != "" && isDigit(text[0]) {
			n, text = n*10+int(text[0]-'0'), text[1:]
		}
	}
	return n, text
}

func (d *directive) parse(ls *lua.LState, text string) (rest string) {
	const allFlags = "-+ #0"
	rest = strings.TrimLeft(text, allFlags)
	if d.flags = text[:len(text)-len(rest)]; len(d.flags) > len(allFlags) {
		sandbox.Fail(ls, "invalid format (repeated flags)")
	}
	d.width, rest = twoDigits(rest)
	d.precision = -1
	if strings.HasPrefix(rest, ".") {
		d.precision, rest = twoDigits(rest[1:])
	}
	if rest == "" {
		sandbox.Fail(ls, "invalid option '%' to 'format'")
	}
	if d.verb = rest[0]; isDigit(d.verb) {
		sandbox.Fail(ls, "invalid format (width or precision too long)")
	}
	return rest[1:]
}

func (d directive) has(flag string) bool { return strings.Contains(d.flags, flag) }

// goFormat is the directive for Go's fmt, without some flags.
func (d directive) goFormat(verb byte, without string) string {
	spec := []byte{'%'}
	for _, flag := range []byte(d.flags) {
		if strings.IndexByte(without, flag) < 0 {
			spec = append(spec, flag)
		}
	}
	if d.width > 0 {
		spec = strconv.AppendInt(spec, int64(d.width), 10)
	}
	if d.precision >= 0 {
		spec = strconv.AppendInt(append(spec, '.'), int64(d.precision), 10)
	}
	return string(append(spec, verb))
}

func (d directive) pad(text string) string {
	padding := strings.Repeat(" ", max(d.width-len(text), 0))
	if d.has("-") {
		return text + padding
	}
	return padding + text
}

func (d directive) convert(ls *lua.LState, n int) string {
	switch d.verb {
	case 'c':
		return beforeNUL(d.pad(string([]byte{byte(sandbox.Int(ls, n))})))
	case 'd', 'i':
		return d.signed(sandbox.Truncate(sandbox.Number(ls, n)))
	case 'u':
		return fmt.Sprintf(d.goFormat('d', "#+ "), sandbox.TruncateUnsigned(sandbox.Number(ls, n)))
	case 'o', 'x', 'X':
		return d.unsigned(sandbox.TruncateUnsigned(sandbox.Number(ls, n)))
	case 'e', 'E', 'f', 'g', 'G':
		return d.float(sandbox.Number(ls, n))
	case 'q':
		text := sandbox.String(ls, n)
		sandbox.Of(ls).Afford(4 * len(text))
		return `"` + quoting.Replace(text) + `"`
	case 's':
		return d.text(sandbox.String(ls, n))
	}
	sandbox.Fail(ls, "invalid option '%"+beforeNUL(string([]byte{d.verb}))+"' to 'format'")
	return ""
}

var quoting = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`)

func (d directive) signed(n int64) string {
	if d.flags == "" && d.width == 0 && d.precision < 0 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf(d.goFormat('d', "#"), n)
}

func (d directive) unsigned(n uint64) string {
	if n == 0 {
		return fmt.Sprintf(d.goFormat(d.verb, "#+ "), n)
	}
	if d.verb != 'o' && d.has("#") && d.has("0") && !d.has("-") && d.precision < 0 {
		d.width -= len("0x") // Go pads the digits alone
	}
	return fmt.Sprintf(d.goFormat(d.verb, "+ "), n)
}

func (d directive) float(f float64) string {
	if !math.IsInf(f, 0) && !math.IsNaN(f) {
		if d.precision < 0 {
			d.precision = 6
		}
		return fmt.Sprintf(d.goFormat(d.verb, ""), f)
	}
	text := string(sandbox.AppendNumber(nil, f, 1))
	if d.verb < 'a' {
		text = strings.ToUpper(text)
	}
	if text[0] != '-' && d.has("+") {
		text = "+" + text
	} else if text[0] != '-' && d.has(" ") {
		text = " " + text
	}
	return d.pad(text)
}

func (d directive) text(text string) string {
	const copiedWhole = 100
	if d.precision >= 0 {
		text = text[:min(len(text), d.precision)]
	} else if len(text) >= copiedWhole {
		return text
	}
	return d.pad(beforeNUL(text))
}
