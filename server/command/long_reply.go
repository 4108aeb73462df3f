package command

import (
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// partGauge adds up parts, to tell whether a reply is long.
type partGauge struct {
	parts *value.Parts
	left  int // bytes
}

func (g *partGauge) add(ref value.PartRef) (more bool) {
	g.left -= g.parts.Len(ref)
	return !g.long()
}

func (g *partGauge) long() bool { return g.left < 0 }

// keepPace lets the client catch up with a producer that writes without reading parts.
func keepPace(parts value.PartSource, w *resp.Writer) error {
	if w.Len() < engine.StreamSize {
		return nil
	}
	return parts.ReadParts(nil, nil)
}
