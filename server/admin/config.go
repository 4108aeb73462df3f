package admin

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/glob"
	"redrock/server/engine"
)

func configCommands() []engine.Command {
	const flags = engine.Admin | engine.NoScript | anytime
	return []engine.Command{
		{
			Name: "config|get", Arity: -3, Flags: flags, Run: configGet,
			Syntax: "pattern [pattern ...]", Summary: "Returns the settings whose names match.",
		},
		{
			Name: "config|set", Arity: -4, Flags: flags, Run: configSet,
			Syntax: "name value [name value ...]", Summary: "Changes settings, all of them or none.",
		},
		{Name: "config|resetstat", Arity: 2, Flags: flags, Run: configResetStat, Summary: "Zeroes the counters in INFO."},
		{Name: "config|rewrite", Arity: 2, Flags: flags, Run: configRewrite, Summary: "Saves the running settings in the config file."},
	}
}

func configGet(c *Call) error {
	mark, seen := c.Reply.Mark(), map[string]bool{}
	add := func(name, value string) {
		if key := strings.ToLower(name); !seen[key] {
			seen[key] = true
			c.Reply.BulkString(name)
			c.Reply.BulkString(value)
		}
	}
	for _, pattern := range c.Args[2:] {
		if !bytes.ContainsAny(pattern, "[*?") {
			if value, ok := c.Engine.Config.Get(string(pattern)); ok {
				add(string(pattern), value)
			}
			continue
		}
		for name, value := range c.Engine.Config.All() {
			if glob.Match(pattern, []byte(name), true) {
				add(name, value)
			}
		}
	}
	c.Reply.MapAt(mark, len(seen))
	return nil
}

func configSet(c *Call) error {
	e := c.Engine
	var pairs []conf.Pair
	for pair := range slices.Chunk(c.Args[2:], 2) {
		if len(pair) < 2 {
			return engine.ErrSyntax
		}
		pairs = append(pairs, conf.Pair{Name: string(pair[0]), Value: string(pair[1])})
		if e.Config.Sensitive(string(pair[0])) {
			c.Redact(1 + 2*len(pairs))
		}
	}
	switch err := e.Config.Set(conf.Caller{Local: c.Client.Local, Loading: e.Loading || e.LoadingAside}, pairs...); {
	case errors.Is(err, conf.ErrLoading):
		return engine.ErrLoading
	case err != nil:
		// The text alone, so that a subscriber's coded error cannot replace it.
		return errors.New(err.Error())
	}
	return replyOK(c)
}

func configResetStat(c *Call) error {
	c.Engine.ResetStats()
	return replyOK(c)
}

func configRewrite(c *Call) error { return rewriteWith(c, c.Engine.Config.Rewrite) }

func rewriteWith(c *Call, rewrite func() error) error {
	switch err := rewrite(); {
	case errors.Is(err, conf.ErrNoFile):
		return err
	case err != nil:
		c.Engine.Log.Warn("CONFIG REWRITE failed", zap.Error(err))
		return fmt.Errorf("Rewriting config file: %w", err)
	}
	c.Engine.Log.Info("CONFIG REWRITE executed with success.")
	return replyOK(c)
}
