package admin_test

import (
	"regexp"
	"testing"
)

func TestDebugAnswersAsRedisDoes(t *testing.T) {
	for _, flags := range [][]string{{"2", "no"}, {"3", "yes"}} {
		p := startPair(t)
		p.hello(flags[0])
		p.ours.Must("CONFIG", "SET", "rock-evict-always", flags[1])
		p.agreeOn(`
			DEBUG SLEEP 0.001
			DEBUG SLEEP
			DEBUG LOG hello
			DEBUG ERROR "MINE it broke"
			DEBUG SET-ACTIVE-EXPIRE 1
			DEBUG PAUSE-CRON 0
			DEBUG REPLYBUFFER RESIZING 1
			DEBUG REPLYBUFFER NOPE 1
			DEBUG QUICKLIST-PACKED-THRESHOLD 5gb
			DEBUG QUICKLIST-PACKED-THRESHOLD 0
			DEBUG CONFIG-REWRITE-FORCE-ALL x
			DEBUG POPULATE -1
			DEBUG POPULATE 1 a -1
			DEBUG POPULATE 1 a 1 1
			SET key:1 mine
			DEBUG POPULATE 12
			DEBUG POPULATE 12 cut 7
			DEBUG POPULATE 12 padded 50
			MGET key:0 key:1 key:11 key:12 cut:11 padded:3
			OBJECT ENCODING padded:3
			DEBUG OBJECT missing
			DEBUG SDSLEN missing
			DEBUG LISTPACK key:0
			DEBUG QUICKLIST key:0
			DEBUG HTSTATS 99
			DEBUG HTSTATS 1
			DEBUG HTSTATS-KEY key:0
			MEMORY USAGE missing
			MEMORY USAGE key:0 SAMPLES
			MEMORY USAGE key:0 SAMPLES x
			MEMORY USAGE key:0 SAMPLES -1
			MODULE LIST
			LOLWUT VERSION x`)
		for _, kind := range []string{"string", "integer", "bignum", "null", "array", "set", "map", "verbatim", "true", "false", "double", "nope"} {
			p.agree("DEBUG", "PROTOCOL", kind)
		}
		// In RESP3, each of these is two values.
		p.agreeOn("DEBUG PROTOCOL attrib\nDEBUG PROTOCOL push\nPING\nPING")
	}
}

func TestDebugObjectMatchesRedis(t *testing.T) {
	p := startPair(t, "--list-max-listpack-size", "2", "--rdbcompression", "no")
	p.agreeOn("SET number 12\nSETRANGE zeros 999 x\nRPUSH list a b c\nHSET hash a b")
	p.ours.Must("ROCKALL")
	varying := regexp.MustCompile(`(at|refcount|lru|lru_seconds_idle):\w+`)
	for _, key := range []string{"number", "zeros", "list", "hash"} {
		got, want := p.ours.Must("DEBUG", "OBJECT", key).Text, p.oracle.Must("DEBUG", "OBJECT", key).Text
		if varying.ReplaceAllString(got, "$1") != varying.ReplaceAllString(want, "$1") {
			t.Errorf("%s:\n got %s\nwant %s", key, got, want)
		}
	}
	p.agreeOn("DEBUG QUICKLIST list\nDEBUG LISTPACK hash\nDEBUG SDSLEN number")
	p.ours.Expect("DEBUG SDSLEN zeros", "key_sds_len:5, ... val_sds_len:1000, ...")
	p.ours.Expect("DEBUG STRINGMATCH-TEST", "Apparently Redis did not crash: test passed")
	p.ours.Expect("DEBUG POPULATE 9223372036854775807", "(error) ERR so many keys cannot fit in memory")
	p.ours.Expect("MODULE LOAD x.so", "(error) ERR ... RedRock does not support modules")
	p.ours.Expect("LOLWUT", `"...Redis ver. 7.0.15\n"`)
}
