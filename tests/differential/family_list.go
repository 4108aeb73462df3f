package differential

func init() {
	register(&Family{
		Name:    "list",
		Create:  "RPUSH {key} ({element})x12",
		Tiny:    []string{"--list-max-listpack-size", "3"},
		TinyOwn: []string{"--rock-page-size", "32"},
		Pools: map[string]Pool{
			"element": Mostly(Words("a b c 1 -2 007"), commonPools["value"]),
			"end":     Words("LEFT RIGHT"),
			"rank":    Mostly(Words("1 2 3 -1 -2 -3"), Words("0 100 9223372036854775807 -9223372036854775807")),
			"most":    Mostly(Between(0, 12), Words("-1 1000 9223372036854775807")),
		},
		Cases: []string{
			"8x (LPUSH|RPUSH) {key} ({element})+",
			"3x (LPUSH|RPUSH) {key} ({element}|{value})x60",
			"2x (LPUSHX|RPUSHX) {key} ({element})+",
			"4x (LPOP|RPOP) {key} [{count}]",
			"(LPOP|RPOP) {key} ({most}|{int})",
			"LLEN {key}",
			"3x LINDEX {key} {index}",
			"3x LRANGE {key} {index} {index}",
			"2x LRANGE {key} 0 -1",
			"3x LSET {key} {index} {value}",
			"4x LINSERT {key} (BEFORE|AFTER) {element} {value}",
			"3x LREM {key} ({int}|0|1|-1) {element}",
			"LTRIM {key} {index} {index}",
			"2x LTRIM {key} (0|1|2|5) (-1|-2|-4|40)",
			"4x LPOS {key} {element} (RANK {rank}|COUNT {most}|MAXLEN {most})*",
			"2x RPOPLPUSH {key} {key}",
			"3x LMOVE {key} {key} {end} {end}",
			"2x LMPOP #({key})+ {end} [COUNT {count}]",
			"LMPOP {count} ({key})+ {end} (COUNT {int})*",
			"2x (BLPOP|BRPOP) ({key})+ {timeout}",
			"BRPOPLPUSH {key} {key} {timeout}",
			"BLMOVE {key} {key} {end} {end} {timeout}",
			"BLMPOP {timeout} #({key})+ {end} [COUNT {count}]",
		},
	})
}
