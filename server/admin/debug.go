package admin

import (
	"math/rand/v2"
	"strings"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/glob"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/server/engine"
)

func debugCommands() []engine.DebugCommand {
	return []engine.DebugCommand{
		{Name: "sleep", Arity: 3, Run: debugSleep, Syntax: "seconds", Summary: "Holds up the whole server."},
		{Name: "log", Arity: 3, Run: debugLog, Syntax: "message", Summary: "Writes to the log."},
		{Name: "error", Arity: 3, Run: debugError, Syntax: "text", Summary: "Replies with this error."},
		{Name: "protocol", Arity: 3, Run: debugProtocol, Syntax: protocolTypes, Summary: "Replies with a sample of a type."},
		{Name: "stringmatch-test", Arity: 2, Run: debugStringMatch, Summary: "Runs the glob matcher on random patterns."},
		{Name: "set-active-expire", Arity: 3, Run: debugActiveExpire, Syntax: "0 | 1", Summary: "With 0, keys expire only when they are touched."},
		{Name: "pause-cron", Arity: 3, Run: debugPauseCron, Syntax: "0 | 1", Summary: "With 1, the periodic work stops."},
		{
			Name: "quicklist-packed-threshold", Arity: 3, Run: debugPackedThreshold,
			Syntax: "size", Summary: "Gives list elements of this size a node each. 0 restores the default.",
		},
		{
			Name: "replybuffer", Arity: 4, Run: debugReplyBuffer, Syntax: "PEAK-RESET-TIME time | RESIZING 0|1",
			Summary: "Has no effect: an idle client holds no reply buffer to resize.",
		},
		{
			Name: "config-rewrite-force-all", Arity: 2, Summary: "Is CONFIG REWRITE that writes the defaults too.",
			Run: func(c *Call) error { return rewriteWith(c, c.Engine.Config.RewriteAll) },
		},
	}
}

// switchedOn reads a DEBUG switch as Redis does: what is not a number is off.
func switchedOn(arg []byte) bool {
	n, _ := number.ParseInt(arg)
	return n != 0
}

func debugSleep(c *Call) error {
	const longest = 1e9 // seconds that fit in a Duration
	if seconds, ok := number.ParseFloat(c.Args[2]); ok && seconds > 0 {
		time.Sleep(time.Duration(min(seconds, longest) * float64(time.Second)))
	}
	return replyOK(c)
}

func debugLog(c *Call) error {
	c.Engine.Log.Warn("DEBUG LOG", zap.ByteString("message", c.Args[2]))
	return replyOK(c)
}

func debugError(c *Call) error {
	c.Reply.Error(string(c.Args[2]))
	return nil
}

func debugActiveExpire(c *Call) error {
	c.Engine.NoActiveExpiry = !switchedOn(c.Args[2])
	return replyOK(c)
}

func debugPauseCron(c *Call) error {
	c.Engine.NoTicks = switchedOn(c.Args[2])
	return replyOK(c)
}

func debugPackedThreshold(c *Call) error {
	const usual, largest = 1 << 30, 1<<32 - 1<<20
	size, ok := conf.ParseSize(string(c.Args[2]))
	if !ok || size > largest {
		return engine.Error("ERR argument must be a memory value bigger than 1 and smaller than 4gb")
	}
	if size == 0 {
		size = usual
	}
	c.Engine.Env.ListPackedThreshold = int(size)
	return replyOK(c)
}

func debugReplyBuffer(c *Call) error {
	if !c.Is(2, "peak-reset-time") && !c.Is(2, "resizing") {
		return c.BadSubcommand()
	}
	return replyOK(c)
}

func debugStringMatch(c *Call) error {
	const rounds, alphabet = 100_000, `ab*?[]^-\`
	var text [32]byte
	for range rounds {
		for i := range text {
			text[i] = alphabet[rand.IntN(len(alphabet))]
		}
		cut := rand.IntN(len(text))
		glob.Match(text[:cut], text[cut:], false)
	}
	c.Reply.Status("Apparently Redis did not crash: test passed")
	return nil
}

const protocolTypes = "string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false"

func debugProtocol(c *Call) error {
	w := c.Reply
	switch kind := strings.ToLower(string(c.Args[2])); kind {
	case "string":
		w.BulkString("Hello World")
	case "integer":
		w.Int(12345)
	case "double":
		w.Double(3.141)
	case "bignum":
		w.BigNumber([]byte("1234567999999999999999999999999999999"))
	case "null":
		w.Null()
	case "array":
		sampleCollection(w, w.Array, false)
	case "set":
		sampleCollection(w, w.Set, false)
	case "map":
		sampleCollection(w, w.Map, true)
	case "attrib":
		sampleAttribute(w)
	case "push":
		return samplePush(w)
	case "verbatim":
		w.Verbatim("txt", "This is a verbatim\nstring")
	case "true", "false":
		w.Bool(kind == "true")
	default:
		return engine.Error("ERR Wrong protocol type name. Please use one of the following: " + protocolTypes)
	}
	return nil
}

func sampleCollection(w *resp.Writer, start func(n int), pairs bool) {
	start(3)
	for i := range 3 {
		if w.Count(i); pairs {
			w.Bool(i == 1)
		}
	}
}

func sampleAttribute(w *resp.Writer) {
	if w.RESP3 {
		w.Raw([]byte("|1\r\n"))
		w.BulkString("key-popularity")
		w.Array(2)
		w.BulkString("key:123")
		w.Int(90)
	}
	w.BulkString("Some real reply following the attribute")
}

func samplePush(w *resp.Writer) error {
	if !w.RESP3 {
		return engine.Error("ERR RESP2 is not supported by this command")
	}
	w.Push(2)
	w.BulkString("server-cpu-usage")
	w.Int(42)
	w.BulkString("Some real reply following the push reply")
	return nil
}
