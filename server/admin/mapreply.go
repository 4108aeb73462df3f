package admin

import "redrock/internal/resp"

// A mapReply writes a map whose size is not known ahead.
type mapReply struct {
	*resp.Writer
	start resp.Mark
	pairs int
}

func startMap(w *resp.Writer) *mapReply { return &mapReply{Writer: w, start: w.Mark()} }

// key adds a name, whose value the caller writes next.
func (m *mapReply) key(name string) *resp.Writer {
	m.pairs++
	m.BulkString(name)
	return m.Writer
}

func (m *mapReply) end() { m.MapAt(m.start, m.pairs) }

func (m *mapReply) textIfAny(name, text string) {
	if text != "" {
		m.key(name).BulkString(text)
	}
}

type flag struct {
	name string
	set  bool
}

func (m *mapReply) flagsIfAny(name string, flags ...flag) {
	var names []string
	for _, f := range flags {
		if f.set {
			names = append(names, f.name)
		}
	}
	if len(names) > 0 {
		writeFlags(m.key(name), "", names)
	}
}
