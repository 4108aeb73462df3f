package differential

import (
	"slices"
	"strings"
)

// sortLeavesTiesOpen spots a SORT that may show the order of a set, or that of
// elements which compare equal as text.
func sortLeavesTiesOpen(args []string) bool {
	has := func(word string) bool {
		return slices.ContainsFunc(args, func(arg string) bool { return strings.EqualFold(arg, word) })
	}
	if len(args) < 2 || strings.HasPrefix(args[1], "sort:ordered") {
		return has("ALPHA") && has("BY") && args[1] == "sort:ordered:zset"
	}
	unsorted := false
	for i, arg := range args[:len(args)-1] {
		unsorted = unsorted || strings.EqualFold(arg, "BY") && !strings.Contains(args[i+1], "*")
	}
	return unsorted || has("ALPHA") && (has("BY") || !strings.HasPrefix(args[1], "sort:set"))
}

func init() {
	const options = " [LIMIT {int} {int}] (GET {get})* [ASC|DESC]"
	// Redis's SORT fails on a range error that any earlier command left in errno.
	// Parsing a score clears it.
	rule := Rule{Before: "ZADD sort:none XX 1.5 a", Avoid: sortLeavesTiesOpen}
	register(&Family{
		Name: "sort",
		Pools: map[string]Pool{
			"item":    Between(-3, 14),
			"ordered": Words("sort:ordered:list sort:ordered:zset sort:ordered:intset sort:ordered:words sort:ordered:none"),
			"source":  Words("sort:ordered:list sort:ordered:zset sort:ordered:intset sort:set"),
			"by":      Words("sort:w:* sort:h:*->f sort:h:*->none sort:h:* sort:w:*-> sort:w:*->f *"),
			"get":     Words("# sort:w:* sort:h:*->f sort:h:*->g sort:h:*-> sort:w:1 #*"),
			"weight":  Mostly(Between(-4, 4), commonPools["float"], commonPools["float"], Words("1e-400 1e400 0x1p-2")),
		},
		Cases: []string{
			"2x RPUSH sort:ordered:list ({item})x8 ; LTRIM sort:ordered:list -20 -1",
			"RPUSH sort:ordered:words ({member}|{weight})+ ; LTRIM sort:ordered:words -5 -1",
			"ZADD sort:ordered:zset ({item} {item})+",
			"DEL sort:ordered:intset ; SADD sort:ordered:intset ({item})+",
			"SADD sort:set ({item}|{item}.5)+",
			"3x SET sort:w:{item} {weight} ; DEL sort:w:{item}",
			"3x HSET sort:h:{item} f {weight} g {value} ; DEL sort:h:{item}",
			"4x (SORT|SORT_RO) ({source}|{ordered}) [BY {by}]" + options,
			"2x (SORT|SORT_RO) ({source}|{ordered}) ALPHA" + options,
			"2x (SORT|SORT_RO) {ordered} BY {by} ALPHA (GET {get})* [DESC]",
			"3x (SORT|SORT_RO) {ordered} BY nosort" + options,
			"3x SORT ({source}|{ordered}) [BY {by}|BY nosort|ALPHA]" + options + " STORE {key#1} ; LRANGE {key#1} 0 -1",
			"(SORT|SORT_RO) {anykey} [STORE {key}]",
		},
		Rules: map[string]Rule{"SORT": rule, "SORT_RO": rule},
	})
}
