package command

import (
	"bytes"

	"redrock/internal/value"
	"redrock/server/engine"
)

// sortPattern is the argument of BY or GET: "#" for the element itself, or the
// name of a key with "*" for the element and then, for a hash, "->field".
type sortPattern struct {
	prefix, suffix, field []byte
	itself, namesKey      bool
	key, digits           []byte // scratch
}

func parseSortPattern(arg []byte) *sortPattern {
	p := &sortPattern{itself: string(arg) == "#"}
	p.prefix, p.suffix, p.namesKey = bytes.Cut(arg, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// checkSortLookups refuses an option that reads keys which the command does not
// name, where such keys might be out of bounds.
func checkSortLookups(c *Call, option string) error {
	if c.Engine.Config.ClusterEnabled {
		return engine.Errorf("ERR %s option of SORT denied in Cluster mode.", option)
	}
	if !c.Engine.Accounts.ReadsAnyKey(c) {
		return engine.Errorf("ERR %s option of SORT denied due to insufficient ACL permissions.", option)
	}
	return nil
}

// lookUp returns the string that the pattern names for an element. It closes
// the values that the command has open, and the text lasts until the next call.
func (p *sortPattern) lookUp(c *Call, element []byte) (text []byte, found bool, err error) {
	if !p.namesKey {
		if p.itself {
			return element, true, nil
		}
		return nil, false, nil
	}
	c.CloseValues()
	p.key = append(append(append(p.key[:0], p.prefix...), element...), p.suffix...)
	v, err := c.Read(p.key, value.None)
	switch {
	case v != nil && v.Type == value.TypeString && p.field == nil:
		text, err = value.AsString(v).Bytes()
		return text, err == nil, err
	case v != nil && v.Type == value.TypeHash && p.field != nil:
		e, found, err := value.AsHash(v, c.Env()).Get(p.field)
		if text = e.Bytes(p.digits); e.IsInt {
			p.digits = text
		}
		return text, found && err == nil, err
	}
	return nil, false, err
}
