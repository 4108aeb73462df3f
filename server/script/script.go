// Package script runs Lua: EVAL and its cache of scripts, and the libraries of
// FUNCTION. Its sub-packages are the interpreter's sandbox and the Lua libraries.
//
// Everything runs under the engine lock.
package script

import (
	"redrock/evict"
	"redrock/server/engine"
	"redrock/server/script/sandbox"
)

// Install joins scripting to the engine. It returns the function libraries, for
// those who save and load them.
func Install(e *engine.Engine) *Libraries {
	r := newRunner(e)
	cache, libraries := newCache(r), newLibraries(r)
	e.Register(engine.GroupScripting, cache.commands())
	e.Register(engine.GroupScripting, libraries.commands())
	e.RegisterDebug(r.debugCommand())
	e.AddInfo("memory", func(info *engine.Info) { describeMemory(info, cache, libraries) })
	return libraries
}

// footprint is the memory of some scripts, which the tier is told of.
type footprint struct{ source, compiled int64 }

func (f *footprint) add(e *engine.Engine, other footprint, times int64) {
	f.source += other.source * times
	f.compiled += other.compiled * times
	e.Tier.Charge(evict.ForScripts, (other.source+other.compiled)*times)
}

func describeMemory(info *engine.Info, c *cache, l *Libraries) {
	evalVM, functionVM := sandbox.BaseSize+c.size.compiled, sandbox.BaseSize+l.size.compiled
	info.Int("used_memory_lua", evalVM)
	info.Int("used_memory_vm_eval", evalVM)
	info.Text("used_memory_lua_human", engine.HumanBytes(evalVM))
	info.Int("used_memory_scripts_eval", c.size.source)
	info.Count("number_of_cached_scripts", len(c.scripts))
	info.Count("number_of_functions", len(l.functions))
	info.Count("number_of_libraries", len(l.byName))
	info.Int("used_memory_vm_functions", functionVM)
	info.Int("used_memory_vm_total", evalVM+functionVM)
	info.Text("used_memory_vm_total_human", engine.HumanBytes(evalVM+functionVM))
	info.Int("used_memory_functions", l.size.source)
}

// caller declares a command that runs a script, and its read-only twin.
func caller(name, summary string, flagsFor func(*engine.Call) engine.Flags, run func(*engine.Call) error) []engine.Command {
	writing := engine.Command{
		Name: name, Arity: -3, Flags: engine.NoScript | engine.Stale | engine.SkipMonitor | engine.NoMandatoryKeys,
		Needs: engine.Values, FlagsFor: flagsFor, Run: run,
	}
	reading := writing
	writing.Flags |= engine.MayReplicate
	writing.Keys, writing.Summary = engine.CountedKeys(2, engine.RW|engine.Access|engine.Update), summary+"."
	reading.Name += "_ro"
	reading.Flags |= engine.ReadOnly
	reading.Keys, reading.Summary = engine.CountedKeys(2, engine.RO|engine.Access), summary+" that does not write."
	return []engine.Command{writing, reading}
}

// splitKeys returns the keys and the other arguments of a call.
func splitKeys(c *engine.Call, notNumber error) (keys, args [][]byte, err error) {
	n, err := c.Int(2)
	switch rest := c.Args[3:]; {
	case err != nil:
		return nil, nil, notNumber
	case n > int64(len(rest)):
		return nil, nil, engine.Error("ERR Number of keys can't be greater than number of args")
	case n < 0:
		return nil, nil, engine.Error("ERR Number of keys can't be negative")
	default:
		return rest[:n], rest[n:], nil
	}
}

// checkFlushMode accepts SYNC and ASYNC, which are the same here: the collector
// frees scripts in the background.
func checkFlushMode(c *engine.Call, container string) error {
	if len(c.Args) == 2 || len(c.Args) == 3 && (c.Is(2, "sync") || c.Is(2, "async")) {
		return nil
	}
	return engine.Errorf("ERR %s SYNC|ASYNC option", container)
}
