package command

import (
	"errors"

	"redrock/internal/value"
	"redrock/server/engine"
)

type lcsOptions struct {
	length, indexes, withLengths bool
	minLength                    int64
}

func parseLCSOptions(c *Call) (o lcsOptions, err error) {
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "len"):
			o.length = true
		case c.Is(i, "idx"):
			o.indexes = true
		case c.Is(i, "withmatchlen"):
			o.withLengths = true
		case c.Is(i, "minmatchlen") && i+1 < len(c.Args):
			i++
			o.minLength, err = c.Int(i)
		default:
			err = engine.ErrSyntax
		}
	}
	if err == nil && o.length && o.indexes {
		err = engine.Error("ERR If you want both the length and indexes, please just use IDX.")
	}
	return o, err
}

// lcsFits applies Redis's limit, whose table takes four bytes for each pair.
func lcsFits(e *engine.Engine, a, b value.String) bool {
	return int64(a.Len()+1) <= e.Config.ProtoMaxBulkLen/4/int64(b.Len()+1)
}

func lcsNeeds(p *engine.Plan) {
	if a, b := planString(p, p.Args[1]), planString(p, p.Args[2]); a.Len() > 0 && b.Len() > 0 && lcsFits(p.Engine, a, b) {
		allStrings(p)
	}
}

func lcs(c *Call) error {
	var sources [2]value.String
	for i := range sources {
		v, err := c.Read(c.Args[1+i], value.TypeString)
		if errors.Is(err, engine.ErrWrongType) {
			return engine.Error("ERR The specified keys must contain string values")
		} else if err != nil {
			return err
		}
		sources[i] = value.AsString(v)
	}
	options, err := parseLCSOptions(c)
	if err != nil {
		return err
	}
	if !lcsFits(c.Engine, sources[0], sources[1]) {
		return engine.Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}
	var texts [2][]byte
	for i, s := range sources {
		if sources[1-i].Len() == 0 { // nothing is common, however long this one is
			continue
		}
		if texts[i], err = s.Bytes(); err != nil {
			return err
		}
	}
	matches, length := value.CommonSubsequence(texts[0], texts[1])
	switch {
	case options.indexes:
		replyMatches(c, matches, length, options)
	case options.length:
		c.Reply.Count(length)
	default:
		common := make([]byte, 0, length)
		for i := len(matches) - 1; i >= 0; i-- {
			common = append(common, texts[0][matches[i].A:][:matches[i].Len]...)
		}
		c.Reply.Bulk(common)
	}
	return nil
}

func replyMatches(c *Call, matches []value.Match, length int, options lcsOptions) {
	w := c.Reply
	w.Map(2)
	w.BulkString("matches")
	mark, shown := w.Mark(), 0
	for _, m := range matches {
		if int64(m.Len) < options.minLength {
			continue
		}
		shown++
		if options.withLengths {
			w.Array(3)
		} else {
			w.Array(2)
		}
		for _, start := range [...]int{m.A, m.B} {
			w.Array(2)
			w.Count(start)
			w.Count(start + m.Len - 1)
		}
		if options.withLengths {
			w.Count(m.Len)
		}
	}
	w.ArrayAt(mark, shown)
	w.BulkString("len")
	w.Count(length)
}
