package admin

import (
	"fmt"
	"strconv"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
)

func debugValueCommands() []engine.DebugCommand {
	return []engine.DebugCommand{
		{Name: "object", Arity: 3, Run: debugObject, Syntax: "key", Summary: "Describes how a value is stored."},
		{Name: "sdslen", Arity: 3, Run: debugSDSLen, Syntax: "key", Summary: "Returns the lengths of a key and of its string."},
		{Name: "listpack", Arity: 3, Run: debugListpack, Syntax: "key", Summary: "Logs the size of a packed value."},
		{Name: "quicklist", Arity: -3, Run: debugQuicklist, Syntax: "key [0 | 1]", Summary: "Logs the shape of a list."},
		{Name: "htstats", Arity: 3, Run: debugTableStats, Syntax: "db", Summary: "Counts the entries of a database's indexes."},
		{Name: "htstats-key", Arity: 3, Run: debugKeyTableStats, Syntax: "key", Summary: "Counts the entries of a value that is a hash table."},
		{
			Name: "populate", Arity: -3, Run: debugPopulate, Syntax: "count [prefix] [size]",
			Summary: "Adds the strings prefix:0, prefix:1 and so on, where they are missing. It is not propagated.",
		},
	}
}

// inspected finds the key of a DEBUG subcommand. It counts as no use, and finds
// a key whose time has passed.
func inspected(c *Call) (keyspace.Entry, error) {
	entry := c.DB().Find(c.Engine.Keyspace.Key(c.Args[2]))
	if !entry.Exists() {
		return entry, engine.ErrNoSuchKey
	}
	return entry, nil
}

// byteCounter is a writer that keeps only the length.
type byteCounter int

func (n *byteCounter) Write(data []byte) (int, error) {
	*n += byteCounter(len(data))
	return len(data), nil
}

func debugObject(c *Call) error {
	e := c.Engine
	entry, err := inspected(c)
	if err != nil {
		return err
	}
	idle := e.Keyspace.Clock.Idle(entry.Stamp())
	v, err := c.Inspect(c.Args[2], entry)
	if err != nil {
		return err
	}
	var length byteCounter
	encoder := rdb.NewEncoder(&length)
	encoder.Parts, encoder.Compress = &e.Keyspace.Parts, e.Config.RDBCompression
	encoder.Value(&v)
	if err := encoder.Flush(); err != nil {
		return err
	}
	text := fmt.Sprintf("Value at:0x0 refcount:%d encoding:%s serializedlength:%d lru:%d lru_seconds_idle:%d",
		e.Refcount(&v), v.Encoding, length, lruClock(time.UnixMilli(c.Now()).Add(-idle)), idle/time.Second)
	if v.Type == value.TypeList {
		nodes, bytes := value.ListShape(&v)
		text += fmt.Sprintf(" ql_nodes:%d ql_avg_node:%.2f ql_listpack_max:%d ql_compressed:0 ql_uncompressed_size:%d",
			nodes, float64(v.Len())/float64(nodes), e.Config.ListMaxListpackSize, bytes)
	}
	c.Reply.Status(text)
	return nil
}

func debugSDSLen(c *Call) error {
	ks := c.Engine.Keyspace
	entry, err := inspected(c)
	if err != nil {
		return err
	}
	if entry.Type() != value.TypeString || entry.Encoding() == value.Int {
		return engine.Error("ERR Not an sds encoded string.")
	}
	// The key and its value share one block, whose overhead is put on the key.
	length := int64(ks.Len(entry))
	c.Reply.Status(fmt.Sprintf("key_sds_len:%d, key_sds_avail:0, key_zmalloc: %d, val_sds_len:%d, val_sds_avail:0, val_zmalloc: %d",
		len(entry.Key()), hotSize(ks, entry)-length, length, length))
	return nil
}

func debugListpack(c *Call) error  { return logLayout(c, value.Listpack, "Listpack") }
func debugQuicklist(c *Call) error { return logLayout(c, value.Quicklist, "Quicklist") }

func logLayout(c *Call, encoding value.Encoding, title string) error {
	entry, err := inspected(c)
	if err != nil {
		return err
	}
	if entry.Encoding() != encoding {
		return engine.Errorf("ERR Not a %s encoded object.", encoding.String())
	}
	v, err := c.Inspect(c.Args[2], entry)
	if err != nil {
		return err
	}
	nodes, bytes := 1, len(v.Bytes)
	if encoding == value.Quicklist {
		nodes, bytes = value.ListShape(&v)
	}
	c.Engine.Log.Info(title+" structure",
		zap.ByteString("key", c.Args[2]), zap.Int("elements", v.Len()), zap.Int("nodes", nodes), zap.Int("bytes", bytes))
	c.Reply.Status(title + " structure printed on stdout")
	return nil
}

func tableStats(entries int) string {
	const title = "Hash table 0 stats (main hash table):\n"
	if entries == 0 {
		return title + "No stats available for empty dictionaries\n"
	}
	return title + fmt.Sprintf(" number of elements: %d\n", entries)
}

func debugTableStats(c *Call) error {
	id, err := c.Int(2)
	if err != nil {
		return err
	}
	dbs := c.Engine.Keyspace.DBs()
	if id < 0 || id >= int64(len(dbs)) {
		return engine.Error("ERR Out of range database")
	}
	return replyText(c, "[Dictionary HT]\n"+tableStats(dbs[id].Len())+"[Expires HT]\n"+tableStats(dbs[id].Expiring()))
}

func debugKeyTableStats(c *Call) error {
	entry, err := inspected(c)
	if err != nil {
		return err
	}
	if entry.Encoding() != value.Hashtable && entry.Encoding() != value.Skiplist {
		return engine.Error("ERR The value stored at the specified key is not represented using an hash table")
	}
	return replyText(c, tableStats(c.Engine.Keyspace.Len(entry)))
}

func debugPopulate(c *Call) error {
	if len(c.Args) > 5 {
		return c.BadSubcommand()
	}
	count, err := c.Count(2)
	prefix, size := "key", 0
	if len(c.Args) > 3 {
		prefix = string(c.Args[3])
	}
	if err == nil && len(c.Args) > 4 {
		size, err = c.Count(4)
	}
	if err == nil {
		err = c.CheckLength(0, int64(size))
	}
	if err != nil {
		return err
	}
	// Keys cannot go to disk, so too many would take the process down.
	const leastKeyBytes = 32
	if int64(count) > c.Engine.SystemMemory().Total/leastKeyBytes {
		return engine.Error("ERR so many keys cannot fit in memory")
	}
	populate(c, prefix+":", count, size)
	return replyOK(c)
}

// populate cuts or pads each value to size, unless that is 0.
func populate(c *Call, prefix string, count, size int) {
	c.Propagate()
	key, text, padded := []byte(prefix), []byte("value:"), make([]byte, size)
	for i := range int64(count) {
		c.Engine.Tier.MakeRoom()
		name := strconv.AppendInt(key, i, 10)
		if c.Quietly().PeekToWrite(c.Client.DB, name).Exists() {
			continue
		}
		content := strconv.AppendInt(text, i, 10)
		if size > 0 {
			copy(padded, content)
			content = padded
		}
		v := value.NewString(content)
		c.SetQuietly(name, &v, keyspace.NoExpiry)
		c.Announce(c.Client.DB, name, conf.EventString, "")
	}
}
