package lua

import (
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestRunawayScriptsAreRefused(t *testing.T) {
	c := harness.RedRock(t, "--proto-max-bulk-len", "4mb", "--busy-reply-threshold", "0").Client()
	const tooLong, noMemory = "the string would exceed proto-max-bulk-len", "not enough memory"
	for _, test := range []struct{ script, want string }{
		{"return ('x'):rep(2^31 - 1)", tooLong},
		{"local s = 'x' while true do s = s .. s end", tooLong},
		{"return (('x'):rep(1e6):gsub('.', '%0%0%0%0%0%0'))", tooLong},
		{"local t = {'x'} for i = 1, 60 do t = {t, t} end return cjson.encode(t)", tooLong},
		{"local t = {} for i = 1, 9 do t[i] = t end return cmsgpack.pack(t)", tooLong},
		{"local t = {} pcall(function() for i = 1, 1e9 do t[i] = ('x'):rep(1e4) end end)", noMemory},
		{"local t = {} for i = 1, 1e9 do t[i] = {[1e5] = 1} end", noMemory},
		{"local t = {('x'):rep(1e4)} for i = 1, 60 do t = {t, t} end return t", "reply is too large"},
		{"return cmsgpack.unpack(('\\145'):rep(1e6))", "nested too deeply"},
		{"cjson.decode_max_depth(1e9) return cjson.decode(('['):rep(1e6))", "too many nested"},
		{"local function f() return (('a'):gsub('a', f)) end f()", "stack overflow"},
		{"return ('a'):rep(1e5):match(('a?'):rep(1e5))", "pattern too complex"},
		{"return " + strings.Repeat("{", 1e5) + strings.Repeat("}", 1e5), "too many syntax levels"},
		{"error({})", "ERR unknown error"},
		{"return assert(loadstring('\\27LuaQ'))", "unexpected symbol"},
	} {
		if reply := c.Do("EVAL", test.script, "0"); !reply.IsError() || !strings.Contains(reply.Text, test.want) {
			t.Errorf("%.80s: got %.200s, want an error with %q", test.script, reply, test.want)
		}
	}
	if reply := c.Do("EVAL", "local a = {} a[1], a[2] = a, a return a", "0").String(); !strings.Contains(reply, "reached lua stack limit") {
		t.Errorf("a cyclic reply is %.200s", reply)
	}
}

func TestSettingsOfCJSONEndWithTheScript(t *testing.T) {
	c := harness.RedRock(t).Client()
	c.Expect(`EVAL "cjson.encode_number_precision(2) return cjson.encode(1.234)" 0`, `"1.2"`)
	c.Expect(`EVAL "return cjson.encode(1.234)" 0`, `"1.234"`)
}

func TestCachedScriptsAreCounted(t *testing.T) {
	c := harness.RedRock(t).Client()
	c.Must("SCRIPT", "LOAD", "return '"+strings.Repeat("x", 1e6)+"'")
	c.AwaitInfo("number_of_cached_scripts", "1")
	if used := c.InfoInt("used_memory_scripts"); used < 1e6 {
		t.Errorf("used_memory_scripts is %d with a script of a megabyte", used)
	}
	c.Must("SCRIPT", "FLUSH")
	c.AwaitInfo("used_memory_scripts", "0")
}

func TestOnlyUndeclaredKeysAreReadInPlace(t *testing.T) {
	c := harness.RedRock(t, "--rock-evict-always", "yes").Client()
	c.Must("SET", "k", "cold")
	c.Expect(`EVAL "return redis.call('get', 'k')" 1 k`, `"cold"`)
	c.AwaitInfo("rock_in_place_reads", "0")
	c.Expect(`EVAL "return redis.call('get', 'k')" 0`, `"cold"`)
	c.AwaitInfo("rock_in_place_reads", "1")
}
