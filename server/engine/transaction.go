package engine

import (
	"slices"
	"strings"

	"redrock/internal/keyspace"
	"redrock/internal/spill"
)

// watchBytes is the memory of a watched key, beside its name.
const watchBytes = 128

type dbKey struct {
	db   int
	name string
}

type queued struct {
	cmd  *Command
	args [][]byte
}

type transaction struct {
	open     bool
	failed   bool // a command was refused
	spoilt   bool // a watched key changed
	commands []queued
	bytes    int
	blobs    []*spill.Blob
	diverted int64 // the bytes of blobs
	anyFlags Flags // that some command has
	allFlags Flags // that every command has
	// watched says of each key whether it had expired when WATCH ran: its
	// removal is then no change.
	watched map[dbKey]bool
}

func (e *Engine) registerTransactions() {
	const flags = NoScript | Loading | Stale | Fast | AllowBusy
	e.Register(GroupTransactions, []Command{
		{Name: "multi", Arity: 1, Flags: flags | Immediate, Run: multi, Summary: "Starts queueing commands for EXEC."},
		{Name: "discard", Arity: 1, Flags: flags | Immediate, Run: discard, Summary: "Drops the queued commands."},
		{
			Name: "exec", Arity: 1, Flags: NoScript | Loading | Stale | SkipSlowlog | Immediate,
			FlagsFor: execFlags, Needs: execNeeds, Run: exec, Summary: "Runs the queued commands as one.",
		},
		{
			Name: "watch", Arity: -2, Flags: flags | Immediate, Keys: KeyRange(1, -1, 1, RO), Run: watch,
			Summary: "Makes the next EXEC depend on these keys staying unchanged.",
		},
		{Name: "unwatch", Arity: 1, Flags: flags, Run: unwatch, Summary: "Stops watching all keys."},
	})
}

// InMulti reports whether the client is queueing commands, or running them.
func (cl *Client) InMulti() bool { return cl.tx.open }

// Queued yields the commands that wait for EXEC.
func (cl *Client) Queued(yield func(*Command, [][]byte) bool) {
	for _, q := range cl.tx.commands {
		if !yield(q.cmd, q.args) {
			return
		}
	}
}

// QueuedSize returns the number and the memory of the commands that wait for EXEC.
func (cl *Client) QueuedSize() (commands, bytes int) { return len(cl.tx.commands), cl.tx.bytes }

// WatchSpoilt reports whether a watched key has changed.
func (cl *Client) WatchSpoilt() bool { return cl.tx.spoilt }

// CloneArgs copies a request, to keep it past its command.
func CloneArgs(args [][]byte) (copied [][]byte, bytes int) {
	for _, arg := range args {
		bytes += len(arg)
	}
	text := make([]byte, 0, bytes)
	copied = make([][]byte, len(args))
	for i, arg := range args {
		text = append(text, arg...)
		copied[i] = text[len(text)-len(arg) : len(text) : len(text)]
	}
	const sliceBytes = 24
	return copied, bytes + sliceBytes*(len(args)+1)
}

func (cl *Client) queue(c *Call) {
	tx := &cl.tx
	if !tx.failed && !tx.spoilt {
		args, bytes := tx.keep(c)
		tx.commands = append(tx.commands, queued{c.Command, args})
		tx.bytes += bytes
		tx.anyFlags |= c.Flags
		tx.allFlags &= c.Flags
		cl.Charge(bytes)
	}
	cl.lastErr = nil
	c.Reply.Status("QUEUED")
}

// keep is CloneArgs, but holds an argument that is in a file instead of copying it.
func (tx *transaction) keep(c *Call) (args [][]byte, bytes int) {
	blob := c.Blob()
	if blob == nil {
		return CloneArgs(c.Args)
	}
	blob.Retain()
	tx.blobs, tx.diverted = append(tx.blobs, blob), tx.diverted+blob.Len()
	args = slices.Clone(c.Args)
	args[c.Command.BlobArg] = nil
	args, bytes = CloneArgs(args)
	args[c.Command.BlobArg] = blob.Bytes()
	return args, bytes
}

func (cl *Client) endTransaction() {
	for _, blob := range cl.tx.blobs {
		blob.Release()
	}
	cl.unwatch()
	cl.Charge(-cl.tx.bytes)
	cl.tx = transaction{}
}

