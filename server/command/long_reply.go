package command

import (
	"iter"

	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// partGauge adds up parts, to tell whether a reply is long.
type partGauge struct {
	parts *part.Pool
	left  int // bytes
}

func (g *partGauge) add(ref part.Ref) (more bool) {
	g.left -= g.parts.Len(ref)
	return !g.long()
}

func (g *partGauge) long() bool { return g.left < 0 }

// keepPace lets the client catch up with a producer that writes without reading parts.
func keepPace(parts part.Source, w *resp.Writer) error {
	if w.Len() < engine.StreamSize {
		return nil
	}
	return parts.ReadParts(nil, nil)
}

// isLong reports whether a reply from some parts is one to stream.
func isLong(pool *part.Pool, parts iter.Seq[part.Ref]) bool {
	gauge := partGauge{pool, engine.StreamSize}
	parts(gauge.add)
	return gauge.long()
}

// willStream reports whether a reply will read its parts by itself.
func willStream(p *engine.Plan, parts iter.Seq[part.Ref]) bool {
	return !p.Client.InMulti() && isLong(p.Engine.Env.Parts, parts)
}

// wantParts asks for parts, and reports whether more may be asked for.
func wantParts(p *engine.Plan, parts iter.Seq[part.Ref]) bool {
	for ref := range parts {
		if !p.Part(ref) {
			return false
		}
	}
	return true
}

// streamValue replies from a clone of a value in parts; see engine.Producer.
func streamValue(c *Call, v *value.Value, produce func(*value.Value, part.Source, *resp.Writer) error) error {
	held := *v
	held.Object = held.Object.Clone()
	return c.Stream(func(parts part.Source, w *resp.Writer) error { return produce(&held, parts, w) }, held.Object.(value.Parted))
}

// streamFrom is streamValue for a paged collection.
func streamFrom(c *Call, items value.Collection, produce func(value.Collection, *resp.Writer) error) error {
	return streamValue(c, items.Value(), func(v *value.Value, parts part.Source, w *resp.Writer) error {
		return produce(value.AsCollection(v, nil).From(parts), w)
	})
}
