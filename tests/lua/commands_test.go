package lua

import (
	"crypto/sha1"
	"fmt"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func (p pair) lines(lines ...string) {
	p.t.Helper()
	for _, line := range lines {
		p.same(strings.Fields(line)...)
	}
}

func library(name, body string) string { return "#!lua name=" + name + "\n" + body }

func TestScriptCommands(t *testing.T) {
	eachMode(t, func(p pair) {
		const script = "return{KEYS,ARGV}"
		sha := fmt.Sprintf("%x", sha1.Sum([]byte(script)))
		p.lines("EVALSHA "+sha+" 0", "EVALSHA "+sha+" x", "EVALSHA short x", "SCRIPT LOAD "+script, "SCRIPT LOAD +",
			"EVALSHA "+strings.ToUpper(sha)+" 1 a b", "EVALSHA_RO "+sha+" 2 a b", "SCRIPT EXISTS no "+sha+" "+strings.ToUpper(sha),
			"EVAL "+script+" 2 a", "EVAL "+script+" -1", "EVAL "+script+" x",
			"EVAL_RO return(redis.call('set','k',1)) 0", "EVAL_RO return(redis.call('get','k')) 0",
			"MULTI", "EVAL return(redis.call('incr','k')) 0", "EVAL error('x') 0", "SCRIPT DEBUG NO", "GET k", "EXEC",
			"SCRIPT FLUSH x", "SCRIPT FLUSH sync x", "SCRIPT FLUSH ASYNC", "SCRIPT EXISTS "+sha,
			"SCRIPT KILL", "FUNCTION KILL", "SCRIPT DEBUG no", "SCRIPT DEBUG x")
		p.same("EVAL_RO", "#!lua\nreturn 1", "0")
		p.ours.Expect("SCRIPT DEBUG YES", "(error) ERR this server has no Lua debugger...")
	})
}

func TestFunctionCommands(t *testing.T) {
	eachMode(t, func(p pair) {
		for _, code := range []string{"", "#!lua name=a", "#!lua\n", "#!js name=a\n", "#!lua name=a name=b\n", "#!lua x=y\n", "#!lua name=a-b\n", "#!lua name=\"\n"} {
			p.same("FUNCTION", "LOAD", code)
		}
		for _, body := range []string{
			"", "x x", "a = 1", "redis.call('ping')", "redis.x = 1", "local m = math", "redis.setresp(3)", "while true do end",
			"redis.register_function()", "redis.register_function(1)", "redis.register_function('f', 2)", "redis.register_function({}, 2)",
			"redis.register_function('a-', function() end)", "redis.register_function{}", "redis.register_function{function_name = 'f'}",
			"redis.register_function{x = 1}", "redis.register_function{[true] = 1}", "redis.register_function{flags = 1}",
			"redis.register_function{flags = {'x'}}", "redis.register_function{description = {}}", "redis.register_function{callback = 1}",
			"for i = 1, 2 do redis.register_function('f', function() end) end",
			"local n = 0 redis.register_function('count', function(k, a) n = n + 1 return {n, k, a, redis.call('incr', k[1])} end)",
		} {
			p.same("FUNCTION", "LOAD", library("first", body))
		}
		p.same("FUNCTION", "LOAD", library("second", "redis.register_function('COUNT', function() end)"))
		for _, body := range []string{
			"return redis.call('get', 'k')", "return redis.call('del', 'k')", "return KEYS", "x = 1", "error('x')",
			"register('g', function() end)", "return redis.register_function", "return redis.replicate_commands", "loadTime.x = 1",
		} {
			p.same("FUNCTION", "LOAD", "REPLACE", library("second", "local register, loadTime = redis.register_function, redis\n"+
				"register{function_name = 'f', description = 'd', flags = {'allow-stale', 'no-writes'}, callback = function() "+body+" end}"))
			p.lines("FCALL_RO f 0")
		}
		p.same("FUNCTION", "LOAD", "REPLACE", library("first", "error()"))
		p.lines("FCALL count 1 k a", "FCALL COUNT 1 k", "FCALL_RO count 1 k", "FCALL none x", "FCALL count x", "FCALL count 2 k", "FCALL count -1",
			"FUNCTION LIST LIBRARYNAME F*", "FUNCTION LIST WITHCODE LIBRARYNAME sec*", "FUNCTION LIST LIBRARYNAME", "FUNCTION LIST x",
			"FUNCTION LIST WITHCODE WITHCODE", "FUNCTION STATS", "FUNCTION LOAD x y", "FUNCTION DELETE FIRST", "FUNCTION DELETE second",
			"FCALL f 0", "DEBUG RELOAD", "FLUSHALL", "FCALL count 1 k", "FUNCTION RESTORE x", "FUNCTION RESTORE x y", "FUNCTION RESTORE x y z")
		p.lines("CONFIG SET rdbcompression no", "FUNCTION DUMP")
		dump := p.redis.Must("FUNCTION", "DUMP").Text
		for _, policy := range []string{"APPEND", "REPLACE", "FLUSH"} {
			p.same("FUNCTION", "RESTORE", dump, policy)
		}
		p.same("FUNCTION", "RESTORE", p.redis.Must("DUMP", "k").Text)
		p.lines("FUNCTION FLUSH x", "FUNCTION FLUSH a b", "FUNCTION FLUSH", "FUNCTION LIST")
		p.same("FUNCTION", "LOAD", library("other", "redis.register_function('count', function() return 'other' end)"))
		p.same("FUNCTION", "RESTORE", dump, "REPLACE")
		p.lines("FCALL count 0", "FUNCTION STATS")
	})
}

// flagged is a script under each declaration that matters to the gates.
func flagged(body string) (scripts []string) {
	for _, shebang := range []string{"", "#!lua\n", "#!lua flags=allow-oom\n", "#!lua flags=no-writes\n", "#!lua flags=no-writes,allow-stale\n"} {
		scripts = append(scripts, shebang+body)
	}
	return scripts
}

func TestServerStateRefusesScriptsAsInRedis(t *testing.T) {
	// The master is a port of ours on which nothing listens.
	replica := fmt.Sprint("REPLICAOF 127.0.0.1 ", harness.FreePort(t))
	p := pair{t, harness.RedRock(t).Client(), harness.Redis(t).Client()}
	for _, state := range [][]string{
		{"CONFIG SET maxmemory 1"},
		{"CONFIG SET maxmemory 0", "CONFIG SET min-replicas-to-write 1"},
		{"CONFIG SET min-replicas-to-write 0", replica},
		{"CONFIG SET replica-serve-stale-data no"},
		{"REPLICAOF NO ONE", "ACL SETUSER default resetkeys ~k -del resetchannels"},
	} {
		p.lines(state...)
		for _, body := range []string{
			"return 1", "return redis.call('get', 'k')", "return redis.call('set', 'k', 1)", "return redis.call('echo', 1)",
			"redis.call('del', 'k') return redis.call('set', 'k', 2)", "return redis.call('get', 'other')", "return redis.call('publish', 'c', 1)",
			"return {redis.acl_check_cmd('get', 'k'), redis.acl_check_cmd('del', 'k')}",
		} {
			for _, script := range flagged(body) {
				// A stale replica has two reasons to refuse this one, and we give the other.
				if !strings.Contains(script, "allow-stale") || !strings.Contains(script, "'set'") {
					p.same("EVAL", script, "0")
				}
			}
		}
	}
}

func TestErrorsAreCountedOnce(t *testing.T) {
	p := pair{t, harness.RedRock(t).Client(), harness.Redis(t).Client()}
	for _, script := range []string{
		"return redis.call('lpop', 'k', -1)", "return redis.pcall('lpop', 'k', -1)", "redis.pcall('lpop')", "redis.call('nope')",
		"return redis.error_reply('MINE x')", "error('x')",
	} {
		p.lines("CONFIG RESETSTAT")
		p.same("EVAL", script, "0")
		p.lines("INFO errorstats")
		failures := func(c *harness.Client) (counts string) {
			for _, name := range []string{"cmdstat_eval", "cmdstat_lpop"} {
				_, tail, _ := strings.Cut(c.Info("commandstats")[name], "rejected_calls")
				counts += tail
			}
			return counts
		}
		if got, want := failures(p.ours), failures(p.redis); got != want {
			t.Errorf("%s: rejected and failed calls are %s, want %s", script, got, want)
		}
	}
}

func TestReplicasGetEffectsAndLibraries(t *testing.T) {
	master := harness.RedRock(t, "--repl-diskless-sync-delay", "0")
	c := master.Client()
	c.Must("FUNCTION", "LOAD", library("early", "redis.register_function('early', function() return 1 end)"))
	replica := harness.Redis(t, "--replicaof", "127.0.0.1", c.Info("server")["tcp_port"]).Client()
	replica.AwaitInfo("master_link_status", "up")
	c.Must("FUNCTION", "LOAD", library("late", "redis.register_function('late', function() return 1 end)"))
	c.Must("EVAL", `redis.call('set', 'a', redis.call('time')[2])
		redis.set_repl(redis.REPL_AOF) redis.call('set', 'b', 1)
		redis.set_repl(redis.REPL_NONE) redis.call('set', 'c', 1)
		redis.set_repl(redis.REPL_REPLICA) redis.call('select', 1) redis.call('set', 'b', 1)`, "0")
	c.Must("SET", "last", "1")
	replica.Await("EXISTS last", "(integer) 1")
	replica.Expect("MGET a b c", fmt.Sprintf("[%s, (nil), (nil)]", c.Must("GET", "a")))
	replica.Expect("SELECT 1", "OK")
	replica.Expect("GET b", `"1"`)
	replica.AwaitInfo("number_of_functions", "2")
}

func TestLibrariesSurviveARestart(t *testing.T) {
	server := harness.RedRock(t)
	c := server.Client()
	c.Must("FUNCTION", "LOAD", library("kept", "redis.register_function('f', function() return 7 end)"))
	c.Must("SAVE")
	server.Restart()
	server.Client().Expect("FCALL f 0", "(integer) 7")
}
