package differential

import "redrock/tests/harness"

// clockSlack is how many seconds may pass between the two servers' runs of a command.
const clockSlack = int64(harness.Patience / 1e9)

// expiryTime compares times in units of which a second has perSecond.
func expiryTime(perSecond int64) Comparer {
	return func(x Exchange) bool {
		if x.Theirs.Int() >= absoluteSeconds*perSecond {
			return x.Ours.Equal(x.Theirs)
		}
		return Near(clockSlack * perSecond)(x)
	}
}

func init() {
	register(&Family{
		Name:   "keys",
		Guests: 30,
		Pools:  map[string]Pool{"type": Words("string list set zset hash stream STRING none")},
		Cases: []string{
			"3x SET {anykey} {value}",
			"3x GET {anykey}",
			"2x (DEL|UNLINK) ({anykey})+",
			"3x (EXISTS|TOUCH) ({anykey})+",
			"2x TYPE {anykey}",
			"4x (RENAME|RENAMENX) {anykey} {anykey}",
			"4x COPY {anykey} {anykey} [DB {db}] [REPLACE]",
			"2x MOVE {anykey} {db}",
			"2x EXPIRE {anykey} {seconds} [NX|XX|GT|LT]",
			"2x PEXPIRE {anykey} {milliseconds} (NX|XX|GT|LT)*",
			"2x EXPIREAT {anykey} {unixtime} [NX|XX|GT|LT]",
			"2x PEXPIREAT {anykey} {unixtimems} [NX|XX|GT|LT]",
			"2x PERSIST {anykey}",
			"6x (TTL|PTTL|EXPIRETIME|PEXPIRETIME) {anykey}",
			"3x OBJECT (ENCODING|ENCODING|REFCOUNT|IDLETIME|FREQ) {anykey}",
			"2x KEYS {pattern}",
			"2x SCAN 0 COUNT 10000 [MATCH {pattern}] [TYPE {type}]",
			"SCAN {int} [COUNT {count}]",
			"MEMORY USAGE {anykey} [SAMPLES {int}]",
			"RANDOMKEY",
			"DBSIZE",
			"SWAPDB {db} {db}",
			"SELECT {db} ; DBSIZE ; GET {anykey} ; SELECT 0",
			"(DBSIZE|DBSIZE|DBSIZE|(FLUSHDB|FLUSHALL) [SYNC|ASYNC])",
			"2x WATCH {anykey#1} {anykey} ; (GET {anykey#1}|SET {anykey} {value}|DEL {anykey#1}|PERSIST {anykey#1}|UNWATCH) ; " +
				"MULTI ; APPEND {anykey#1} {value} ; (EXEC|EXEC|DISCARD)",
			"(PING|ECHO) {value}",
		},
		Rules: map[string]Rule{
			"TTL":             {Compare: Near(clockSlack)},
			"PTTL":            {Compare: Near(clockSlack * 1000)},
			"EXPIRETIME":      {Compare: expiryTime(1)},
			"PEXPIRETIME":     {Compare: expiryTime(1000)},
			"OBJECT IDLETIME": {Compare: SameShape},
			"OBJECT REFCOUNT": {Compare: SameShape},
			"MEMORY USAGE":    {Compare: SameShape},
			"KEYS":            {Compare: Unordered},
			"SCAN":            {Compare: Scan(1)},
			"RANDOMKEY":       {Before: "KEYS *", Compare: Drawn(1)},
		},
	})
}
