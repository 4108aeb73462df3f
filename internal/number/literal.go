package number

import "bytes"

// literal is the text of a floating-point number, split as C's strtod splits it.
type literal struct {
	whole, fraction []byte // the digits on each side of the point
	exponent        int    // of ten, or of two if hex; saturates at exponentCap
	size            int    // bytes of text that belong to the number; 0 if there is none
	negative        bool
	infinite        bool
	hex             bool
	hasExponent     bool
}

const exponentCap = 1 << 40

// scanLiteral finds the longest number at the start of text. NaN is no number.
func scanLiteral(text []byte) (l literal) {
	rest := text
	l.negative, rest = cutSign(rest)
	if size := infinitySize(rest); size > 0 {
		l.infinite, l.size = true, len(text)-len(rest)+size
		return l
	}
	if l.hex = hasHexPrefix(rest); l.hex {
		rest = rest[2:]
	}
	l.whole, rest = cutDigits(rest, l.hex)
	if len(rest) > 0 && rest[0] == '.' {
		l.fraction, rest = cutDigits(rest[1:], l.hex)
	}
	if len(l.whole)+len(l.fraction) == 0 {
		return literal{}
	}
	l.size = len(text) - len(l.cutExponent(rest))
	return l
}

func (l *literal) cutExponent(text []byte) (rest []byte) {
	mark := byte('e')
	if l.hex {
		mark = 'p'
	}
	if len(text) == 0 || lower(text[0]) != mark {
		return text
	}
	negative, rest := cutSign(text[1:])
	digits, rest := cutDigits(rest, false)
	if len(digits) == 0 {
		return text
	}
	for _, c := range digits {
		l.exponent = min(l.exponent*10+int(c-'0'), exponentCap)
	}
	if negative {
		l.exponent = -l.exponent
	}
	l.hasExponent = true
	return rest
}

func (l *literal) isZero() bool {
	return !l.infinite && len(bytes.TrimLeft(l.whole, "0")) == 0 && len(bytes.TrimLeft(l.fraction, "0")) == 0
}

func cutSign(text []byte) (negative bool, rest []byte) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return text[0] == '-', text[1:]
	}
	return false, text
}

func cutDigits(text []byte, hex bool) (digits, rest []byte) {
	n := 0
	for n < len(text) && isDigit(text[n], hex) {
		n++
	}
	return text[:n], text[n:]
}

// hasHexPrefix reports whether text starts with "0x" and a digit follows, with
// or without a point before it.
func hasHexPrefix(text []byte) bool {
	if len(text) < 3 || text[0] != '0' || lower(text[1]) != 'x' {
		return false
	}
	return isDigit(text[2], true) || text[2] == '.' && len(text) > 3 && isDigit(text[3], true)
}

func infinitySize(text []byte) int {
	const long, short = "infinity", "inf"
	n := 0
	for n < len(text) && n < len(long) && lower(text[n]) == long[n] {
		n++
	}
	switch {
	case n == len(long):
		return n
	case n >= len(short):
		return len(short)
	}
	return 0
}

func isDigit(c byte, hex bool) bool { return c-'0' <= 9 || hex && lower(c)-'a' <= 'f'-'a' }

// lower is only good for comparing with a lower-case letter.
func lower(c byte) byte { return c | 0x20 }
