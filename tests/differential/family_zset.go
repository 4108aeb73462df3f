package differential

import (
	"slices"
	"strings"
)

// lexPrefix starts the keys whose scores are all equal. On other large sets,
// Redis answers a range of members by chance.
const lexPrefix = "lex:"

func lexOnOtherKey(keyAt int) func(args []string) bool {
	return func(args []string) bool {
		byLex := slices.ContainsFunc(args, func(arg string) bool {
			arg = strings.ToUpper(arg)
			return strings.HasSuffix(arg, "BYLEX") || arg == "ZLEXCOUNT"
		})
		return byLex && len(args) > keyAt && !strings.HasPrefix(args[keyAt], lexPrefix)
	}
}

func init() {
	const (
		limit   = " [LIMIT {offset} {count}]"
		combine = " #({input})+ [WEIGHTS ({weight})=] [AGGREGATE (SUM|MIN|MAX)]"
	)
	score := Mostly(commonPools["float"], Words("inf -inf 1e308 4611686018427387904 1e19 4e-324 1e-400 0.1 -0"))
	lexOnly := Rule{Avoid: lexOnOtherKey(1)}
	register(&Family{
		Name:   "zset",
		Create: "ZADD {key} ({int} {member})+",
		Tiny:   []string{"--zset-max-listpack-entries", "4", "--zset-max-listpack-value", "16"},
		Pools: map[string]Pool{
			"score":  score,
			"bound":  Join(OneOf("", "", "("), Mostly(score, Words("-inf +inf"))),
			"weight": Mostly(Words("1 2 -1 0 0.1 3.7"), Words("inf -inf 1e308 nan x")),
			"offset": Mostly(Between(0, 3), Words("-1 200 9223372036854775807")),
			"many":   Join(OneOf("m", ""), Between(0, 400)),
			"input":  Mostly(keysOf("zset"), Words("zset:ints zset:words"), Words("zset:ints zset:words absent string:0")),
			"lexkey": Join(OneOf(lexPrefix), Between(0, 2)),
			"lex":    Mostly(Join(Words("[ ("), commonPools["member"]), Words("- +"), OneOf("-", "+", "a", "", "+a", "-\x00", "[")),
		},
		Rules: map[string]Rule{
			"ZRANDMEMBER":    {Before: "ZRANGE $1 0 -1 WITHSCORES", Compare: Drawn(2)},
			"ZSCAN":          {Compare: Scan(2)},
			"ZRANGESTORE":    {Avoid: lexOnOtherKey(2)},
			"ZRANGE":         lexOnly,
			"ZRANGEBYLEX":    lexOnly,
			"ZREVRANGEBYLEX": lexOnly,
			"ZREMRANGEBYLEX": lexOnly,
			"ZLEXCOUNT":      lexOnly,
		},
		Cases: []string{
			"8x ZADD {key} ({score} {member})+",
			"2x ZADD {key} ({index} {many})x250",
			"4x ZADD {key} [NX|XX] [GT|LT] [CH] ({score} {member})+",
			"3x ZADD {key} (NX|XX|GT|LT|CH)* INCR {score} {member}",
			"ZADD {key} (NX|XX|GT|LT|CH|INCR)+ ({score} {member})*",
			"3x ZINCRBY {key} {score} {member}",
			"2x ZREM {key} ({member}|{many})+",
			"ZCARD {key}",
			"2x ZSCORE {key} {member}",
			"ZMSCORE {key} ({member}|{many})+",
			"2x (ZRANK|ZREVRANK) {key} ({member}|{many})",
			"2x ZCOUNT {key} {bound} {bound}",
			"3x (ZRANGE|ZREVRANGE) {key} {index} {index} [WITHSCORES]",
			"3x (ZRANGEBYSCORE|ZREVRANGEBYSCORE) {key} {bound} {bound} [WITHSCORES]" + limit,
			"3x ZRANGE {key} {bound} {bound} BYSCORE [REV] [WITHSCORES]" + limit,
			"2x (ZRANGE|ZREVRANGE|ZRANGEBYSCORE|ZRANGESTORE {key}) {key} {index} {index} (REV|BYSCORE|WITHSCORES|LIMIT {offset} {count})+",
			"2x ZRANGESTORE {key} {key} ({index} {index} [REV]|{bound} {bound} BYSCORE [REV]" + limit + ")",
			"ZREMRANGEBYRANK {key} {index} {index}",
			"ZREMRANGEBYSCORE {key} {bound} {bound}",

			"3x ZADD {lexkey#1} (0 {member}|0 {many})x60 ; OBJECT ENCODING {lexkey#1}",
			"2x (ZRANGEBYLEX|ZREVRANGEBYLEX) {lexkey} {lex} {lex}" + limit,
			"2x (ZRANGE|ZRANGESTORE {key}) {lexkey} {lex} {lex} BYLEX [REV]" + limit,
			"(ZRANGE|ZRANGEBYLEX) {lexkey} {lex} {lex} (BYLEX|BYSCORE|REV|WITHSCORES)+",
			"2x (ZLEXCOUNT|ZREMRANGEBYLEX) {lexkey} {lex} {lex}",

			"3x (ZPOPMIN|ZPOPMAX) {key} [{count}]",
			"(BZPOPMIN|BZPOPMAX) ({key})+ {timeout}",
			"2x (ZMPOP|BZMPOP {timeout}) #({key})+ (MIN|MAX) [COUNT {count}]",
			"ZMPOP {count} {key} (MIN|MAX|{key}) (COUNT {count})*",
			"2x ZRANDMEMBER {key} [{count} [WITHSCORES]]",
			"ZSCAN {key} 0 [MATCH {pattern}] [COUNT (1000|{count})]",

			"DEL zset:ints zset:words ; SADD zset:ints ({index})x9 ; SADD zset:words ({member})x9",
			"3x (ZUNION|ZINTER)" + combine + " [WITHSCORES]",
			"3x (ZUNIONSTORE|ZINTERSTORE) {key}" + combine,
			"2x (ZDIFF #({input})+ [WITHSCORES]|ZDIFFSTORE {key} #({input})+)",
			"ZINTERCARD #({input})+ [LIMIT {count}]",
			"2x (ZUNION|ZDIFF|ZINTERCARD|ZINTERSTORE {key}) {count} ({input})+ (WITHSCORES|WEIGHTS {weight}|AGGREGATE (MIN|x)|LIMIT 1)*",
		},
	})
}
