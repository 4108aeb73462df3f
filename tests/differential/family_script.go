package differential

import (
	"crypto/sha1"
	"fmt"
	"slices"
)

// scriptBodies use only KEYS and ARGV, so each is also the body of a function.
var scriptBodies = []string{
	`return redis.call('set', KEYS[1], ARGV[1])`,
	`return {redis.pcall('get', KEYS[1]), redis.call('type', KEYS[1]), #KEYS, ARGV}`,
	`return redis.call('append', KEYS[1], ARGV[1] .. #ARGV)`,
	`if redis.call('get', KEYS[1]) == ARGV[1] then return redis.call('del', KEYS[1]) end return 0`,
	`local n = redis.call('incrby', KEYS[1], #ARGV[1]) return n % 7 .. ':' .. n / 4`,
	`local ok, err = pcall(redis.call, 'lpush', KEYS[1], unpack(ARGV)) return {ok, err}`,
	`redis.call('set', KEYS[1], cjson.encode(ARGV)) return cjson.decode(redis.call('get', KEYS[1]))`,
	`redis.call('set', KEYS[1], cmsgpack.pack(ARGV, #ARGV / 2)) return {cmsgpack.unpack(redis.call('get', KEYS[1]))}`,
	`redis.call('set', KEYS[1], struct.pack('>I4c0', #ARGV[1], ARGV[1])) return {struct.unpack('>I4c0', redis.call('get', KEYS[1]))}`,
	`local v = redis.call('get', KEYS[1]) or '' return {redis.sha1hex(v), bit.tohex(bit.bxor(#v, v:byte() or 0)), v:upper():gsub('%d+', '<%0>')}`,
	`local old = redis.call('get', KEYS[1] .. ':undeclared') redis.call('set', KEYS[1] .. ':undeclared', ARGV[1]) return old`,
	`redis.setresp(3) return {redis.call('get', KEYS[1]) == nil, {double = #ARGV / 8}, {map = {n = #KEYS}}}`,
	`table.sort(KEYS) return string.format('%q %5d', KEYS[1], redis.call('exists', unpack(KEYS)))`,
	`redis.call('del', KEYS[1]) error('after a write')`,
}

func init() {
	var scripts, digests, libraries, functions []string
	for i, body := range scriptBodies {
		for _, shebang := range []string{"", "#!lua\n", "#!lua flags=no-writes\n"} {
			scripts = append(scripts, shebang+body)
			digests = append(digests, fmt.Sprintf("%x", sha1.Sum([]byte(shebang+body))))
		}
		functions = append(functions, fmt.Sprint("write", i), fmt.Sprint("read", i))
		libraries = append(libraries, fmt.Sprintf("#!lua name=lib%d\nlocal function f(KEYS, ARGV) %s end\n"+
			"redis.register_function('write%[1]d', f)\n"+
			"redis.register_function{function_name = 'read%[1]d', callback = f, flags = {'no-writes'}}", i, body))
	}
	// Junk is not run as Lua: syntax errors are worded differently.
	onlyOurs := func(at int, known []string) Rule {
		return Rule{Avoid: func(args []string) bool { return len(args) > at && !slices.Contains(known, args[at]) }}
	}
	register(&Family{
		Name:   "script",
		Guests: 15,
		Pools: map[string]Pool{
			"script": OneOf(scripts...), "sha": OneOf(digests...), "library": OneOf(libraries...), "function": OneOf(functions...),
			"libname": Words("lib0 lib1 lib2 LIB3"),
		},
		Cases: []string{
			"8x (EVAL|EVAL|EVAL_RO) {script} #({key}|{anykey})+ ({value})+",
			"6x (EVALSHA|EVALSHA|EVALSHA_RO) {sha} #({key})+ ({value})+",
			"8x (FCALL|FCALL|FCALL_RO) {function} #({key}|{anykey})+ ({value})+",
			"SCRIPT LOAD {script}",
			"SCRIPT EXISTS ({sha})+",
			"2x FUNCTION LOAD [REPLACE] {library}",
			"FUNCTION DELETE {libname}",
			"2x SET {key} {int}",
		},
		Rules: map[string]Rule{"EVAL": onlyOurs(1, scripts), "EVAL_RO": onlyOurs(1, scripts), "SCRIPT LOAD": onlyOurs(2, scripts)},
	})
}
