package script

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"slices"

	"redrock/server/engine"
	"redrock/server/script/sandbox"
)

const (
	errNoScript engine.Error = "NOSCRIPT No matching script. Please use EVAL."
	nameLength               = 2 * sha1.Size
)

// cache is the scripts of EVAL and SCRIPT LOAD, compiled.
type cache struct {
	runner     *runner
	vm         *sandbox.VM
	scripts    map[string]*program // by SHA-1, in lower case
	keys, args globalList
	size       footprint
}

func newCache(r *runner) *cache {
	s := &cache{runner: r}
	s.reset()
	return s
}

func (s *cache) reset() {
	s.size.add(s.runner.engine, s.size, -1)
	s.vm, s.scripts = s.runner.newVM(evalAPI), map[string]*program{}
	s.keys, s.args = newGlobalList(s.vm, "KEYS"), newGlobalList(s.vm, "ARGV")
}

func (s *cache) commands() []engine.Command {
	return slices.Concat(
		caller("eval", "Runs a Lua script", evalFlags, s.eval),
		caller("evalsha", "Runs a cached script", s.evalSHAFlags, s.evalSHA),
		[]engine.Command{
			{Name: "script|load", Arity: 3, Flags: engine.NoScript | engine.Stale, Run: s.load, Syntax: "script", Summary: "Caches a script."},
			{Name: "script|exists", Arity: -3, Flags: engine.NoScript, Run: s.exists, Syntax: "sha1 [sha1 ...]", Summary: "Tells which scripts are cached."},
			{Name: "script|flush", Arity: -2, Flags: engine.NoScript, Run: s.flush, Syntax: "[ASYNC | SYNC]", Summary: "Empties the cache."},
			{
				Name: "script|kill", Arity: 2, Flags: engine.NoScript | engine.AllowBusy, Run: s.runner.kill(errBusyScript),
				Summary: "Stops the running script, if it has not written.",
			},
			{Name: "script|debug", Arity: 3, Flags: engine.NoScript, Run: debug, Syntax: "NO", Summary: "Confirms that scripts are not debugged."},
		})
}

func (s *cache) find(sha []byte) *program {
	if p := s.scripts[string(sha)]; p != nil || len(sha) != nameLength {
		return p
	}
	return s.scripts[string(bytes.ToLower(sha))]
}

func (s *cache) compile(body []byte) (*program, error) {
	sum := sha1.Sum(body)
	name := hex.AppendEncode(make([]byte, 0, nameLength), sum[:])
	if p := s.scripts[string(name)]; p != nil {
		return p, nil
	}
	declared, source, err := parseShebang(body)
	if err != nil {
		return nil, err
	}
	fn, size, err := s.vm.Compile(string(source), "@user_script")
	if err != nil {
		return nil, engine.Error("ERR Error compiling script (new function): " + err.Error())
	}
	s.vm.Bind(fn)
	const entryBytes = 160
	p := &program{name: string(name), fn: fn, flags: declared, vm: s.vm, busy: errBusyScript}
	s.scripts[p.name] = p
	s.size.add(s.runner.engine, footprint{entryBytes, size}, 1)
	return p, nil
}

func evalFlags(c *engine.Call) engine.Flags {
	if declared, _, err := parseShebang(c.Args[1]); err == nil {
		return declared.forCommand(c.Command)
	}
	return c.Command.Flags
}

func (s *cache) evalSHAFlags(c *engine.Call) engine.Flags { return s.find(c.Args[1]).flagsFor(c) }

func (s *cache) eval(c *engine.Call) error {
	keys, args, err := splitKeys(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	p, err := s.compile(c.Args[1])
	if err != nil {
		return err
	}
	return s.run(c, p, keys, args)
}

func (s *cache) evalSHA(c *engine.Call) error {
	if len(c.Args[1]) != nameLength {
		return errNoScript
	}
	keys, args, err := splitKeys(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	p := s.find(c.Args[1])
	if p == nil {
		return errNoScript
	}
	return s.run(c, p, keys, args)
}

func (s *cache) run(c *engine.Call, p *program, keys, args [][]byte) error {
	setStrings(s.keys.table, keys)
	setStrings(s.args.table, args)
	err := s.runner.run(c, p)
	s.keys.clear()
	s.args.clear()
	return err
}

func (s *cache) load(c *engine.Call) error {
	p, err := s.compile(c.Args[2])
	if err == nil {
		c.Reply.BulkString(p.name)
	}
	return err
}

func (s *cache) exists(c *engine.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Reply.Flag(s.find(sha) != nil)
	}
	return nil
}

func (s *cache) flush(c *engine.Call) error {
	if err := checkFlushMode(c, "SCRIPT FLUSH only support"); err != nil {
		return err
	}
	if c.Is(2, "async") {
		c.Engine.Stats.LazyFreed += int64(len(s.scripts))
	}
	s.reset()
	c.Reply.OK()
	return nil
}

func debug(c *engine.Call) error {
	switch {
	case c.Client.InMulti():
		return engine.Error("ERR SCRIPT DEBUG must be called outside a pipeline")
	case c.Is(2, "yes") || c.Is(2, "sync"):
		return engine.Error("ERR this server has no Lua debugger: SCRIPT DEBUG takes only NO")
	case !c.Is(2, "no"):
		return engine.Error("ERR Use SCRIPT DEBUG YES/SYNC/NO")
	}
	c.Reply.OK()
	return nil
}
