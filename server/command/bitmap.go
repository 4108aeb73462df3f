package command

import (
	"redrock/internal/bitmap"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

const errBitOffset engine.Error = "ERR bit offset is not an integer or out of range"

func bitmapCommands() []engine.Command {
	reads := engine.Key(1, ro|accesses)
	return []engine.Command{
		{
			Name: "setbit", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, rw|accesses|updates), Needs: setbitNeeds, Run: setbit,
			Summary: "Changes one bit of a string and returns what it was.",
		},
		{
			Name: "getbit", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: getbitNeeds, Run: getbit,
			Summary: "Returns one bit of a string.",
		},
		{
			Name: "bitcount", Arity: -2, Flags: readOnly, Keys: reads, Needs: bitcountNeeds, Run: bitcount,
			Summary: "Counts the ones in a string.",
		},
		{
			Name: "bitpos", Arity: -3, Flags: readOnly, Keys: reads, Needs: bitposNeeds, Run: bitpos,
			Summary: "Finds the first one or zero in a string.",
		},
		{
			Name: "bitop", Arity: -4, Flags: write | denyOOM, Needs: allStrings, Run: bitop,
			Keys:    engine.Key(2, ow|updates).And(engine.KeyRange(3, -1, 1, ro|accesses)),
			Summary: "Stores the AND, OR, XOR or NOT of strings.",
		},
		{
			Name: "bitfield", Arity: -2, Flags: write | denyOOM, Keys: engine.Key(1, rw|accesses|updates|engine.VariableFlags),
			FindKeys: bitfieldKeys, Needs: bitfieldNeeds, Run: bitfield,
			Summary: "Reads and changes integers of any width inside a string.",
		},
		{
			Name: "bitfield_ro", Arity: -2, Flags: readOnly | fast, Keys: reads, Needs: bitfieldNeeds, Run: bitfield,
			Summary: "Is BITFIELD that only reads.",
		},
	}
}

// bitOffset reads an offset that counts units of so many bits.
func bitOffset(c *Call, arg []byte, unit int) (int64, error) {
	n, ok := number.ParseInt(arg)
	offset := n * int64(unit)
	if !ok || n < 0 || offset/int64(unit) != n || c.CheckLength(offset>>3, 1) != nil {
		return 0, errBitOffset
	}
	return offset, nil
}

// readBits returns the string under a key. A missing one has no bits.
func readBits(c *Call, key []byte) (s value.String, exists bool, err error) {
	v, err := c.Read(key, value.TypeString)
	return value.AsString(v), v != nil, err
}

// writeBits opens the first key as a raw string that is to have at least so many bytes.
func writeBits(c *Call, length int) (v *value.Value, editor value.StringEditor, grows bool, err error) {
	if v, err = c.WriteOrNew(c.Args[1], value.TypeString); err != nil {
		return nil, editor, false, err
	}
	grows, converted := length > v.Len(), v.Encoding != value.Raw
	if editor = value.EditString(v, c.Env().Parts, length); converted && !grows {
		c.Converted(c.Args[1])
	}
	return v, editor, grows, nil
}

// plannedByte returns the string in chunks that GETBIT or SETBIT names, and the
// place of the bit's byte.
func plannedByte(p *engine.Plan) (s value.String, at int, ok bool) {
	if s = planString(p, p.Args[1]); !s.Chunked() {
		return s, 0, false
	}
	offset, err := bitOffset(p.Arguments(), p.Args[2], 1)
	return s, int(offset >> 3), err == nil
}

func setbitNeeds(p *engine.Plan) {
	if s, at, ok := plannedByte(p); ok {
		wantParts(p, s.Parts(at, at+1))
		s.PartsToWrite(at, at+1, p.Part)
	}
}

func setbit(c *Call) error {
	offset, err := bitOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	bit, err := c.IntIn(3, 0, 1, engine.Error("ERR bit is not an integer or out of range"))
	if err != nil {
		return err
	}
	at := int(offset >> 3)
	v, editor, grows, err := writeBits(c, at+1)
	if err == nil {
		err = editor.Hold(at, at+1)
	}
	var window [1]byte
	if err == nil {
		err = value.AsString(v).ReadAt(window[:], at)
	}
	if err != nil {
		return err
	}
	was, on := bitmap.Get(window[:], offset&7), bit == 1
	if grows || was != on {
		bitmap.Set(window[:], offset&7, on)
		if err := editor.WriteAt(window[:], at); err != nil {
			return err
		}
		c.Changed(c.Args[1], "setbit")
	}
	c.Reply.Flag(was)
	return nil
}

func getbitNeeds(p *engine.Plan) {
	if s, at, ok := plannedByte(p); ok {
		wantParts(p, s.Parts(at, at+1))
	}
}

func getbit(c *Call) error {
	offset, err := bitOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	var window [1]byte
	s, _, err := readBits(c, c.Args[1])
	if err == nil {
		err = s.ReadAt(window[:], int(offset>>3))
	}
	c.Reply.Flag(bitmap.Get(window[:], offset&7))
	return err
}

