package lua

import (
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	busy   = "(error) BUSY Redis is busy running a script..."
	killed = "(error) ERR Script killed by user with SCRIPT KILL..."
)

func TestNoScriptEscapesAKill(t *testing.T) {
	for _, threads := range []string{"1", "2"} {
		server := harness.RedRock(t, "--busy-reply-threshold", "10", "--io-threads", threads)
		runner, other := server.Client(), server.Client()
		for _, script := range []string{
			"while true do end",
			"while true do redis.call('ping') end",
			"while true do pcall(function() while true do end end) end",
			"return xpcall(function() while true do end end, function() return 1 end)",
			"return coroutine.resume(coroutine.create(function() while true do end end))",
			"return ('a'):rep(60):find(('a*'):rep(30) .. 'b')",
			"table.insert({}, -2^31, 1)",
			"local function f() return f() end f()",
		} {
			runner.Send("EVAL", script, "0")
			runner.Send("PING")
			other.Await("PING", busy)
			other.Expect("FUNCTION KILL", busy)
			other.Expect("FUNCTION STATS", busy)
			other.Expect("SCRIPT KILL", "OK")
			runner.ExpectNext(killed)
			runner.ExpectNext("PONG")
			other.Expect("EVAL 'return 1' 0", "(integer) 1")
		}
	}
}

func TestBusyFunction(t *testing.T) {
	server := harness.RedRock(t, "--busy-reply-threshold", "10")
	runner, other, queuer := server.Client(), server.Client(), server.Client()
	runner.Must("FUNCTION", "LOAD", library("lib", "redis.register_function('spin', function() while true do end end)"))
	queuer.Must("MULTI")
	queuer.Must("SET", "k", "1")
	runner.Send("FCALL", "spin", "0", "arg")
	other.Await("PING", "(error) BUSY ...FUNCTION KILL...")
	other.Expect("SCRIPT KILL", busy)
	if stats := other.Must("FUNCTION", "STATS").String(); !strings.Contains(stats, `"name", "spin", "command", ["FCALL", "spin", "0", "arg"]`) {
		t.Errorf("FUNCTION STATS is %s", stats)
	}
	queuer.Expect("EXEC", "(error) EXECABORT Transaction discarded because of: BUSY...")
	other.Expect("FUNCTION KILL", "OK")
	runner.ExpectNext(killed)
	other.Expect("EXISTS k", "(integer) 0")
}

func TestOnlyShutdownEndsAScriptThatHasWritten(t *testing.T) {
	server := harness.RedRock(t, "--busy-reply-threshold", "10")
	runner, other := server.Client(), server.Client()
	runner.Send("EVAL", "redis.call('set', 'k', 1) while true do end", "0")
	other.Await("PING", busy)
	other.Expect("SCRIPT KILL", "(error) UNKILLABLE...")
	other.Expect("SHUTDOWN", busy)
	other.Send("SHUTDOWN", "NOSAVE")
	if err := server.Wait(); err != nil {
		t.Fatal(err)
	}
}
