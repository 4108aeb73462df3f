package number

import (
	"math"
	"strings"
	"testing"
)

const refused = "refused"

func TestFloatsReadAndPrintAsInRedis(t *testing.T) {
	for _, c := range []struct{ text, strict, loose string }{
		{"3", "3", "3"},
		{"-0", "-0", "-0"},
		{"+007.50", "7.5", "7.5"},
		{".1", "0.10000000000000001", "0.10000000000000001"},
		{"5.", "5", "5"},
		{"1e16", "10000000000000000", "10000000000000000"},
		{"1E17", "1e+17", "1e+17"},
		{"0.00001", "1.0000000000000001e-05", "1.0000000000000001e-05"},
		{"9007199254740993", "9007199254740992", "9007199254740992"},
		{"4e-324", "4.9406564584124654e-324", "4.9406564584124654e-324"},
		{"0x1F", "31", "31"},
		{"-0X.8p-1", "-0.25", "-0.25"},
		{"-INFinity", "-inf", "-inf"},
		{"+inf", "inf", "inf"},
		{"0e99999999999999999999", "0", "0"},
		{"1e309", refused, "inf"},
		{"1e-400", refused, "0"},
		{"", refused, "0"},
		{" \t1", refused, "1"},
		{"2\x00junk", refused, "2"},
	} {
		for name, want := range map[string]string{"strict": c.strict, "loose": c.loose} {
			parse := ParseFloat
			if name == "loose" {
				parse = ParseFloatLoosely
			}
			got := refused
			if f, ok := parse([]byte(c.text)); ok {
				got = string(AppendFloat(nil, f))
			}
			if got != want {
				t.Errorf("%s %q: got %s, want %s", name, c.text, got, want)
			}
		}
	}
}

func TestNonNumbersAreRefused(t *testing.T) {
	for _, text := range []string{"nan", "-NaN", " ", "1 ", ".", "-", "--1", "1e", "1e+", "e1", "0x", "0x.", "0x1p", "1_0", "infin", "1.2.3"} {
		_, strict := ParseFloat([]byte(text))
		_, loose := ParseFloatLoosely([]byte(text))
		_, long := ParseLongDouble([]byte(text))
		if strict || loose || long {
			t.Errorf("%q accepted: strict %v, loose %v, long %v", text, strict, loose, long)
		}
	}
}

func TestFloatsAllocateNothing(t *testing.T) {
	text, buf := []byte("-1234.5678e-3"), make([]byte, 0, 32)
	allocs := testing.AllocsPerRun(10, func() {
		f, _ := ParseFloat(text)
		buf = AppendFloat(buf[:0], f*math.Pi)
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func TestLongDoubleSums(t *testing.T) {
	const infinite = "infinite"
	for _, c := range []struct{ a, b, want string }{
		{"10.50", "0.1", "10.6"},
		{"5.0e3", "2.0e2", "5200"},
		{"0.1", "0.2", "0.3"},
		{"1000", "1.8", "1001.79999999999999999"},
		{"18446744073709551615", "2", "18446744073709551616"},
		{"1e30", "0", "1000000000000000000024696061952"},
		{"-1e-18", "0", "0"},
		{"-0", "-0", "0"},
		{"0x1.8p1", "-4", "-1"},
		{"2e-4951", "1", "1"},
		{"1e-4951", "1", refused},
		{"0x1p-16446", "1", refused},
		{"1.1e4932", "1.1e4932", infinite},
		{"inf", "-inf", infinite},
		{"1.2e4932", "0", refused},
		{"1e999999999999999999999", "0", refused},
		{"0e999999999999999999999", "1", "1"},
		{strings.Repeat("0", 5119), "1", "1"},
		{strings.Repeat("0", 5120), "1", refused},
	} {
		got := refused
		a, okA := ParseLongDouble([]byte(c.a))
		b, okB := ParseLongDouble([]byte(c.b))
		if okA && okB {
			got = infinite
			if sum, finite := a.Add(b); finite {
				got = string(sum.Append(nil))
			}
		}
		if got != c.want {
			t.Errorf("%.30s + %s: got %s, want %s", c.a, c.b, got, c.want)
		}
	}
}
