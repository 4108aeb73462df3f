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

// payloads are Redis's DUMP of three strings, a list, two sets, a hash and a
// sorted set, and then one with a wrong checksum.
var payloads = OneOf(
	"\x00\x05hello\n\x00cr\xdfve4 \n",
	"\x00\xc190\n\x00\x9d\x94\xea'\x93\xfc\b\xb9",
	"\x00\xc3\n@x\x02aba\xe0j\x01\x01ab\n\x00\xb2\x88p\x8cS\a\x16\xd2",
	"\x12\x01\x02\x0c\x0c\x00\x00\x00\x02\x00\x81a\x02\x01\x01\xff\n\x00\x94\x96+#\xac\x17\xaa\x85",
	"\x0b\x0c\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\x02\x00\n\x00oy8\xb14\xeb .",
	"\x02\x01\x01a\n\x00b\x96\xe9~D\xd2\x1am",
	"\x10\x0c\x0c\x00\x00\x00\x02\x00\x81a\x02\x01\x01\xff\n\x00\x84\xa6\x93\xe8\xaa\x17\xe4\xdb",
	"\x11\x0f\x0f\x00\x00\x00\x02\x00\x81a\x02\x831.5\x04\xff\n\x00\b\x0cn\x19\x80\x8e}\x98",
	"\x00\x05jello\n\x00cr\xdfve4 \n",
)

func init() {
	register(&Family{
		Name:   "keys",
		Guests: 30,
		Pools:  map[string]Pool{"type": Words("string list set zset hash stream STRING none"), "payload": payloads},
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
			"DUMP {anykey}",
			"2x (RESTORE|RESTORE-ASKING) {anykey} (0|{milliseconds}) {payload} [REPLACE] [ABSTTL] [IDLETIME {count}] [FREQ {index}]",
			"RESTORE {anykey#1} {unixtimems} {payload} ABSTTL REPLACE ; PEXPIRETIME {anykey#1}",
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
			"DUMP":            {Compare: SameShape},
			"KEYS":            {Compare: Unordered},
			"SCAN":            {Compare: Scan(1)},
			"RANDOMKEY":       {Before: "KEYS *", Compare: Drawn(1)},
		},
	})
}
