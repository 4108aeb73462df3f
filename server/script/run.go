package script

import (
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"
	"go.uber.org/zap"

	"redrock/internal/resp"
	"redrock/server/engine"
	"redrock/server/script/sandbox"
	"redrock/server/script/stdlib"
)

const (
	errBusyScript   engine.Error = "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
	errBusyFunction engine.Error = "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE."
	minHeapLimit                 = 64 << 20
)

// program is a cached script or a library's function.
type program struct {
	name  string
	fn    *lua.LFunction
	flags flags
	vm    *sandbox.VM
	busy  engine.Error // what others are told when it is slow
}

// flagsFor is the FlagsFor of a command that names a program, which may be nil.
func (p *program) flagsFor(c *engine.Call) engine.Flags {
	if p == nil {
		return c.Command.Flags
	}
	return p.flags.forCommand(c.Command)
}

// runner runs one program at a time.
type runner struct {
	engine *engine.Engine
	watch  func(time.Duration)
	running
	debugAllowed bool

	// These carry one nested command, and are kept for the next.
	args    [][]byte
	text    []byte
	replies resp.Writer
}

// running is the state of the present run.
type running struct {
	call     *engine.Call // nil between runs
	program  *program
	readOnly bool
	wrote    bool
	killed   bool
	slot     int
	withhold engine.Audience
}

func newRunner(e *engine.Engine) *runner {
	r := &runner{engine: e}
	r.watch = r.serveOthers
	return r
}

func (r *runner) limits(watch func(time.Duration)) sandbox.Limits {
	longest := min(r.engine.Config.ProtoMaxBulkLen, 1<<40)
	return sandbox.Limits{String: longest, Heap: max(2*longest, minHeapLimit), Watch: watch}
}

// admit refuses what the engine's gates cannot know of, or could not when the
// call was queued.
func (r *runner) admit(c *engine.Call, f flags) error {
	switch {
	case f&undeclared != 0:
		return nil
	case f&noCluster != 0 && r.engine.Config.ClusterEnabled:
		return engine.Error("ERR Can not run script on cluster, 'no-cluster' flag is set.")
	case f&noWrites == 0 && c.Command.Flags&engine.ReadOnly != 0:
		return engine.Error("ERR Can not execute a script with write flag using *_ro command.")
	case f&(noWrites|allowOOM) == 0 && !c.Client.Trusted && r.engine.OutOfMemory() != nil:
		return engine.Error("OOM allow-oom flag is not set on the script, can not run it when used memory > 'maxmemory'")
	}
	return nil
}

// run calls a program and writes its reply.
func (r *runner) run(c *engine.Call, p *program, args ...lua.LValue) error {
	if err := r.admit(c, p.flags); err != nil {
		return err
	}
	r.running = running{call: c, program: p, slot: noSlot, readOnly: p.flags&noWrites != 0 || c.Command.Flags&engine.ReadOnly != 0}
	r.replies.RESP3 = false
	db, limits := c.Client.DB, r.limits(r.watch)
	p.vm.Begin(limits)
	ls := p.vm.Enter()
	ls.Push(p.fn)
	sandbox.Return(ls, args...)
	failure := p.vm.Try(ls)
	c.Client.DB = db
	reply := replier{call: c, vm: p.vm, booleans: r.replies.RESP3, end: int64(c.Reply.Len()) + limits.Heap}
	if failure == nil {
		reply.value(ls.Get(1), 0)
	} else {
		text, counted := describeThrown(failure.Thrown)
		if failure.Chunk != "" {
			text = fmt.Sprintf("%s script: %s, on %s:%d.", text, p.name, failure.Chunk, failure.Line)
		}
		reply.fail(text, counted)
	}
	p.vm.Leave()
	r.finish()
	return reply.err
}

func (r *runner) finish() {
	const keptBytes = 64 << 10
	e := r.engine
	if e.Busy != nil {
		e.Busy = nil
		e.RetryPostponed()
	}
	if r.replies.Reset(); cap(r.text) > keptBytes {
		r.text, r.args = nil, nil
	}
	r.running = running{}
}

// describeThrown returns the error reply for what a script has thrown, and
// whether INFO errorstats has counted it.
func describeThrown(thrown lua.LValue) (text string, counted bool) {
	t, isTable := thrown.(*lua.LTable)
	if !isTable {
		return "ERR " + stdlib.Describe(thrown), false
	}
	text, ok := sandbox.ToString(t.RawGetString("err"))
	if !ok {
		text = "ERR unknown error"
	}
	return text, t.RawGetString(countedField) == lua.LTrue
}

// serveOthers answers other clients, once a script has run for too long.
func (r *runner) serveOthers(elapsed time.Duration) {
	e, p := r.engine, r.program
	if e.Busy == nil {
		if threshold := int64(e.Config.BusyReplyThreshold); threshold == 0 || elapsed.Milliseconds() < threshold {
			return
		}
		e.Log.Warn("Slow script detected: other clients are refused until it ends or is killed",
			zap.String("script", p.name), zap.Duration("running", elapsed))
		e.Busy = p.busy
	}
	r.call.Client.Pump()
	if r.killed {
		e.Log.Warn("Script killed by user", zap.String("script", p.name))
		p.vm.Abort(errorTable("ERR Script killed by user with SCRIPT KILL..."))
	}
}

// kill is SCRIPT KILL or FUNCTION KILL, for the programs that are busy so.
func (r *runner) kill(busy engine.Error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		switch {
		case r.call == nil:
			return engine.Error("NOTBUSY No scripts in execution right now.")
		case r.call.Client.Trusted:
			return engine.Error("UNKILLABLE The busy script was sent by a master instance in the context of replication and cannot be killed.")
		case r.wrote:
			return engine.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
				"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
		case r.program.busy != busy:
			return r.program.busy
		}
		r.killed = true
		c.Reply.OK()
		return nil
	}
}
