package script

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"redrock/internal/glob"
	"redrock/internal/resp"
	"redrock/rdb"
	"redrock/server/engine"
)

const engineName = "LUA"

func (l *Libraries) commands() []engine.Command {
	const (
		asks    = engine.NoScript
		changes = asks | engine.Write
		adds    = changes | engine.DenyOOM
	)
	return append(caller("fcall", "Calls a library's function", l.callFlags, l.call), []engine.Command{
		{Name: "function|load", Arity: -3, Flags: adds, Run: l.load, Syntax: "[REPLACE] function-code", Summary: "Adds a library from its source."},
		{Name: "function|delete", Arity: 3, Flags: changes, Run: l.delete, Syntax: "library-name", Summary: "Removes a library."},
		{Name: "function|flush", Arity: -2, Flags: changes, Run: l.flush, Syntax: "[ASYNC | SYNC]", Summary: "Removes all libraries."},
		{Name: "function|list", Arity: -2, Flags: asks, Run: l.list, Syntax: "[LIBRARYNAME pattern] [WITHCODE]", Summary: "Describes the libraries."},
		{Name: "function|dump", Arity: 2, Flags: asks, Run: l.dump, Summary: "Serialises all libraries."},
		{
			Name: "function|restore", Arity: -3, Flags: adds, Run: l.restoreDump,
			Syntax: "serialized-value [FLUSH | APPEND | REPLACE]", Summary: "Adds libraries from the output of FUNCTION DUMP.",
		},
		{Name: "function|stats", Arity: 2, Flags: asks | engine.AllowBusy, Run: l.stats, Summary: "Shows the running function and counts the libraries."},
		{
			Name: "function|kill", Arity: 2, Flags: asks | engine.AllowBusy, Run: l.runner.kill(errBusyFunction),
			Summary: "Stops the running function, if it has not written.",
		},
	}...)
}

func (l *Libraries) find(name []byte) *program {
	f := l.functions[string(name)]
	if f == nil {
		f = l.functions[string(bytes.ToLower(name))]
	}
	if f == nil {
		return nil
	}
	return &f.program
}

func (l *Libraries) callFlags(c *engine.Call) engine.Flags { return l.find(c.Args[1]).flagsFor(c) }

func (l *Libraries) call(c *engine.Call) error {
	p := l.find(c.Args[1])
	if p == nil {
		return engine.Error("ERR Function not found")
	}
	keys, args, err := splitKeys(c, engine.Error("ERR Bad number of keys provided"))
	if err != nil {
		return err
	}
	return l.runner.run(c, p, stringList(keys), stringList(args))
}

// changed follows a command that has changed the libraries.
func (l *Libraries) changed(c *engine.Call) {
	l.recount()
	c.Dirty(1)
}

func (l *Libraries) load(c *engine.Call) error {
	last := len(c.Args) - 1
	for _, option := range c.Args[2:last] {
		if !engine.Is(option, "replace") {
			return engine.Errorf("ERR Unknown option given: %s", string(option))
		}
	}
	var timeout time.Duration
	if !c.Client.Trusted {
		timeout = loadTimeout
	}
	lib, err := l.loadInto(l.catalog, c.Args[last], last > 2, timeout)
	if err != nil {
		return err
	}
	l.changed(c)
	c.Reply.BulkString(lib.name)
	return nil
}

func (l *Libraries) delete(c *engine.Call) error {
	lib := l.byName[string(c.Args[2])]
	if lib == nil {
		return engine.Error("ERR Library not found")
	}
	l.remove(lib)
	l.changed(c)
	c.Reply.OK()
	return nil
}

func (l *Libraries) flush(c *engine.Call) error {
	if len(c.Args) > 3 {
		return c.BadSubcommand()
	}
	if err := checkFlushMode(c, "FUNCTION FLUSH only supports"); err != nil {
		return err
	}
	l.catalog = newCatalog()
	l.changed(c)
	c.Reply.OK()
	return nil
}

func (l *Libraries) dump(c *engine.Call) error {
	c.Reply.Bulk(rdb.FunctionsPayload(l.Code(), c.Engine.Config.RDBCompression))
	return nil
}

func (l *Libraries) restoreDump(c *engine.Call) error {
	if len(c.Args) > 4 {
		return c.BadSubcommand()
	}
	policy := appendNew
	switch {
	case c.Is(3, "flush"):
		policy = flushAll
	case c.Is(3, "replace"):
		policy = replaceSame
	case len(c.Args) == 4 && !c.Is(3, "append"):
		return engine.Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	body, err := rdb.OpenPayload(c.Args[2], true)
	if err != nil {
		return err
	}
	code, err := rdb.ParseFunctions(body)
	if errors.Is(err, rdb.ErrNotFunction) {
		return rdb.ErrNotFunction
	}
	if err == nil {
		err = l.restore(code, policy)
	}
	if err != nil {
		return err
	}
	l.changed(c)
	c.Reply.OK()
	return nil
}

func (l *Libraries) list(c *engine.Call) error {
	libraries, withCode, filtered := l.sorted(), false, false
	for i := 2; i < len(c.Args); i++ {
		switch {
		case !withCode && c.Is(i, "withcode"):
			withCode = true
		case filtered || !c.Is(i, "libraryname"):
			return engine.Errorf("ERR Unknown argument %s", string(c.Args[i]))
		case i+1 == len(c.Args):
			return engine.Error("ERR library name argument was not given")
		default:
			i, filtered = i+1, true
			libraries = slices.DeleteFunc(libraries, func(lib *library) bool { return !glob.Match(c.Args[i], []byte(lib.name), true) })
		}
	}
	c.Reply.Array(len(libraries))
	for _, lib := range libraries {
		lib.describe(c.Reply, withCode)
	}
	return nil
}

func writeStrings(w *resp.Writer, texts ...string) {
	for _, text := range texts {
		w.BulkString(text)
	}
}

func (lib *library) describe(w *resp.Writer, withCode bool) {
	if withCode {
		w.Map(4)
	} else {
		w.Map(3)
	}
	writeStrings(w, "library_name", lib.name, "engine", engineName, "functions")
	w.Array(len(lib.functions))
	for _, f := range lib.functions {
		w.Map(3)
		writeStrings(w, "name", f.name, "description")
		if f.description == nil {
			w.Null()
		} else {
			w.BulkString(*f.description)
		}
		w.BulkString("flags")
		names := f.flags.names()
		w.Set(len(names))
		for _, name := range names {
			w.Status(name)
		}
	}
	if withCode {
		writeStrings(w, "library_code", string(lib.code))
	}
}

func (l *Libraries) stats(c *engine.Call) error {
	r, w := l.runner, c.Reply
	if r.call != nil && r.program.busy != errBusyFunction {
		return r.program.busy
	}
	w.Map(2)
	w.BulkString("running_script")
	if r.call == nil {
		w.Null()
	} else {
		w.Map(3)
		writeStrings(w, "name", r.program.name, "command")
		w.Array(len(r.call.Args))
		for _, arg := range r.call.Args {
			w.Bulk(arg)
		}
		w.BulkString("duration_ms")
		w.Int(time.Now().UnixMilli() - r.call.Now())
	}
	w.BulkString("engines")
	w.Map(1)
	w.BulkString(engineName)
	w.Map(2)
	w.BulkString("libraries_count")
	w.Count(len(l.byName))
	w.BulkString("functions_count")
	w.Count(len(l.functions))
	return nil
}
