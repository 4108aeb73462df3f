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

func lcs(c *Call) error {
	var texts [2][]byte
	for i := range texts {
		v, err := c.Read(c.Args[1+i], value.TypeString)
		if errors.Is(err, engine.ErrWrongType) {
			return engine.Error("ERR The specified keys must contain string values")
		} else if err != nil {
			return err
		}
		if v != nil {
			texts[i] = v.Bytes
		}
	}
	options, err := parseLCSOptions(c)
	if err != nil {
		return err
	}
	// The limit is Redis's, whose table takes four bytes for each pair.
	if int64(len(texts[0])+1)*int64(len(texts[1])+1) > c.Engine.Config.ProtoMaxBulkLen/4 {
		return engine.Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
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
