package command

import (
	"bytes"
	"math"
	"strconv"

	"redrock/internal/glob"
	"redrock/internal/keyspace"
	"redrock/internal/resp"
	"redrock/server/engine"
)

func scanCommands() []engine.Command {
	return []engine.Command{
		{
			Name: "keys", Arity: 2, Flags: readOnly, ACL: engine.InDangerous, Run: keys,
			Summary: "Returns all the keys that match a pattern.",
		},
		{
			Name: "scan", Arity: -2, Flags: readOnly, Run: scan,
			Summary: "Walks the keys in steps.",
		},
	}
}

// scanOptions are the arguments that the SCAN family shares.
type scanOptions struct {
	pattern []byte // nil: any
	typ     []byte // nil: any
	count   int
}

func (o *scanOptions) matches(name []byte) bool {
	return o.pattern == nil || glob.Match(o.pattern, name, false)
}

// maxSteps bounds the buckets that one call visits, however few match.
func (o *scanOptions) maxSteps() int { return min(o.count, math.MaxInt/10) * 10 }

func patternOf(arg []byte) []byte {
	if string(arg) == "*" {
		return nil
	}
	return arg
}

// parseCursor reads argument i as C's strtoul would.
func parseCursor(c *Call, i int) (uint64, error) {
	text, _, _ := bytes.Cut(c.Args[i], []byte{0})
	if len(text) == 0 {
		return 0, nil
	}
	negative := text[0] == '-'
	if negative || text[0] == '+' {
		text = text[1:]
	}
	cursor, err := strconv.ParseUint(string(text), 10, 64)
	if err != nil {
		return 0, engine.Error("ERR invalid cursor")
	}
	if negative {
		cursor = -cursor
	}
	return cursor, nil
}

// parseScanOptions reads the options from an argument on. Only SCAN has TYPE.
func parseScanOptions(c *Call, from int) (o scanOptions, err error) {
	o.count = 10
	for i := from; i < len(c.Args); i += 2 {
		switch valued := i+1 < len(c.Args); {
		case valued && c.Is(i, "count"):
			count, err := c.Int(i + 1)
			if err != nil {
				return o, err
			}
			if o.count = int(count); count < 1 {
				return o, engine.ErrSyntax
			}
		case valued && c.Is(i, "match"):
			o.pattern = patternOf(c.Args[i+1])
		case valued && c.Is(i, "type") && c.Command.Name == "scan":
			o.typ = c.Args[i+1]
		default:
			return o, engine.ErrSyntax
		}
	}
	return o, nil
}

func startScanReply(w *resp.Writer, cursor uint64, n int) {
	var digits [20]byte
	w.Array(2)
	w.Bulk(strconv.AppendUint(digits[:0], cursor, 10))
	w.Array(n)
}

// replyScan replies with a cursor and the n elements in found, which it empties.
func replyScan(c *Call, cursor uint64, found *resp.Writer, n int) {
	startScanReply(c.Reply, cursor, n)
	found.MoveTo(c.Reply)
}

func scan(c *Call) error {
	cursor, err := parseCursor(c, 1)
	if err != nil {
		return err
	}
	options, err := parseScanOptions(c, 2)
	if err != nil {
		return err
	}
	var found resp.Writer
	entries := make([]keyspace.Entry, 0, 32)
	n := 0
	for seen, steps := 0, options.maxSteps(); seen < options.count && steps > 0; steps-- {
		entries, cursor = c.DB().Scan(entries[:0], cursor)
		seen += len(entries)
		for _, entry := range entries {
			switch {
			case !options.matches(entry.Key()):
			case !c.Visible(entry):
				c.Expire(entry)
			case options.typ == nil || engine.Is(options.typ, entry.Type().String()):
				found.Bulk(entry.Key())
				n++
			}
		}
		if cursor == 0 {
			break
		}
	}
	replyScan(c, cursor, &found, n)
	return nil
}

func keys(c *Call) error {
	options := scanOptions{pattern: patternOf(c.Args[1])}
	mark, n := c.Reply.Mark(), 0
	for entry := range c.DB().Each {
		if options.matches(entry.Key()) && c.Visible(entry) {
			c.Reply.Bulk(entry.Key())
			if n++; c.Client.OverOutputLimit() {
				break
			}
		}
	}
	c.Reply.ArrayAt(mark, n)
	return nil
}
