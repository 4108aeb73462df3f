package client

import (
	"slices"
	"strings"

	"redrock/server/engine"
)

func parseTracking(c *engine.Call) (wish tracking, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch valued := i+1 < len(c.Args); {
		case c.Is(i, "redirect") && valued:
			if i++; wish.redirect != 0 {
				return wish, engine.Error("ERR A client can only redirect to a single other client")
			}
			if wish.redirect, err = c.Int(i); err != nil {
				return wish, err
			}
			if c.Engine.Client(wish.redirect) == nil {
				return wish, engine.Error("ERR The client ID you want redirect to does not exist")
			}
		case c.Is(i, "prefix") && valued:
			i++
			wish.prefixes = append(wish.prefixes, string(c.Args[i]))
		case c.Is(i, "bcast"):
			wish.broadcast = true
		case c.Is(i, "optin"):
			wish.optIn = true
		case c.Is(i, "optout"):
			wish.optOut = true
		case c.Is(i, "noloop"):
			wish.noLoop = true
		default:
			return wish, engine.ErrSyntax
		}
	}
	return wish, nil
}

// check refuses a wish that contradicts itself or the client's present state,
// which may be nil.
func (wish *tracking) check(state *tracking) error {
	const reenable = "before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !wish.broadcast && len(wish.prefixes) > 0:
		return engine.Error("ERR PREFIX option requires BCAST mode to be enabled")
	case state != nil && state.broadcast != wish.broadcast:
		return engine.Error("ERR You can't switch BCAST mode on/off " + reenable)
	case wish.broadcast && (wish.optIn || wish.optOut):
		return engine.Error("ERR OPTIN and OPTOUT are not compatible with BCAST")
	case wish.optIn && wish.optOut:
		return engine.Error("ERR You can't specify both OPTIN mode and OPTOUT mode")
	case state != nil && (wish.optIn && state.optOut || wish.optOut && state.optIn):
		return engine.Error("ERR You can't switch OPTIN/OPTOUT mode " + reenable)
	}
	for i, name := range wish.prefixes {
		if state != nil {
			if err := checkOverlap(name, state.prefixes, "an existing"); err != nil {
				return err
			}
		}
		if err := checkOverlap(name, wish.prefixes[i+1:], "another provided"); err != nil {
			return err
		}
	}
	return nil
}

func checkOverlap(name string, others []string, which string) error {
	for _, other := range others {
		if strings.HasPrefix(name, other) || strings.HasPrefix(other, name) {
			return engine.Errorf("ERR Prefix '%s' overlaps with %s prefix '%s'. Prefixes for a single client must not overlap.", name, which, other)
		}
	}
	return nil
}

func (t *tracker) switchTracking(c *engine.Call) error {
	wish, err := parseTracking(c)
	switch {
	case err != nil:
	case c.Is(2, "off"):
		t.stop(c.Client)
	case c.Is(2, "on"):
		err = t.start(c.Client, &wish)
	default:
		err = engine.ErrSyntax
	}
	c.Reply.OK()
	return err
}

func (t *tracker) start(cl *engine.Client, wish *tracking) error {
	old := t.clients[cl.ID]
	if err := wish.check(old); err != nil {
		return err
	}
	added := wish.prefixes
	if wish.broadcast && added == nil {
		added = []string{""}
	}
	wish.client, wish.prefixes = cl, nil
	if old != nil {
		wish.prefixes = old.prefixes
	}
	t.clients[cl.ID] = wish
	for _, name := range added {
		t.listen(wish, name)
	}
	return nil
}

func (t *tracker) caching(c *engine.Call) error {
	state := t.clients[c.Client.ID]
	switch {
	case state == nil:
		return engine.Error("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case c.Is(2, "yes") && !state.optIn:
		return engine.Error("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case c.Is(2, "no") && !state.optOut:
		return engine.Error("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !c.Is(2, "yes") && !c.Is(2, "no"):
		return engine.ErrSyntax
	}
	state.caching = true
	c.Reply.OK()
	return nil
}

func (t *tracker) redirectOf(cl *engine.Client) int64 {
	if state := t.clients[cl.ID]; state != nil {
		return state.redirect
	}
	return -1
}

func (t *tracker) getRedirect(c *engine.Call) error {
	c.Reply.Int(t.redirectOf(c.Client))
	return nil
}

func (t *tracker) describe(c *engine.Call) error {
	w := c.Reply
	state, on := t.clients[c.Client.ID]
	if !on {
		state = &tracking{}
	}
	w.Map(3)
	w.BulkString("flags")
	mark, n := w.Mark(), 0
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"on", on}, {"off", !on}, {"bcast", state.broadcast},
		{"optin", state.optIn}, {"caching-yes", state.optIn && state.caching},
		{"optout", state.optOut}, {"caching-no", state.optOut && state.caching},
		{"noloop", state.noLoop}, {"broken_redirect", state.brokenRedirect},
	} {
		if flag.set {
			w.BulkString(flag.name)
			n++
		}
	}
	w.SetAt(mark, n)
	w.BulkString("redirect")
	w.Int(t.redirectOf(c.Client))
	w.BulkString("prefixes")
	w.Array(len(state.prefixes))
	for _, name := range slices.Sorted(slices.Values(state.prefixes)) {
		w.BulkString(name)
	}
	return nil
}