func multi(c *Call) error {
	tx := &c.Client.tx
	if tx.open {
		return Error("ERR MULTI calls can not be nested")
	}
	tx.open, tx.allFlags = true, ^Flags(0)
	c.Reply.OK()
	return nil
}

func discard(c *Call) error {
	if !c.Client.tx.open {
		return Error("ERR DISCARD without MULTI")
	}
	c.Client.endTransaction()
	c.Reply.OK()
	return nil
}

func execFlags(c *Call) Flags {
	tx, flags := &c.Client.tx, c.Command.Flags
	if tx.open {
		flags |= tx.anyFlags & (Write | ReadOnly | DenyOOM | MayReplicate | NoAsyncLoading)
		flags &^= (Loading | Stale) &^ tx.allFlags
	}
	return flags
}

func execNeeds(p *Plan) {
	if p.ahead > 0 {
		return // its commands are ahead of it in the pipeline, and have been seen
	}
	for _, q := range p.Client.tx.commands {
		if p.full() {
			return
		}
		p.add(q.cmd, q.args)
	}
}

func withoutERR(text string) string { return strings.TrimPrefix(text, "ERR ") }

func exec(c *Call) error {
	cl := c.Client
	if !cl.tx.open {
		return Error("ERR EXEC without MULTI")
	}
	defer cl.endTransaction()
	switch {
	case cl.tx.failed:
		return Error("EXECABORT Transaction discarded because of previous errors.")
	case cl.tx.spoilt || cl.watchedKeyExpired():
		c.Reply.NullArray()
		return nil
	}
	cl.unwatch()
	commands := cl.tx.commands
	c.Reply.Array(len(commands))
	for _, q := range commands {
		child := c.Child(q.cmd, q.args, c.Reply)
		if err := child.Authorize(); err != nil {
			c.ReplyError(err)
		} else {
			_ = child.Execute() // the error is this command's element of the reply
		}
	}
	return nil
}

func watch(c *Call) error {
	e, tx := c.Engine, &c.Client.tx
	if tx.open {
		return Error("ERR WATCH inside MULTI is not allowed")
	}
	if tx.watched == nil {
		tx.watched = map[dbKey]bool{}
	}
	for _, name := range c.Args[1:] {
		key := dbKey{c.Client.DB, string(name)}
		if _, already := tx.watched[key]; !already {
			tx.watched[key] = e.isExpired(c.DB().Find(e.Keyspace.Key(name)))
			e.watchers[key] = append(e.watchers[key], c.Client)
			c.Client.Charge(watchBytes + len(name))
		}
	}
	c.Reply.OK()
	return nil
}

func unwatch(c *Call) error {
	c.Client.unwatch()
	c.Reply.OK()
	return nil
}

func (cl *Client) unwatch() {
	e := cl.engine
	for key := range cl.tx.watched {
		cl.Charge(-watchBytes - len(key.name))
		if others := slices.DeleteFunc(e.watchers[key], func(w *Client) bool { return w == cl }); len(others) > 0 {
			e.watchers[key] = others
		} else {
			delete(e.watchers, key)
		}
	}
	cl.tx.watched, cl.tx.spoilt = nil, false
}

func (e *Engine) isExpired(entry keyspace.Entry) bool { return entry.Exists() && entry.Expired(e.now) }

func (cl *Client) watchedKeyExpired() bool {
	ks := cl.engine.Keyspace
	for key, wasExpired := range cl.tx.watched {
		if !wasExpired && cl.engine.isExpired(ks.DB(key.db).Find(ks.Key([]byte(key.name)))) {
			return true
		}
	}
	return false
}

func (e *Engine) touchWatchers(db int, name []byte) {
	for _, cl := range e.watchers[dbKey{db, string(name)}] {
		key := dbKey{db, string(name)}
		if cl.tx.watched[key] && !e.Keyspace.DB(db).Find(e.Keyspace.Key(name)).Exists() {
			cl.tx.watched[key] = false
		} else {
			cl.tx.spoilt = true
		}
	}
}

// watchedKeyReplaced follows a flush or a swap. A key that was missing or
// expired, and still is, has not changed.
func (cl *Client) watchedKeyReplaced(key dbKey, was, now keyspace.Entry) {
	nowExpired := cl.engine.isExpired(now)
	if (cl.tx.watched[key] || !was.Exists()) && (!now.Exists() || nowExpired) {
		cl.tx.watched[key] = nowExpired
	} else {
		cl.tx.spoilt = true
	}
}