// bitUnit reads the optional BYTE or BIT at argument i as a number of bits.
func bitUnit(c *Call, i int) (int64, error) {
	switch {
	case i >= len(c.Args) || c.Is(i, "byte"):
		return 8, nil
	case c.Is(i, "bit"):
		return 1, nil
	}
	return 0, engine.ErrSyntax
}

// bitSpan turns two indexes, which count units and do so from the end if they
// are negative, into bits of a string. There are none if first is above last.
func bitSpan(s value.String, start, end, unit int64) (first, last int64) {
	length := int64(s.Len()) * 8 / unit
	if start < 0 {
		start = max(start+length, 0)
	}
	if end < 0 {
		end = max(end+length, 0)
	}
	return min(start, length) * unit, (min(end, length-1)+1)*unit - 1
}

// byteSpan returns the offsets between which a run of bits lies.
func byteSpan(first, last int64) (from, to int) { return int(first >> 3), int(last>>3) + 1 }

// countsAside reports that so much of a run of bits is on disk that it is better
// counted on another goroutine than loaded.
func countsAside(e *engine.Engine, s value.String, first, last int64) bool {
	from, to := byteSpan(first, last)
	return hasCold(e, s, from, to, maxLoaded(e))
}

func bitcountNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() {
		first, last, err := bitcountSpan(p.Arguments(), s)
		if err == nil && first <= last && (inOneStep(p) || !countsAside(p.Engine, s, first, last)) {
			wantParts(p, s.Parts(byteSpan(first, last)))
		}
	}
}

func bitcount(c *Call) error {
	s, exists, err := readBits(c, c.Args[1])
	if !exists {
		c.Reply.Int(0)
		return err
	}
	first, last, err := bitcountSpan(c, s)
	if err != nil || first > last {
		c.Reply.Int(0)
		return err
	}
	if countsAside(c.Engine, s, first, last) {
		return streamString(c, s, func(s value.String, w *resp.Writer) error { return replyBitCount(w, s, first, last) })
	}
	return replyBitCount(c.Reply, s, first, last)
}

func replyBitCount(w *resp.Writer, s value.String, first, last int64) error {
	count, err := s.CountBits(first, last)
	w.Int(count)
	return err
}

func bitcountSpan(c *Call, s value.String) (first, last int64, err error) {
	if len(c.Args) == 2 {
		return 0, int64(s.Len())*8 - 1, nil
	}
	if len(c.Args) == 3 || len(c.Args) > 5 {
		return 0, 0, engine.ErrSyntax
	}
	start, err := c.Int(2)
	if err != nil {
		return 0, 0, err
	}
	end, err := c.Int(3)
	if err != nil || start < 0 && end < start {
		return 0, -1, err
	}
	unit, err := bitUnit(c, 4)
	if err == nil {
		first, last = bitSpan(s, start, end, unit)
	}
	return first, last, err
}

// bitposNeeds asks for the first chunk alone, where most searches end.
func bitposNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() {
		if first, last, err := bitposSpan(p.Arguments(), s); err == nil && first <= last {
			if !inOneStep(p) {
				last = first
			}
			wantParts(p, s.Parts(byteSpan(first, last)))
		}
	}
}

func bitpos(c *Call) error {
	bit, err := c.Int(2)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return engine.Error("ERR The bit argument must be 1 or 0.")
	}
	s, exists, err := readBits(c, c.Args[1])
	if !exists {
		c.Reply.Int(-bit)
		return err
	}
	first, last, err := bitposSpan(c, s)
	if err != nil || first > last {
		c.Reply.Int(-1)
		return err
	}
	search := bitSearch{on: bit == 1, first: first, last: last, openEnded: len(c.Args) < 5}
	if next := 8 * int64(s.ChunkEnd(int(first>>3))); next <= last {
		if found, err := s.FindBit(search.on, first, next-1); found >= 0 || err != nil {
			c.Reply.Int(found)
			return err
		}
		search.first = next
		if from, to := byteSpan(next, last); hasCold(c.Engine, s, from, to, 0) {
			return streamString(c, s, search.reply)
		}
	}
	return search.reply(s, c.Reply)
}

type bitSearch struct {
	first, last   int64
	on, openEnded bool
}

func (b bitSearch) reply(s value.String, w *resp.Writer) error {
	found, err := s.FindBit(b.on, b.first, b.last)
	if found < 0 && !b.on && b.openEnded {
		found = b.last + 1
	}
	w.Int(found)
	return err
}

func bitposSpan(c *Call, s value.String) (first, last int64, err error) {
	if len(c.Args) > 6 {
		return 0, 0, engine.ErrSyntax
	}
	start, end, unit := int64(0), int64(-1), int64(0)
	if len(c.Args) > 3 {
		start, err = c.Int(3)
	}
	if err == nil {
		unit, err = bitUnit(c, 5)
	}
	if err == nil && len(c.Args) > 4 {
		end, err = c.Int(4)
	}
	if err == nil {
		first, last = bitSpan(s, start, end, unit)
	}
	return first, last, err
}
