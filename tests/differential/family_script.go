package differential

import (
	"crypto/sha1"
	"fmt"
	"strings"
)

// scriptBodies read and write declared and undeclared keys, and fail in mid-run.
// KEYS and ARGV may be shorter than a body expects.
var scriptBodies = []string{
	`return {KEYS, ARGV}`,
	`return redis.call("GET", KEYS[1])`,
	`return redis.pcall("MGET", "script:0", unpack(KEYS))`,
	`return redis.call("APPEND", KEYS[1], ARGV[1])`,
	`redis.call("SET", "script:1", ARGV[1]) return redis.call("INCR", KEYS[1])`,
	`redis.call("RENAME", KEYS[1], "script:2") return redis.call("GETRANGE", "script:2", 0, 9)`,
	`for _, key in ipairs(KEYS) do redis.pcall("APPEND", key, #key) end return redis.call("EXISTS", unpack(KEYS))`,
}

// notAScript avoids junk for a body: the two Lua compilers word syntax errors differently.
func notAScript(args []string) bool { return len(args) > 1 && !strings.Contains(args[1], "return") }

func init() {
	const arguments = " #({key})* ({value})*"
	var cases []string
	for i, body := range scriptBodies {
		library := fmt.Sprintf("#!lua name=lib%d\nredis.register_function(\"f%[1]d\", function(KEYS, ARGV) %s end)", i, body)
		cases = append(cases,
			fmt.Sprintf("3x (EVAL|EVAL|EVAL_RO) '%s'", body)+arguments,
			fmt.Sprintf("SCRIPT LOAD '%s' ; (EVALSHA|EVALSHA_RO) %x", body, sha1.Sum([]byte(body)))+arguments,
			fmt.Sprintf("FUNCTION LOAD REPLACE '%s' ; (FCALL|FCALL|FCALL_RO) f%d", library, i)+arguments,
		)
	}
	register(&Family{
		Name:  "script",
		Cases: append(cases, "6x SET {key} {value}", "(EVALSHA|FCALL) absent {int} ({key})*"),
		Rules: map[string]Rule{"EVAL": {Avoid: notAScript}, "EVAL_RO": {Avoid: notAScript}},
	})
}
