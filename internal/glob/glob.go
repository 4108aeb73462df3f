// Package glob matches the patterns of KEYS, SCAN, PSUBSCRIBE, ACL and CONFIG
// GET. It keeps no state, so any goroutine may call it.
//
// General glob libraries differ from Redis on malformed classes, escapes and
// bytes that are not UTF-8, all of which clients can observe.
package glob

// maxStars is how many separate runs of '*' a match may pass through. Redis
// gives up beyond it, and so must we to give the same answers.
const maxStars = 1000

// Match reports whether text matches pattern, which may hold '*', '?',
// '[a-z]', '[^abc]' and '\' escapes. With fold, ASCII case is ignored.
//
// As in Redis, an empty text matches only the empty pattern: commands that
// want a lone "*" to select the empty key test for that pattern themselves.
//
// Only the latest star is ever retried, because whatever an earlier star could
// swallow the latest can too. The time is at most len(pattern) * len(text).
func Match(pattern, text []byte, fold bool) bool {
	if len(text) == 0 {
		return len(pattern) == 0
	}
	p, t, stars := 0, 0, 0
	retryP, retryT := 0, 0
	for t < len(text) {
		if p < len(pattern) && pattern[p] == '*' {
			if p = skipStars(pattern, p); p == len(pattern) {
				return true
			}
			if stars++; stars > maxStars {
				return false
			}
			retryP, retryT = p, t
		}
		if p < len(pattern) {
			if next, ok := matchByte(pattern, p, text[t], fold); ok {
				p, t = next, t+1
				continue
			}
		}
		if stars == 0 {
			return false
		}
		retryT++
		p, t = retryP, retryT
	}
	return skipStars(pattern, p) == len(pattern)
}

func skipStars(pattern []byte, p int) int {
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p
}

// matchByte tests c against the element at pattern[p], and returns where the
// next element starts.
func matchByte(pattern []byte, p int, c byte, fold bool) (next int, ok bool) {
	switch pattern[p] {
	case '?':
		return p + 1, true
	case '[':
		return matchClass(pattern, p+1, c, fold)
	case '\\':
		if p+1 < len(pattern) {
			p++
		}
	}
	return p + 1, equal(pattern[p], c, fold)
}

// matchClass reads a class from just after its '['. A class that is never
// closed runs to the end of the pattern.
func matchClass(pattern []byte, p int, c byte, fold bool) (next int, ok bool) {
	negated := p < len(pattern) && pattern[p] == '^'
	if negated {
		p++
	}
	for p < len(pattern) {
		switch rest := pattern[p:]; {
		case rest[0] == '\\' && len(rest) >= 2:
			ok = ok || rest[1] == c
			p += 2
		case rest[0] == ']':
			return p + 1, ok != negated
		case len(rest) >= 3 && rest[1] == '-':
			ok = ok || inRange(rest[0], rest[2], c, fold)
			p += 3
		default:
			ok = ok || equal(rest[0], c, fold)
			p++
		}
	}
	return p, ok != negated
}

// inRange orders bytes as signed, like the C chars of Redis on x86.
func inRange(from, to, c byte, fold bool) bool {
	if int8(from) > int8(to) {
		from, to = to, from
	}
	if fold {
		from, to, c = lower(from), lower(to), lower(c)
	}
	return int8(from) <= int8(c) && int8(c) <= int8(to)
}

func equal(a, b byte, fold bool) bool {
	return a == b || fold && lower(a) == lower(b)
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
