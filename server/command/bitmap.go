package command

import (
	"redrock/internal/bitmap"
	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

const errBitOffset engine.Error = "ERR bit offset is not an integer or out of range"

func bitmapCommands() []engine.Command {
	first, reads := engine.FirstValue, engine.Key(1, ro|accesses)
	return []engine.Command{
		{
			Name: "setbit", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, rw|accesses|updates), Needs: first, Run: setbit,
			Summary: "Changes one bit of a string and returns what it was.",
		},
		{
			Name: "getbit", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: first, Run: getbit,
			Summary: "Returns one bit of a string.",
		},
		{
			Name: "bitcount", Arity: -2, Flags: readOnly, Keys: reads, Needs: first, Run: bitcount,
			Summary: "Counts the ones in a string.",
		},
		{
			Name: "bitpos", Arity: -3, Flags: readOnly, Keys: reads, Needs: first, Run: bitpos,
			Summary: "Finds the first one or zero in a string.",
		},
		{
			Name: "bitop", Arity: -4, Flags: write | denyOOM, Needs: engine.Values, Run: bitop,
			Keys:    engine.Key(2, ow|updates).And(engine.KeyRange(3, -1, 1, ro|accesses)),
			Summary: "Stores the AND, OR, XOR or NOT of strings.",
		},
		{
			Name: "bitfield", Arity: -2, Flags: write | denyOOM, Keys: engine.Key(1, rw|accesses|updates|engine.VariableFlags),
			FindKeys: bitfieldKeys, Needs: first, Run: bitfield,
			Summary: "Reads and changes integers of any width inside a string.",
		},
		{
			Name: "bitfield_ro", Arity: -2, Flags: readOnly | fast, Keys: reads, Needs: first, Run: bitfield,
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
func readBits(c *Call, key []byte) (data []byte, exists bool, err error) {
	v, err := c.Read(key, value.TypeString)
	if v == nil {
		return nil, false, err
	}
	return v.Bytes, true, nil
}

// writeBits opens the first key as a raw string of at least so many bytes.
func writeBits(c *Call, length int64) (data []byte, grown bool, err error) {
	v, err := c.WriteOrNew(c.Args[1], value.TypeString)
	if err != nil {
		return nil, false, err
	}
	grown = int(length) > len(v.Bytes)
	converted := v.Encoding != value.Raw
	if v.Pad(int(length)); converted && !grown {
		c.Converted(c.Args[1])
	}
	return v.Bytes, grown, nil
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
	data, grown, err := writeBits(c, offset>>3+1)
	if err != nil {
		return err
	}
	was, on := bitmap.Get(data, offset), bit == 1
	if grown || was != on {
		bitmap.Set(data, offset, on)
		c.Changed(c.Args[1], "setbit")
	}
	c.Reply.Flag(was)
	return nil
}

func getbit(c *Call) error {
	offset, err := bitOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	data, _, err := readBits(c, c.Args[1])
	c.Reply.Flag(bitmap.Get(data, offset))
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
// are negative, into bits of data. There are none if first is above last.
func bitSpan(data []byte, start, end, unit int64) (first, last int64) {
	length := int64(len(data)) * 8 / unit
	if start < 0 {
		start = max(start+length, 0)
	}
	if end < 0 {
		end = max(end+length, 0)
	}
	return min(start, length) * unit, (min(end, length-1)+1)*unit - 1
}

func bitcount(c *Call) error {
	data, exists, err := readBits(c, c.Args[1])
	if !exists {
		c.Reply.Int(0)
		return err
	}
	first, last, err := bitcountSpan(c, data)
	if err != nil || first > last {
		c.Reply.Int(0)
		return err
	}
	c.Reply.Int(bitmap.Count(data, first, last))
	return nil
}

func bitcountSpan(c *Call, data []byte) (first, last int64, err error) {
	if len(c.Args) == 2 {
		return 0, int64(len(data))*8 - 1, nil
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
		first, last = bitSpan(data, start, end, unit)
	}
	return first, last, err
}

func bitpos(c *Call) error {
	bit, err := c.Int(2)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return engine.Error("ERR The bit argument must be 1 or 0.")
	}
	data, exists, err := readBits(c, c.Args[1])
	if !exists {
		c.Reply.Int(-bit)
		return err
	}
	first, last, err := bitposSpan(c, data)
	if err != nil || first > last {
		c.Reply.Int(-1)
		return err
	}
	found := bitmap.Find(data, bit == 1, first, last)
	if openEnded := len(c.Args) < 5; found < 0 && bit == 0 && openEnded {
		found = last + 1
	}
	c.Reply.Int(found)
	return nil
}

func bitposSpan(c *Call, data []byte) (first, last int64, err error) {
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
		first, last = bitSpan(data, start, end, unit)
	}
	return first, last, err
}

func bitOperation(c *Call) (func(dst, src []byte), error) {
	switch {
	case c.Is(1, "and"):
		return bitmap.And, nil
	case c.Is(1, "or"):
		return bitmap.Or, nil
	case c.Is(1, "xor"):
		return bitmap.Xor, nil
	case !c.Is(1, "not"):
		return nil, engine.ErrSyntax
	case len(c.Args) > 4:
		return nil, engine.Error("ERR BITOP NOT must be called with a single source key.")
	}
	return bitmap.Not, nil
}

func bitop(c *Call) error {
	apply, err := bitOperation(c)
	if err != nil {
		return err
	}
	result := value.Value{Type: value.TypeString}
	for i, key := range c.Args[3:] {
		source, _, err := readBits(c, key)
		if err != nil {
			return err
		}
		if result.Pad(len(source)); i == 0 && !c.Is(1, "not") {
			copy(result.Bytes, source)
		} else {
			apply(result.Bytes, source)
		}
		c.CloseValues()
	}
	c.Reply.Count(len(result.Bytes))
	c.Store(c.Args[2], &result, "set")
	return nil
}
