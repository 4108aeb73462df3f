package conf

import (
	"math"
	"strconv"
	"strings"
)

var units = map[string]uint64{"": 1, "b": 1, "k": 1e3, "kb": kb, "m": 1e6, "mb": mb, "g": 1e9, "gb": gb}

// ParseSize reads a number of bytes with an optional unit: k, m and g are
// powers of 1000, and kb, mb and gb of 1024. A size beyond the range of uint64
// comes back as its largest value.
func ParseSize(arg string) (bytes uint64, ok bool) {
	suffix := strings.TrimLeft(arg, "0123456789")
	unit, ok := units[strings.ToLower(suffix)]
	if !ok {
		return 0, false
	}
	n, err := strconv.ParseUint("0"+arg[:len(arg)-len(suffix)], 10, 64)
	if err != nil || n > math.MaxUint64/unit {
		return math.MaxUint64, true
	}
	return n * unit, true
}

// sizeWithUnit spells a size with the largest unit that divides it.
func sizeWithUnit(n int64) string {
	for _, name := range []string{"gb", "mb", "kb"} {
		if unit := int64(units[name]); n > 0 && n%unit == 0 {
			return decimal(n/unit) + name
		}
	}
	return decimal(n)
}

// sized makes the kind of a size, which a file spells with its unit.
func sized(p *int64, parse func(arg string) (int64, error)) kind {
	k := word(p, parse, decimal)
	k.lines = func() [][]string { return [][]string{{sizeWithUnit(*p)}} }
	k.hint = "write a size such as 2gb"
	return k
}

func size(p *int64, low int64) kind {
	return sized(p, func(arg string) (int64, error) {
		n, ok := ParseSize(arg)
		if !ok {
			return 0, errNotSize
		}
		if n < uint64(low) || n > maxLong {
			return 0, outOfRange(low, maxLong)
		}
		return int64(n), nil
	})
}

// unsignedSize is for limits that Redis lets run to the end of uint64. No
// machine can tell those from the end of int64.
func unsignedSize(p *int64) kind { return sized(p, parseUnsignedSize) }

func parseUnsignedSize(arg string) (int64, error) {
	n, ok := ParseSize(arg)
	if !ok {
		return 0, errNotSize
	}
	return int64(min(n, maxLong)), nil
}

// sizeOrOff also takes a negative size, which turns a limit off.
func sizeOrOff(p *int64) kind {
	return sized(p, func(arg string) (int64, error) {
		magnitude, negative := strings.CutPrefix(arg, "-")
		n, err := parseUnsignedSize(magnitude)
		if negative {
			n = -n
		}
		return n, err
	})
}

// sizeOrPercent stores a percentage as a negative number.
func sizeOrPercent(p *int64) kind {
	k := sized(p, func(arg string) (int64, error) {
		if n, err := parseUnsignedSize(arg); err == nil {
			return n, nil
		}
		digits, isPercent := strings.CutSuffix(arg, "%")
		n, err := strconv.ParseInt(digits, 10, 64)
		if !isPercent || err != nil || n < 0 {
			return 0, refusal("argument must be a memory or percent value")
		}
		if n > 100 {
			return 0, refusal("percentage argument must be less or equal to 100")
		}
		return -n, nil
	})
	spell := func(bytes func(int64) string) string {
		if *p < 0 {
			return decimal(-*p) + "%"
		}
		return bytes(*p)
	}
	k.get = func() string { return spell(decimal) }
	k.lines = func() [][]string { return [][]string{{spell(sizeWithUnit)}} }
	return k
}
