package admin

import (
	"strings"

	"redrock/server/engine"
)

func lolwutCommands() []engine.Command {
	return []engine.Command{{
		Name: "lolwut", Arity: -1, Flags: engine.ReadOnly | engine.Fast, Run: lolwut,
		Summary: "Draws the data as a mountain, and gives the version.",
	}}
}

// lolwut draws a mountain that is rock as far up as the values are on disk.
func lolwut(c *Call) error {
	const height = 8
	if len(c.Args) >= 3 && c.Is(1, "version") {
		if _, err := c.Int(2); err != nil {
			return err
		}
	}
	counts := c.Engine.Keyspace.Counts()
	rock := height * counts.Cold / max(counts.Cold+counts.Movable, 1)
	var text strings.Builder
	for row := range height {
		fill := "."
		if height-row <= rock {
			fill = "#"
		}
		text.WriteString(strings.Repeat(" ", height-1-row) + "/" + strings.Repeat(fill, 2*row) + "\\\n")
	}
	return replyText(c, text.String()+"\nRedRock "+c.Engine.Version+", Redis ver. "+engine.RedisVersion+"\n")
}
