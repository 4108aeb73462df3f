package differential

func init() {
	register(&Family{
		Name:    "set",
		Create:  "SADD {key} ({member})+",
		Tiny:    []string{"--set-max-intset-entries", "5"},
		TinyOwn: []string{"--rock-page-size", "32"},
		Pools: map[string]Pool{
			"number": Mostly(Between(-3, 9), edgeInts),
			"wide":   Between(-450, 450),
			"picks":  pickCount,
		},
		Cases: []string{
			"3x SADD {key} ({member})+",
			"5x SADD {key} ({number})+",
			"(SADD {key} ({wide}|m{wide})x60|SADD {key} ({wide})x60|SADD {key} ({wide})x900)",
			"3x SREM {key} ({member})+",
			"SREM {key} ({member}|{wide})x90",
			"2x SISMEMBER {key} {member}",
			"2x SMISMEMBER {key} ({member}|{wide})+",
			"SCARD {key}",
			"2x SMEMBERS {key}",
			"3x SMOVE {key} {key} {member}",
			"3x SPOP {key} [{count}]",
			"3x SRANDMEMBER {key} [{picks}]",
			"4x (SINTER|SUNION|SDIFF) ({key})+",
			"4x (SINTERSTORE|SUNIONSTORE|SDIFFSTORE) {key#1} ({key})+ ; OBJECT ENCODING {key#1}",
			"(SINTERSTORE|SUNIONSTORE|SDIFFSTORE) {anykey} ({key})x6",
			"2x SINTERCARD #({key})+ (LIMIT {count})*",
			"SINTERCARD {int} ({key})+",
			"2x SSCAN {key} 0 COUNT 10000 [MATCH {pattern}]",
			"SSCAN {key} {int} (COUNT {count}|MATCH {pattern}|TYPE set)*",
			"2x DEL {key}",
		},
		Rules: map[string]Rule{
			"SMEMBERS":    {Compare: Unordered},
			"SINTER":      {Compare: Unordered},
			"SUNION":      {Compare: Unordered},
			"SDIFF":       {Compare: Unordered},
			"SSCAN":       {Compare: Scan(1)},
			"SRANDMEMBER": {Before: "SMEMBERS $1", Compare: Drawn(1)},
			// The servers pop different members, so put them back.
			"SPOP": {Before: "COPY $1 spare; SMEMBERS $1", Compare: Drawn(1), After: "SCARD $1; COPY spare $1 REPLACE; DEL spare"},
		},
	})
}
