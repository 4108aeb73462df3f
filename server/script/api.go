package script

import (
	"crypto/sha1"
	"encoding/hex"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"redrock/server/engine"
	"redrock/server/script/cjson"
	"redrock/server/script/cmsgpack"
	"redrock/server/script/sandbox"
	"redrock/server/script/stdlib"
)

// The arguments of redis.set_repl.
const (
	replAOF = 1 << iota
	replReplica
)

// evalAPI is what the redis table has only in EVAL. There is no debugger, so
// two of them answer as they do in Redis when it is off.
var evalAPI = sandbox.Functions{
	"replicate_commands": func(ls *lua.LState) int { return sandbox.Return(ls, lua.LTrue) },
	"breakpoint":         func(ls *lua.LState) int { return sandbox.Return(ls, lua.LFalse) },
	"debug":              func(*lua.LState) int { return 0 },
}

func (r *runner) newVM(more sandbox.Functions) *sandbox.VM {
	vm := sandbox.New()
	stdlib.Open(vm)
	cjson.Open(vm)
	cmsgpack.Open(vm)
	api := r.baseAPI()
	more.AddTo(api)
	sandbox.Functions{
		"call": r.inRun(r.redisCall(true)), "pcall": r.inRun(r.redisCall(false)),
		"setresp": r.inRun(r.setResp), "set_repl": r.inRun(r.setRepl), "acl_check_cmd": r.inRun(r.checkPermission),
		"sha1hex": sha1Hex, "error_reply": errorReply, "status_reply": statusReply,
	}.AddTo(api)
	setNumbers(api, map[string]int{
		"REPL_NONE": 0, "REPL_AOF": replAOF, "REPL_SLAVE": replReplica, "REPL_REPLICA": replReplica, "REPL_ALL": replAOF | replReplica,
	})
	vm.Publish("redis", api)
	return vm
}

// baseAPI is the part of the redis table that a library has while it loads.
func (r *runner) baseAPI() *lua.LTable {
	api := sandbox.Functions{"log": r.log}.Table()
	version := 0
	for part := range strings.SplitSeq(engine.RedisVersion, ".") {
		n, _ := strconv.Atoi(part) // the constant is ours
		version = version<<8 | n
	}
	setNumbers(api, map[string]int{"LOG_DEBUG": 0, "LOG_VERBOSE": 1, "LOG_NOTICE": 2, "LOG_WARNING": 3, "REDIS_VERSION_NUM": version})
	api.RawSetString("REDIS_VERSION", lua.LString(engine.RedisVersion))
	return api
}

func setNumbers(t *lua.LTable, numbers map[string]int) {
	for name, n := range numbers {
		t.RawSetString(name, lua.LNumber(n))
	}
}

// refuse throws an error reply. It does not return.
func refuse(text string) int {
	sandbox.Throw(errorTable("ERR " + text))
	return 0
}

func (r *runner) inRun(f lua.LGFunction) lua.LGFunction {
	return func(ls *lua.LState) int {
		if r.call == nil {
			return refuse("this function can only be called inside a script invocation")
		}
		return f(ls)
	}
}

func looseInt(v lua.LValue) int64 {
	f, _ := sandbox.ToNumber(v)
	return sandbox.Truncate(f)
}

func (r *runner) setResp(ls *lua.LState) int {
	if ls.GetTop() != 1 {
		return refuse("redis.setresp() requires one argument.")
	}
	version := looseInt(ls.Get(1))
	if version != 2 && version != 3 {
		return refuse("RESP version must be 2 or 3.")
	}
	r.replies.RESP3 = version == 3
	return 0
}

func (r *runner) setRepl(ls *lua.LState) int {
	if ls.GetTop() != 1 {
		return refuse("redis.set_repl() requires two arguments.")
	}
	to := looseInt(ls.Get(1))
	if to&^(replAOF|replReplica) != 0 {
		return refuse("Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	r.withhold = 0
	if to&replAOF == 0 {
		r.withhold |= engine.Logs
	}
	if to&replReplica == 0 {
		r.withhold |= engine.Replicas
	}
	return 0
}

func (r *runner) checkPermission(ls *lua.LState) int {
	if err := r.readArguments(ls); err != nil {
		sandbox.Throw(errorTable(engine.ErrorText(err)))
	}
	cmd := r.engine.Commands.Find(r.args)
	if cmd == nil {
		return refuse("Invalid command passed to redis.acl_check_cmd()")
	}
	return sandbox.Return(ls, lua.LBool(!cmd.Accepts(len(r.args)) || r.engine.Accounts.Permits(r.child(cmd))))
}

func (r *runner) log(ls *lua.LState) int {
	levels := []zapcore.Level{zap.DebugLevel, zap.DebugLevel, zap.InfoLevel, zap.WarnLevel}
	if ls.GetTop() < 2 {
		return refuse("redis.log() requires two arguments or more.")
	}
	if _, ok := sandbox.ToNumber(ls.Get(1)); !ok {
		return refuse("First argument must be a number (log level).")
	}
	level := looseInt(ls.Get(1))
	if level < 0 || level >= int64(len(levels)) {
		return refuse("Invalid debug level.")
	}
	const longestWord = 1024
	var words []string
	for i := 2; i <= ls.GetTop(); i++ {
		if word, ok := sandbox.ToString(ls.Get(i)); ok {
			words = append(words, word[:min(len(word), longestWord)])
		}
	}
	r.engine.Log.Log(levels[level], "A script says", zap.String("text", strings.Join(words, " ")))
	return 0
}

func sha1Hex(ls *lua.LState) int {
	if ls.GetTop() != 1 {
		return refuse("wrong number of arguments")
	}
	text, _ := sandbox.ToString(ls.Get(1)) // anything else counts as empty
	sum := sha1.Sum([]byte(text))
	return sandbox.Return(ls, lua.LString(hex.EncodeToString(sum[:])))
}

const badReplyArgument = "ERR wrong number or type of arguments"

func errorReply(ls *lua.LState) int {
	given, ok := ls.Get(1).(lua.LString)
	if !ok || ls.GetTop() != 1 {
		return sandbox.Return(ls, errorTable(badReplyArgument))
	}
	code, message, hasCode := strings.Cut(strings.TrimPrefix(string(given), "-"), " ")
	if !hasCode {
		code, message = "ERR", code
	}
	return sandbox.Return(ls, errorTable(code+" "+strings.Trim(message, "\r\n")))
}

func statusReply(ls *lua.LState) int {
	if ls.GetTop() != 1 || ls.Get(1).Type() != lua.LTString {
		return sandbox.Return(ls, errorTable(badReplyArgument))
	}
	return sandbox.Return(ls, tagged("ok", ls.Get(1)))
}
