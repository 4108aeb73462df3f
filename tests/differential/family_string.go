package differential

func init() {
	register(&Family{
		Name:   "string",
		Create: "SET {key} {value}",
		Pools: map[string]Pool{
			// With tiny pages, the first is in chunks once it is changed and the second at once.
			"long":   Either(Text("", 400, 1500), Text("ab", 8000, 9000)),
			"zeros":  Text("0", 400, 700),
			"far":    Between(-9000, 9000),
			"offset": Mostly(Between(0, 70), Between(300, 20000), Words("-1 536870912 9223372036854775807")),
			"dna":    Text("acgt", 0, 40),
		},
		Cases: []string{
			"4x SET {key} {value}",
			"2x SET {key} ({int}|{float})",
			"3x SET {key} {value} [NX|XX] [GET] [EX {seconds}|PX {milliseconds}|EXAT {unixtime}|PXAT {unixtimems}|KEEPTTL]",
			"SET {key} {value} (NX|XX|GET|KEEPTTL|PERSIST|EX {seconds}|PX {milliseconds}|EXAT {unixtime})+",
			"SETNX {key} {value}",
			"SETEX {key} {seconds} {value}",
			"PSETEX {key} {milliseconds} {value}",
			"MSET ({key} {value})+",
			"MSETNX ({key} {value})+",
			"4x GET {key}",
			"2x MGET ({key})+",
			"GETSET {key} {value}",
			"GETDEL {key}",
			"GETEX {key} [EX {seconds}|PX {milliseconds}|EXAT {unixtime}|PXAT {unixtimems}|PERSIST]",
			"GETEX {key} (EX {seconds}|PXAT {unixtimems}|PERSIST|KEEPTTL|NX)+",
			"3x APPEND {key} {value}",
			"2x (SET|APPEND|GETSET) {key} {long}",
			"2x SETRANGE {key} {offset} {long}",
			"2x GETRANGE {key} {far} {far}",
			"SET {key#1} 1. ; APPEND {key#1} {zeros} ; (INCR {key#1}|INCRBYFLOAT {key#1} {float})",
			"MSET {key#1} {long} {key#2} {dna} ; APPEND {key#1} {dna} ; LCS {key#1} {key#2} LEN",
			"STRLEN {key}",
			"2x (GETRANGE|SUBSTR) {key} {index} {index}",
			"2x SETRANGE {key} {offset} ({value}|{value}|'')",
			"2x (INCR|DECR) {key}",
			"2x (INCRBY|DECRBY) {key} {int}",
			"2x INCRBYFLOAT {key} {float}",
			"SET {key#1} {int} ; (INCRBY|DECRBY) {key#1} {int}",
			"SET {key#1} {float} ; INCRBYFLOAT {key#1} {float}",
			"MSET {key#1} {dna} {key#2} {dna} ; LCS {key#1} {key#2} (LEN|IDX|IDX|MINMATCHLEN {count}|WITHMATCHLEN)*",
			"LCS {key} absent [LEN|IDX] [MINMATCHLEN {int}]",
		},
		// A time in the past leaves the key there until it is touched or the expiry cycle comes by.
		Rules: map[string]Rule{"SET": {After: "EXISTS $1"}},
	})
}
