// Package migrate is MIGRATE: it moves keys to another server while only its
// caller, and those who would change the same keys, wait.
//
// Callers hold the engine lock unless a function says otherwise.
package migrate

import (
	"crypto/tls"
	"math"
	"net"
	"time"

	"redrock/internal/resp"
	"redrock/server/engine"
)

const (
	keyArg       = 3
	firstOption  = 6
	keyFlags     = engine.RW | engine.Access | engine.Delete
	usualTimeout = time.Second
)

// mover is the state that all migrations share.
type mover struct {
	e      *engine.Engine
	secure func() *tls.Config
	idle   map[string]*target
	moving map[place]*migrant
}

// Install adds the command. Under tls-cluster, secure gives the configuration
// for reaching targets.
func Install(e *engine.Engine, secure func() *tls.Config) {
	m := &mover{e: e, secure: secure, idle: map[string]*target{}, moving: map[place]*migrant{}}
	listed := engine.KeySpecs{{Flags: keyFlags | engine.Incomplete, Index: -2, Keyword: "KEYS", Last: -1, Step: 1}}
	e.Register(engine.GroupGeneric, []engine.Command{{
		Name: "migrate", Arity: -6, Flags: engine.Write, ACL: engine.InDangerous,
		Keys: engine.Key(keyArg, keyFlags).And(listed), FindKeys: findKeys, Run: m.migrate,
		Summary: "Moves keys to another server.",
	}})
	e.Hooks.Route = append(e.Hooks.Route, m.holdWriters)
	e.Hooks.Modified = append(e.Hooks.Modified, m.modified)
	e.Hooks.Flushed = append(e.Hooks.Flushed, m.flushed)
	e.Hooks.Tick = append(e.Hooks.Tick, m.closeIdle)
	e.AddInfo("stats", func(info *engine.Info) { info.Count("migrate_cached_sockets", len(m.idle)) })
}

func findKeys(dst []engine.KeyRef, args [][]byte) []engine.KeyRef {
	for i := firstOption; i < len(args); i++ {
		switch {
		case engine.Is(args[i], "auth"):
			i++
		case engine.Is(args[i], "auth2"):
			i += 2
		case engine.Is(args[i], "keys"):
			for i++; i < len(args) && len(args[keyArg]) == 0; i++ {
				dst = append(dst, engine.KeyRef{Index: i, Flags: keyFlags})
			}
			return dst
		}
	}
	return append(dst, engine.KeyRef{Index: keyArg, Flags: keyFlags})
}

// options are the arguments other than keys, copied.
type options struct {
	address       string
	targetDB      int64
	timeout       time.Duration // for each read and write
	keep, replace bool
	login         []byte // an AUTH request, or nil
}

func parse(c *engine.Call) (o options, keys [][]byte, err error) {
	keys = c.Args[keyArg : keyArg+1]
	for i := firstOption; i < len(c.Args); i++ {
		switch left := len(c.Args) - i - 1; {
		case c.Is(i, "copy"):
			o.keep = true
		case c.Is(i, "replace"):
			o.replace = true
		case c.Is(i, "auth") && left >= 1:
			o.login = takeLogin(c, i+1, 1)
			i++
		case c.Is(i, "auth2") && left >= 2:
			o.login = takeLogin(c, i+1, 2)
			i += 2
		case !c.Is(i, "keys"):
			return o, nil, engine.ErrSyntax
		case len(c.Args[keyArg]) != 0:
			return o, nil, engine.Error("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string")
		default:
			keys, i = c.Args[i+1:], len(c.Args)
		}
	}
	millis, err := c.Int(5)
	if err != nil {
		return o, nil, err
	}
	o.address, o.timeout = net.JoinHostPort(string(c.Args[1]), string(c.Args[2])), usualTimeout
	if millis > 0 {
		o.timeout = time.Duration(min(millis, math.MaxInt32)) * time.Millisecond
	}
	o.targetDB, err = c.Int(4)
	return o, keys, err
}

func takeLogin(c *engine.Call, first, words int) []byte {
	request := resp.AppendCommand(nil, append([][]byte{[]byte("AUTH")}, c.Args[first:first+words]...)...)
	for i := range words {
		c.Redact(first + i)
	}
	return request
}

func (m *mover) migrate(c *engine.Call) error {
	o, keys, err := parse(c)
	if err != nil {
		return err
	}
	j := m.newJob(c, o, keys)
	if len(j.pending) == 0 {
		c.Reply.Status("NOKEY")
		return nil
	}
	if c.CanWait() {
		m.start(j, c)
		return nil
	}
	err = j.run(inPlace{c})
	m.keep(j.target)
	if err == nil {
		c.Reply.OK()
	}
	return err
}
