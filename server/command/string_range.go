package command

import (
	"redrock/internal/value"
	"redrock/server/engine"
)

func appendNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() {
		s.PartsToWrite(s.Len(), s.Len()+len(p.Args[2]), p.Part)
	}
}

func appendString(c *Call) error {
	key, tail := c.Args[1], c.Args[2]
	v, err := c.WriteOrNew(key, value.TypeString)
	if err != nil {
		return err
	}
	if v.Type == value.None && len(tail) <= value.MaxWholeString(c.Env().Parts) {
		*v = value.NewString(append(v.Bytes, tail...))
	} else if err := writeAt(c, v, tail, int64(v.Len())); err != nil {
		return err
	}
	c.Changed(key, "append")
	c.Reply.Count(v.Len())
	return nil
}

// rangeOf turns the two indexes of GETRANGE into offsets in a string of a length.
func rangeOf(start, end int64, length int) (from, to int) {
	if start < 0 && end < 0 && start > end {
		return 0, 0
	}
	if start < 0 {
		start = max(start+int64(length), 0)
	}
	if end < 0 {
		end = max(end+int64(length), 0)
	}
	end = min(end, int64(length)-1) + 1
	return int(min(start, end)), int(end)
}

func parseIndexes(c *Call) (start, end int64, err error) {
	if start, err = c.Int(2); err == nil {
		end, err = c.Int(3)
	}
	return start, end, err
}

func getrangeNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() {
		if start, end, err := parseIndexes(p.Arguments()); err == nil {
			from, to := rangeOf(start, end, s.Len())
			wantRange(p, s, from, to)
		}
	}
}

func getrange(c *Call) error {
	start, end, err := parseIndexes(c)
	if err != nil {
		return err
	}
	v, err := c.Read(c.Args[1], value.TypeString)
	if v == nil {
		c.Reply.Bulk(nil)
		return err
	}
	from, to := rangeOf(start, end, v.Len())
	if v.Object != nil {
		return replyRange(c, value.AsString(v), from, to)
	}
	c.Reply.Bulk(v.Bytes[from:to])
	return nil
}

func setrangeNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() {
		if offset, err := p.Arguments().Count(2); err == nil {
			s.PartsToWrite(offset, offset+len(p.Args[3]), p.Part)
		}
	}
}

func setrange(c *Call) error {
	key, text := c.Args[1], c.Args[3]
	offset, err := c.Int(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return engine.Error("ERR offset is out of range")
	}
	v, err := c.WriteOrNew(key, value.TypeString)
	if err != nil {
		return err
	}
	if len(text) > 0 {
		if err := writeAt(c, v, text, offset); err != nil {
			return err
		}
		c.Changed(key, "setrange")
	}
	c.Reply.Count(v.Len())
	return nil
}

func writeAt(c *Call, v *value.Value, text []byte, offset int64) error {
	if err := c.CheckLength(offset, int64(len(text))); err != nil {
		return err
	}
	return value.EditString(v, c.Env().Parts, int(offset)+len(text)).WriteAt(text, int(offset))
}
