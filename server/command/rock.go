package command

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/resp"
	"redrock/server/engine"
)

// What ROCKEVICT and ROCKEVICTHASH say of each name.
const (
	statusEvicted  = "CAN_EVICT_AND_WRITTEN_TO_ROCKSDB"
	statusCold     = "ALREADY_WHOLE_ROCK_VAL"
	statusTiny     = "SHARED_VALUE_NO_NEED_TO_EVICT"
	statusNoKey    = "NOT_FOUND_KEY"
	waitingCommand = engine.NoMulti | noScript
)

func installRock(e *engine.Engine) {
	e.Register(engine.GroupServer, []engine.Command{
		{Name: "rockstat", Arity: 1, Flags: loading | stale | fast, Run: rockstat, Summary: "Reports on memory and the disk tier."},
		{
			Name: "rockmem", Arity: -2, Flags: engine.Admin | stale | waitingCommand, Run: rockmem,
			Summary: "Moves about that much to disk, coldest first.",
		},
		{Name: "rockall", Arity: 1, Flags: engine.Admin | stale | waitingCommand, Run: rockall, Summary: "Moves every value to disk."},
		{
			Name: "rockevict", Arity: -2, Flags: readOnly | waitingCommand, ACL: engine.InKeyspace, Keys: engine.KeyRange(1, -1, 1, ro),
			Run: rockevict, Summary: "Moves the values of these keys to disk.",
		},
		{Name: "purgerocksdb", Arity: 1, Flags: engine.Admin | stale, Run: purgerocksdb, Summary: "Reclaims dead disk space in the background."},
	})
	e.RegisterDebug(engine.DebugCommand{
		Name: "rock-io", Arity: -3, Run: debugRockIO,
		Syntax:  "HELD | <READ | WRITE> <HOLD | DELAY ms | FAIL after count | CORRUPT after count | OK>",
		Summary: "Makes the disk tier's reads or writes wait or fail, or counts those that wait.",
	})
	e.AddInfo("rock", func(info *engine.Info) { rockInfo(e, info) })
}

// afterEviction suspends the command, and returns what ends it with a reply.
func afterEviction(c *Call, reply func(*resp.Writer, evict.Result)) func(evict.Result) {
	wait := c.SuspendForWork()
	return func(result evict.Result) {
		wait.Finish(func(w *resp.Writer) error {
			if result.Err != nil {
				return fmt.Errorf("cannot write to disk, so values stay in memory: %w", result.Err)
			}
			reply(w, result)
			return nil
		})
	}
}

// parseRockSize reads a size such as 77m or 2G.
func parseRockSize(text string) (int64, error) {
	digits, shift := strings.TrimSuffix(strings.ToLower(text), "b"), 0
	if n := len(digits) - 1; n > 0 && strings.ContainsAny(digits[n:], "kmgt") {
		digits, shift = digits[:n], 10*(1+strings.IndexByte("kmgt", digits[n]))
	}
	size, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || size <= 0 || size > math.MaxInt64>>shift {
		return 0, engine.Error("ERR invalid size: write a positive size such as 77m or 2G")
	}
	return size << shift, nil
}

func rockmem(c *Call) error {
	if len(c.Args) > 3 {
		return c.WrongArity()
	}
	size, err := parseRockSize(string(c.Args[1]))
	if err != nil {
		return err
	}
	var deadline int64
	if len(c.Args) == 3 {
		if deadline, err = c.TimeoutSeconds(2); err != nil {
			return err
		}
	}
	if !c.CanWait() {
		return engine.ErrCannotWait
	}
	expired := func() bool { return deadline != 0 && time.Now().UnixMilli() >= deadline }
	c.Engine.Tier.EvictBytes(size, expired, afterEviction(c, func(w *resp.Writer, result evict.Result) {
		w.BulkInt(result.Freed)
	}))
	return nil
}

func rockall(c *Call) error {
	if !c.CanWait() {
		return engine.ErrCannotWait
	}
	tier, started := c.Engine.Tier, time.Now()
	tier.EvictAll(afterEviction(c, func(w *resp.Writer, result evict.Result) {
		w.Array(3)
		w.BulkString(fmt.Sprintf("moved %d values and parts to disk in %d ms", result.Values, time.Since(started).Milliseconds()))
		w.BulkString("freed " + engine.HumanBytes(result.Freed))
		w.BulkString("used_memory is now " + engine.HumanBytes(tier.Used()))
	}))
	return nil
}

func evictionStatus(c *Call, entry keyspace.Entry) string {
	e := c.Engine
	switch {
	case !entry.Exists() || !c.Visible(entry):
		return statusNoKey
	case entry.Cold() || e.Keyspace.Parted(entry) && len(e.Tier.HotParts(entry)) == 0:
		return statusCold
	case e.Keyspace.Tiny(entry):
		return statusTiny
	}
	return statusEvicted
}

// replyStatuses returns the reply of ROCKEVICT and ROCKEVICTHASH.
func replyStatuses(names [][]byte, statuses []string) func(*resp.Writer, evict.Result) {
	return func(w *resp.Writer, _ evict.Result) {
		w.Array(2 * len(names))
		for i, name := range names {
			w.Bulk(name)
			w.BulkString(statuses[i])
		}
	}
}

func rockevict(c *Call) error {
	if !c.CanWait() {
		return engine.ErrCannotWait
	}
	names, _ := engine.CloneArgs(c.Args[1:])
	statuses, seen := make([]string, len(names)), map[string]bool{}
	for i, name := range names {
		statuses[i] = evictionStatus(c, c.DB().Find(c.Engine.Keyspace.Key(name)))
		if statuses[i] == statusEvicted && seen[string(name)] {
			statuses[i] = statusCold
		}
		seen[string(name)] = true
	}
	c.Engine.Tier.EvictKeys(c.Client.DB, names, afterEviction(c, replyStatuses(names, statuses)))
	return nil
}

func purgerocksdb(c *Call) error {
	c.Engine.Tier.Purge()
	c.Reply.Status("Background purge of RocksDB started")
	return nil
}
