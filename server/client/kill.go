package client

import (
	"math"
	"slices"
	"strings"

	"redrock/server/engine"
)

type filter func(*engine.Client) bool

// parseFilter reads the condition of CLIENT KILL at argument i.
func parseFilter(c *engine.Call, i int) (filter, error) {
	text := string(c.Args[i+1])
	switch {
	case c.Is(i, "id"):
		id, err := c.IntIn(i+1, 1, math.MaxInt64, engine.Error("ERR client-id should be greater than 0"))
		return func(cl *engine.Client) bool { return cl.ID == id }, err
	case c.Is(i, "type"):
		class, err := parseClass(c, i+1)
		return func(cl *engine.Client) bool { return cl.Class() == class }, err
	case c.Is(i, "addr"):
		return func(cl *engine.Client) bool { return cl.Addr == text }, nil
	case c.Is(i, "laddr"):
		return func(cl *engine.Client) bool { return cl.LocalAddr == text }, nil
	case c.Is(i, "user") && !c.Engine.Accounts.Exists(text):
		return nil, engine.Errorf("ERR No such user '%s'", text)
	case c.Is(i, "user"):
		return func(cl *engine.Client) bool { return !cl.Trusted && cl.User.Name() == text }, nil
	case c.Is(i, "skipme") && (c.Is(i+1, "yes") || c.Is(i+1, "no")):
		skip := c.Is(i+1, "yes")
		return func(cl *engine.Client) bool { return !skip || cl != c.Client }, nil
	}
	return nil, engine.ErrSyntax
}

func kill(c *engine.Call) error {
	if len(c.Args) == 3 {
		if killWhere(c, map[string]filter{"addr": func(cl *engine.Client) bool { return cl.Addr == string(c.Args[2]) }}) == 0 {
			return engine.Error("ERR No such client")
		}
		c.Reply.OK()
		return nil
	}
	// Of a condition that is given twice, the last counts.
	filters := map[string]filter{"skipme": func(cl *engine.Client) bool { return cl != c.Client }}
	for i := 2; i < len(c.Args); i += 2 {
		if i+1 == len(c.Args) {
			return engine.ErrSyntax
		}
		f, err := parseFilter(c, i)
		if err != nil {
			return err
		}
		filters[strings.ToLower(string(c.Args[i]))] = f
	}
	c.Reply.Count(killWhere(c, filters))
	return nil
}

func killWhere(c *engine.Call, filters map[string]filter) int {
	victims := c.Engine.Clients()
	for _, matches := range filters {
		victims = slices.DeleteFunc(victims, func(cl *engine.Client) bool { return !matches(cl) })
	}
	for _, cl := range victims {
		if cl == c.Client {
			cl.CloseAfterReply()
		} else {
			cl.Kill()
		}
	}
	return len(victims)
}
