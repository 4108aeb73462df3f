package command

import (
	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/server/engine"
)

func keyCommands() []engine.Command {
	removes, looks := engine.KeyRange(1, -1, 1, rm|deletes), engine.KeyRange(1, -1, 1, ro)
	source := engine.Key(1, rw|accesses|deletes)
	return []engine.Command{
		{Name: "del", Arity: -2, Flags: write, Keys: removes, Run: del, Summary: "Deletes keys."},
		{Name: "unlink", Arity: -2, Flags: write | fast, Keys: removes, Run: unlink, Summary: "Deletes keys, as DEL does."},
		{
			Name: "exists", Arity: -2, Flags: readOnly | fast, Keys: looks,
			Run: func(c *Call) error { return touch(c.Quietly()) }, Summary: "Counts the keys that exist.",
		},
		{Name: "touch", Arity: -2, Flags: readOnly | fast, Keys: looks, Run: touch, Summary: "Marks keys as used."},
		{Name: "type", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: typeOf, Summary: "Returns the type of a value."},
		{
			Name: "rename", Arity: 3, Flags: write, Keys: source.And(engine.Key(2, ow|updates)), Run: rename,
			Summary: "Renames a key, in place of any other.",
		},
		{
			Name: "renamenx", Arity: 3, Flags: write | fast, Keys: source.And(engine.Key(2, ow|inserts)), Run: renamenx,
			Summary: "Renames a key if the new name is free.",
		},
		{
			Name: "move", Arity: 3, Flags: write | fast, Keys: engine.Key(1, rw|accesses|updates), Run: move,
			Summary: "Moves a key to another database.",
		},
		{
			Name: "copy", Arity: -3, Flags: write | denyOOM, Keys: engine.Key(1, ro|accesses).And(engine.Key(2, ow|updates)), Run: copyKey,
			Summary: "Copies a value to another key.",
		},
		{Name: "randomkey", Arity: 1, Flags: readOnly, Run: randomkey, Summary: "Returns any key."},
	}
}

func del(c *Call) error {
	deleted := 0
	for _, key := range c.Args[1:] {
		if c.Delete(key) {
			deleted++
		}
	}
	c.Reply.Count(deleted)
	return nil
}

// unlink differs from del only in what it counts: the collector frees every
// large value in the background.
func unlink(c *Call) error {
	ks := c.Engine.Keyspace
	for _, key := range c.Args[1:] {
		if entry := c.DB().Find(ks.Key(key)); entry.Exists() && entry.Boxed() &&
			entry.Type() != value.TypeString && hasManyPieces(ks.Value(entry).Object) {
			c.Engine.Stats.LazyFreed++
		}
	}
	return del(c)
}

func hasManyPieces(object value.Object) bool {
	const many = 64
	parted, ok := object.(value.Parted)
	if !ok || value.AsCollection(&value.Value{Object: object}, nil).Paged() {
		return object != nil && object.Len() > many
	}
	pieces := 0
	parted.EachPart(func(part.Ref) bool {
		pieces++
		return pieces <= many
	})
	return pieces > many
}

func touch(c *Call) error {
	found := 0
	for _, key := range c.Args[1:] {
		if c.Peek(key).Exists() {
			found++
		}
	}
	c.Reply.Count(found)
	return nil
}

func typeOf(c *Call) error {
	typ := value.None
	if entry := c.Quietly().Peek(c.Args[1]); entry.Exists() {
		typ = entry.Type()
	}
	c.Reply.Status(typ.String())
	return nil
}

// place gives a name in some database the value and expiry of an entry, without
// reading either, and reports whether it could.
func place(c *Call, entry keyspace.Entry, db int, name []byte, replace bool) bool {
	if c.PeekToWrite(db, name).Exists() {
		if !replace {
			return false
		}
		c.DeleteQuietly(db, name)
	}
	ks := c.Engine.Keyspace
	ks.DB(db).Copy(ks.Key(name), entry)
	c.Engine.Notify(db, name, conf.EventNew, "new")
	return true
}

// relocate moves the first key, and reports whether it could.
func relocate(c *Call, entry keyspace.Entry, db int, name []byte, replace bool, fromEvent, toEvent string) bool {
	if !place(c, entry, db, name, replace) {
		return false
	}
	c.DeleteQuietly(c.Client.DB, c.Args[1])
	c.Announce(c.Client.DB, c.Args[1], conf.EventGeneric, fromEvent)
	c.Announce(db, name, conf.EventGeneric, toEvent)
	c.Uncount()
	return true
}

func renameKey(c *Call, replace bool) (renamed bool, err error) {
	db := c.Client.DB
	entry := c.PeekToWrite(db, c.Args[1])
	if !entry.Exists() {
		return false, engine.ErrNoSuchKey
	}
	return string(c.Args[1]) != string(c.Args[2]) && relocate(c, entry, db, c.Args[2], replace, "rename_from", "rename_to"), nil
}

func rename(c *Call) error {
	_, err := renameKey(c, true)
	c.Reply.OK()
	return err
}

func renamenx(c *Call) error {
	renamed, err := renameKey(c, false)
	c.Reply.Flag(renamed)
	return err
}

func move(c *Call) error {
	if c.Engine.Config.ClusterEnabled {
		return engine.Error("ERR MOVE is not allowed in cluster mode")
	}
	db, err := c.DBNumber(2)
	if err != nil {
		return err
	}
	if db == c.Client.DB {
		return engine.ErrSameObject
	}
	entry := c.PeekToWrite(c.Client.DB, c.Args[1])
	c.Reply.Flag(entry.Exists() && relocate(c, entry, db, c.Args[1], false, "move_from", "move_to"))
	return nil
}

func copyKey(c *Call) (err error) {
	db, replace := c.Client.DB, false
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "replace"):
			replace = true
		case c.Is(i, "db") && i+1 < len(c.Args):
			i++
			db, err = c.DBNumber(i)
		default:
			err = engine.ErrSyntax
		}
	}
	switch {
	case err != nil:
		return err
	case c.Engine.Config.ClusterEnabled && db != 0:
		return engine.Error("ERR Copying to another database is not allowed in cluster mode")
	case db == c.Client.DB && string(c.Args[1]) == string(c.Args[2]):
		return engine.ErrSameObject
	}
	entry := c.Peek(c.Args[1])
	copied := entry.Exists() && place(c, entry, db, c.Args[2], replace)
	if copied {
		c.Announce(db, c.Args[2], conf.EventGeneric, "copy_to")
	}
	c.Reply.Flag(copied)
	return nil
}

func randomkey(c *Call) error {
	// Where expired keys cannot be deleted they may be all there is.
	const patience = 100
	for stuck := 0; ; {
		entry := c.DB().Random()
		if !entry.Exists() {
			c.Reply.Null()
			return nil
		}
		if c.Visible(entry) || stuck == patience {
			c.Reply.Bulk(entry.Key())
			return nil
		}
		if !c.Expire(entry) {
			stuck++
		}
	}
}
