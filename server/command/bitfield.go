package command

import (
	"bytes"

	"redrock/internal/bitmap"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/server/engine"
)

const errBitfieldType engine.Error = "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is."

type bitfieldVerb uint8

const (
	bitfieldGet bitfieldVerb = iota
	bitfieldSet
	bitfieldIncrBy
)

type bitfieldOp struct {
	bitmap.Field
	operand  int64
	verb     bitfieldVerb
	overflow bitmap.Overflow
}

func bitfield(c *Call) error {
	var scratch [8]bitfieldOp
	ops, err := parseBitfield(c, scratch[:0])
	if err != nil {
		return err
	}
	var length int64 // that the writes need
	for _, op := range ops {
		if op.verb != bitfieldGet {
			length = max(length, op.End())
		}
	}
	var data []byte
	grown := false
	switch {
	case length == 0:
		data, _, err = readBits(c, c.Args[1])
	case c.Command.Flags&readOnly != 0:
		err = engine.Error("ERR BITFIELD_RO only supports the GET subcommand")
	default:
		data, grown, err = writeBits(c, length)
	}
	if err != nil {
		return err
	}
	c.Reply.Array(len(ops))
	changes := 0
	for _, op := range ops {
		if stored, differs := op.apply(data, c.Reply); differs || stored && grown {
			changes++
		}
	}
	if elementsChanged(c, c.Args[1], changes, "setbit"); changes == 0 && grown {
		c.Changed(c.Args[1], "")
	}
	return nil
}

// apply carries out one operation and adds its result to the reply.
func (op bitfieldOp) apply(data []byte, w *resp.Writer) (stored, differs bool) {
	old := op.Get(data)
	result, next := old, old
	switch op.verb {
	case bitfieldGet:
		w.Int(old)
		return false, false
	case bitfieldSet:
		next, stored = op.Fit(op.operand, op.overflow)
	case bitfieldIncrBy:
		next, stored = op.Add(old, op.operand, op.overflow)
		result = next
	}
	if !stored {
		w.Null()
		return false, false
	}
	op.Set(data, next)
	w.Int(result)
	return true, next != old
}

func parseBitfield(c *Call, ops []bitfieldOp) (_ []bitfieldOp, err error) {
	var op bitfieldOp
	for i := 2; i < len(c.Args) && err == nil; {
		switch left := len(c.Args) - i - 1; {
		case c.Is(i, "overflow") && left >= 1:
			op.overflow, err = parseBitfieldOverflow(c.Args[i+1])
			i += 2
			continue
		case c.Is(i, "get") && left >= 2:
			op.verb = bitfieldGet
		case c.Is(i, "set") && left >= 3:
			op.verb = bitfieldSet
		case c.Is(i, "incrby") && left >= 3:
			op.verb = bitfieldIncrBy
		default:
			return nil, engine.ErrSyntax
		}
		op.Field, err = parseBitfieldPlace(c, c.Args[i+1], c.Args[i+2])
		if i += 3; err == nil && op.verb != bitfieldGet {
			op.operand, err = c.Int(i)
			i++
		}
		ops = append(ops, op)
	}
	return ops, err
}

func parseBitfieldOverflow(arg []byte) (bitmap.Overflow, error) {
	switch {
	case engine.Is(arg, "wrap"):
		return bitmap.Wrap, nil
	case engine.Is(arg, "sat"):
		return bitmap.Saturate, nil
	case engine.Is(arg, "fail"):
		return bitmap.Fail, nil
	}
	return bitmap.Wrap, engine.Error("ERR Invalid OVERFLOW type specified")
}

// parseBitfieldPlace reads a type such as i16, and an offset in bits or, after
// a #, in fields.
func parseBitfieldPlace(c *Call, typ, offset []byte) (field bitmap.Field, err error) {
	if len(typ) == 0 || typ[0] != 'i' && typ[0] != 'u' {
		return field, errBitfieldType
	}
	bits, ok := number.ParseInt(typ[1:])
	field.Signed, field.Bits = typ[0] == 'i', int(bits)
	if !ok || bits < 1 || bits > 64 || bits == 64 && !field.Signed {
		return field, errBitfieldType
	}
	unit := 1
	if index, ok := bytes.CutPrefix(offset, []byte("#")); ok {
		offset, unit = index, field.Bits
	}
	field.Offset, err = bitOffset(c, offset, unit)
	return field, err
}

// bitfieldKeys asks for write permission unless the command clearly only reads.
func bitfieldKeys(dst []engine.KeyRef, args [][]byte) []engine.KeyRef {
	for rest := args[2:]; len(rest) > 0; {
		switch {
		case engine.Is(rest[0], "get") && len(rest) > 2:
			rest = rest[3:]
		case engine.Is(rest[0], "overflow") && len(rest) > 1:
			rest = rest[2:]
		default:
			return append(dst, engine.KeyRef{Index: 1, Flags: rw | accesses | updates})
		}
	}
	return append(dst, engine.KeyRef{Index: 1, Flags: ro | accesses})
}
