package script

import (
	"errors"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/internal/keyspace"
	"redrock/server/engine"
	"redrock/server/script/sandbox"
)

const (
	noSlot = -1
	// exactDigits lets a number reach a command unchanged.
	exactDigits = 17
)

// redisCall is redis.call, which throws an error reply, or redis.pcall.
func (r *runner) redisCall(throws bool) lua.LGFunction {
	return func(ls *lua.LState) int {
		var result lua.LValue
		failed := true
		if err := r.readArguments(ls); err != nil {
			result = errorTable(engine.ErrorText(err))
		} else {
			r.execute()
			reply := r.replies.Bytes()
			failed = len(reply) > 0 && reply[0] == '-'
			// Most writes answer with a status, whose table is dear and seldom used.
			if len(reply) > 0 && reply[0] == '+' && sandbox.ResultsIgnored(ls) {
				result = lua.LNil
			} else {
				result = readReply(reply)
			}
			r.replies.Truncate(0)
		}
		if failed && throws {
			sandbox.Throw(result)
		}
		return sandbox.Return(ls, result)
	}
}

// readArguments copies a Lua function's arguments to args.
func (r *runner) readArguments(ls *lua.LState) error {
	const longestNumber = 32
	count, size := ls.GetTop(), 0
	if count == 0 {
		return engine.Error("ERR Please specify at least one argument for this redis lib call")
	}
	for i := 1; i <= count; i++ {
		switch v := ls.Get(i).(type) {
		case lua.LString:
			size += len(v)
		case lua.LNumber:
			size += longestNumber
		default:
			return engine.Error("ERR Lua redis lib command arguments must be strings or integers")
		}
	}
	if size > cap(r.text) {
		sandbox.Of(ls).Afford(size)
		r.text = make([]byte, 0, size)
	}
	text := r.text
	r.args = r.args[:0]
	for i := 1; i <= count; i++ {
		start := len(text)
		if s, ok := ls.Get(i).(lua.LString); ok {
			text = append(text, s...)
		} else {
			text = sandbox.AppendNumber(text, float64(ls.Get(i).(lua.LNumber)), exactDigits)
		}
		r.args = append(r.args, text[start:len(text):len(text)])
	}
	return nil
}

func (r *runner) child(cmd *engine.Command) *engine.Call {
	child := r.call.Child(cmd, r.args, &r.replies)
	child.InScript, child.Withhold = true, r.withhold
	return child
}

// execute runs the command in args, and leaves its reply in replies.
func (r *runner) execute() {
	defer r.engine.CrashOnPanic() // or the fault would become a Lua error
	cmd := r.engine.Commands.Find(r.args)
	if cmd == nil {
		unknown := engine.Call{Engine: r.engine, Reply: &r.replies}
		unknown.ReplyError(engine.Error("ERR Unknown Redis command called from script"))
		return
	}
	child := r.child(cmd)
	if err := r.admitChild(child); err != nil {
		cmd.Stats.Rejected++
		child.ReplyError(err)
		return
	}
	r.wrote = r.wrote || cmd.Flags&engine.Write != 0
	_ = child.Execute() // the error is in the reply
}

func (r *runner) admitChild(c *engine.Call) error {
	e, cmd := r.engine, c.Command
	switch {
	case !cmd.Accepts(len(c.Args)):
		return engine.Error("ERR Wrong number of args calling Redis command from script")
	case cmd.Flags&engine.NoScript != 0 && !r.mayDebug(c):
		return engine.Error("ERR This Redis command is not allowed from script")
	}
	// A script that has written goes on, or half of it would be applied.
	var refusal error
	if !r.wrote && !c.Client.Trusted {
		if refusal = passGates(c, e.Hooks.Admit); errors.Is(refusal, errStale) {
			return refusal
		}
		if refusal == nil && cmd.Flags&engine.DenyOOM != 0 && r.program.flags&allowOOM == 0 {
			refusal = e.OutOfMemory()
		}
	}
	if err := c.Authorize(); err != nil {
		return err
	}
	if r.readOnly && cmd.Flags&(engine.Write|engine.MayReplicate) != 0 {
		return engine.Error("ERR Write commands are not allowed from read-only scripts.")
	}
	if refusal != nil || c.Client.Trusted {
		return refusal
	}
	if err := passGates(c, e.Hooks.Route); err != nil {
		return err
	}
	return r.checkSlot(c)
}

// scriptWordings replace the refusals that a script's caller could not act on.
var scriptWordings = []struct {
	prefix  string
	instead engine.Error
}{
	{"MASTERDOWN", errStale},
	{"CLUSTERDOWN The cluster is down and", "ERR Script attempted to execute a write command while the cluster is down and readonly"},
	{"CLUSTERDOWN The cluster is down", "ERR Script attempted to access a key while the cluster is down"},
	{"CLUSTERDOWN", errNonLocal}, {"MOVED", errNonLocal}, {"ASK", errNonLocal}, {"TRYAGAIN", errNonLocal}, {"CROSSSLOT", errNonLocal},
}

const (
	errStale    engine.Error = "ERR Can not execute the command on a stale replica"
	errNonLocal engine.Error = "ERR Script attempted to access a non local key in a cluster node"
)

func passGates(c *engine.Call, gates []engine.Gate) error {
	for _, gate := range gates {
		err := gate(c)
		if err == nil || errors.Is(err, engine.ErrPostpone) { // a script cannot wait
			continue
		}
		for _, wording := range scriptWordings {
			if strings.HasPrefix(engine.ErrorText(err), wording.prefix) {
				return wording.instead
			}
		}
		return err
	}
	return nil
}

// checkSlot keeps a script in a cluster to the slot of its first key.
func (r *runner) checkSlot(c *engine.Call) error {
	if !r.engine.Config.ClusterEnabled || r.program.flags&allowCrossSlot != 0 {
		return nil
	}
	for _, call := range []*engine.Call{r.call, c} {
		for _, key := range call.Keys() {
			slot := keyspace.Slot(call.Args[key.Index])
			if r.slot != noSlot && slot != r.slot {
				return engine.Error("ERR Script attempted to access keys that do not hash to the same slot")
			}
			r.slot = slot
		}
	}
	return nil
}
