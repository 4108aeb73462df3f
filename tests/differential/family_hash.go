package differential

// pickCount is for random picks. Only its positive counts may be huge: a
// negative one is the length of the reply.
var pickCount = Mostly(Between(-6, 8), Between(-300, 300), Words("9223372036854775807 4611686018427387904 -9223372036854775808"))

func init() {
	register(&Family{
		Name:      "hash",
		Create:    "HSET {key} ({field} {value})+",
		Tiny:      []string{"--hash-max-listpack-entries", "4", "--hash-max-listpack-value", "40"},
		TinyOwn:   []string{"--hash-max-rock-entries", "6"},
		Evictions: []string{"8x ROCKEVICTHASH {key} ({field})x12"},
		Pools:     map[string]Pool{"wide": Join(OneOf("f", ""), Between(0, 900)), "picks": pickCount},
		Cases: []string{
			"6x (HSET|HSET|HMSET) {key} ({field} {value})+",
			"2x HSET {key} ({field} ({int}|{float}))+",
			"(HLEN {key}|HSET {key} ({wide} {int})x60|HSET {key} ({wide} {member})x700)",
			"2x HSETNX {key} {field} {value}",
			"4x HGET {key} {field}",
			"3x HMGET {key} ({field}|{wide})+",
			"3x HDEL {key} ({field})+",
			"HDEL {key} ({field}|{wide})x90",
			"3x (HEXISTS|HSTRLEN) {key} {field}",
			"HLEN {key}",
			"3x (HKEYS|HVALS|HGETALL) {key}",
			"3x HINCRBY {key} {field} {int}",
			"3x HINCRBYFLOAT {key} {field} {float}",
			"HSET {key#1} n ({int}|{float}) ; (HINCRBY {key#1} n {int}|HINCRBYFLOAT {key#1} n {float})",
			"3x HRANDFIELD {key} [{picks} [WITHVALUES]]",
			"2x HSCAN {key} 0 COUNT 10000 [MATCH {pattern}]",
			"HSCAN {key} {int} (COUNT {count}|MATCH {pattern}|TYPE hash|NOVALUES)*",
			"(COPY {key} {key} REPLACE|RENAME {key} {key}|DEL {key})",
		},
		Rules: map[string]Rule{
			"HKEYS":      {Compare: Unordered},
			"HVALS":      {Compare: Unordered},
			"HGETALL":    {Compare: UnorderedPairs},
			"HSCAN":      {Compare: Scan(2)},
			"HRANDFIELD": {Before: "HGETALL $1", Compare: Drawn(2)},
		},
	})
}
