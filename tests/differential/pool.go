package differential

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

// Pool draws one argument.
type Pool func(random *rand.Rand) string

// OneOf draws each of the words equally often.
func OneOf(words ...string) Pool {
	return func(random *rand.Rand) string { return pick(random, words) }
}

// Words is OneOf for words separated by spaces.
func Words(words string) Pool { return OneOf(strings.Fields(words)...) }

// Between draws an integer from low to high, both included.
func Between(low, high int64) Pool {
	return func(random *rand.Rand) string { return strconv.FormatInt(low+random.Int64N(high-low+1), 10) }
}

// Text draws from low to high bytes of the alphabet, or of all bytes if it is empty.
func Text(alphabet string, low, high int) Pool {
	return func(random *rand.Rand) string {
		text := make([]byte, low+random.IntN(high-low+1))
		for i := range text {
			text[i] = byte(random.Uint32())
			if alphabet != "" {
				text[i] = alphabet[int(text[i])%len(alphabet)]
			}
		}
		return string(text)
	}
}

// Mostly draws from usual seven times in eight, and else from one of the others.
func Mostly(usual Pool, others ...Pool) Pool {
	return func(random *rand.Rand) string {
		if random.IntN(8) > 0 {
			return usual(random)
		}
		return pick(random, others)(random)
	}
}

// Either draws from each of the pools equally often.
func Either(pools ...Pool) Pool {
	return func(random *rand.Rand) string { return pick(random, pools)(random) }
}

// Join draws from each pool and concatenates the results.
func Join(pools ...Pool) Pool {
	return func(random *rand.Rand) string {
		var joined strings.Builder
		for _, pool := range pools {
			joined.WriteString(pool(random))
		}
		return joined.String()
	}
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

// absoluteSeconds is the start of 2100. No relative lifetime reaches it, so a
// later expiry time was given as such and must come back exactly.
const absoluteSeconds = 4102444800

var (
	// edgeInts lie on both sides of each width that the encodings know.
	edgeInts = Words(`127 128 -128 -129 4095 4096 -4096 -4097 9999 10000 32767 32768 -32768 -32769
		8388607 8388608 -8388609 2147483647 2147483648 -2147483648 -2147483649 4294967296
		9223372036854775807 9223372036854775806 -9223372036854775807 -9223372036854775808`)
	almostInts = OneOf("9223372036854775808", "-9223372036854775809", "007", "+1", "-0", "1 ", " 1", "1.0", "0x10", "-", "")
	oddFloats  = OneOf("inf", "-inf", "+inf", "Infinity", "nan", "-0", "1e3", "1E-3", ".5", "5.", "+2.5", "0x10", "1e17", "1e", "1e5000", " 1", "1 ", "")
	oddNames   = OneOf("", " ", "a b", "A", "\x00", "a\x00b", "\r\n", "\xff\xfe", "é", "*", "[a]", strings.Repeat("n", 64), strings.Repeat("n", 65))

	// junk replaces arguments at random. It holds no usable positive integer:
	// in the wrong place that is a lifetime that races the clock, or a long wait.
	junk = OneOf("", "junk", "1x", " 1", "-1", "0.001", "nan", "99999999999999999999", "-99999999999999999999", "\x01\r\n", "(", "-", "NX")
)

// commonPools are those that every family may use, besides {key} and {anykey}.
var commonPools = map[string]Pool{
	"value": Mostly(Either(Words("a b hello world"), Between(-20, 20), Text("abc", 0, 60), Text("", 60, 300)),
		edgeInts, almostInts, oddNames, Text("ab", 43, 46), Text("xy", 63, 66), Text("", 1000, 9000)),
	"field":  Mostly(Either(Text("abcdefghijkl", 1, 1), Between(0, 9)), oddNames, almostInts, edgeInts),
	"member": Mostly(Either(Text("abcdefghijkl", 1, 1), Between(-3, 9)), oddNames, almostInts, edgeInts),
	"int":    Mostly(Between(-20, 20), edgeInts, almostInts),
	"float":  Mostly(Either(Between(-9, 9), Join(Between(-99, 99), Words(".5 .25 .125 .1 .37"))), oddFloats),
	"index":  Mostly(Between(-8, 8), Between(-300, 300), Words("9223372036854775807 -9223372036854775808 2147483648 -2147483649")),
	"count":  Mostly(Between(1, 5), Words("0 -1 -3 20 1000")),
	"db":     Mostly(Words("0 0 1"), Words("15 16 -1 2147483648")),
	"pattern": Either(OneOf("*"), OneOf("?", "a*", "*1", "*:[0-2]", "[a-f]", "[^a]*", "*[", `\*`, `*\`, "", "s*g:?", "[z-a]*"),
		Text(`ab1:*?[]^-\`, 1, 5)),
	"junk": junk,

	// Lifetimes are long and far apart, so that neither expiry nor GT and LT depend on the clock.
	"seconds":      Mostly(Join(Between(1, 999999), OneOf("000")), Words("0 -1 9223372036854775807 9223372036854775 -9223372036854775808")),
	"milliseconds": Mostly(Join(Between(1, 999999), OneOf("000000")), Words("0 -1 9223372036854775807 -9223372036854775808")),
	"unixtime":     Mostly(Between(absoluteSeconds, absoluteSeconds+5), Words("1 0 -1 9223372036854775807 9223372036854775")),
	"unixtimems":   Mostly(Between(absoluteSeconds*1000, absoluteSeconds*1000+5000), Words("1 0 -1 9223372036854775807")),
	// timeout is for blocking commands, which wait it out when they find nothing.
	"timeout": Mostly(OneOf("0.001"), Words("-1 x 1e100")),
}

// oddKeys belong to no family.
var oddKeys = OneOf("", "-7", "a key", "\x00\xff\r\n", "{tag}*", strings.Repeat("long", 80))

// keysOf draws a family's own keys: two busy ones, and two that are often absent or small.
func keysOf(family string) Pool { return Join(OneOf(family+":"), Words("0 0 0 1 1 1 2 3")) }
