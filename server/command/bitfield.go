package command

import (
	"bytes"

	"redrock/internal/bitmap"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/internal/value"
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

// span returns the offsets between which the field lies.
func (op bitfieldOp) span() (from, to int) { return int(op.Offset >> 3), int(op.End()) }

// bitfieldReach is the length that the writes among some operations need.
func bitfieldReach(ops []bitfieldOp) (length int) {
	for _, op := range ops {
		if op.verb != bitfieldGet {
			length = max(length, int(op.End()))
		}
	}
	return length
}

func bitfieldNeeds(p *engine.Plan) {
	s := planString(p, p.Args[1])
	if !s.Chunked() {
		return
	}
	var scratch [8]bitfieldOp
	ops, err := parseBitfield(p.Arguments(), scratch[:0])
	if err != nil {
		return
	}
	s.PartsToWrite(s.Len(), bitfieldReach(ops), p.Part)
	for _, op := range ops {
		if !wantParts(p, s.Parts(op.span())) {
			return
		}
	}
}

func bitfield(c *Call) error {
	var scratch [8]bitfieldOp
	ops, err := parseBitfield(c, scratch[:0])
	if err != nil {
		return err
	}
	c.Reply.Array(len(ops))
	switch length := bitfieldReach(ops); {
	case length == 0:
		return readFields(c, ops)
	case c.Command.Flags&readOnly != 0:
		return engine.Error("ERR BITFIELD_RO only supports the GET subcommand")
	default:
		return writeFields(c, ops, length)
	}
}

func readFields(c *Call, ops []bitfieldOp) error {
	s, _, err := readBits(c, c.Args[1])
	var window fieldWindow
	for i := 0; i < len(ops) && err == nil; i++ {
		var data []byte
		data, err = window.read(s, ops[i])
		ops[i].apply(data, c.Reply)
	}
	return err
}

// A fieldWindow holds a copy of the bytes that one field lies in.
type fieldWindow [9]byte

func (w *fieldWindow) read(s value.String, op bitfieldOp) ([]byte, error) {
	from, to := op.span()
	return w[:to-from], s.ReadAt(w[:to-from], from)
}

// maxHeldFields is how many fields have their chunks in memory together.
const maxHeldFields = 64

func writeFields(c *Call, ops []bitfieldOp, length int) error {
	v, editor, grows, err := writeBits(c, length)
	if err != nil {
		return err
	}
	changes := 0
	// A batch first gets all its chunks, so it fails before its first change or not at all.
	applyBatch := func(ops []bitfieldOp) error {
		for _, op := range ops {
			if err := editor.Hold(op.span()); err != nil {
				return err
			}
		}
		err := editor.Pad(length)
		var window fieldWindow
		for i := 0; i < len(ops) && err == nil; i++ {
			var data []byte
			if data, err = window.read(value.AsString(v), ops[i]); err != nil {
				break
			}
			stored, differs := ops[i].apply(data, c.Reply)
			if differs {
				err = editor.WriteAt(data, int(ops[i].Offset>>3))
			}
			if differs || stored && grows {
				changes++
			}
		}
		return err
	}
	if len(ops) <= maxHeldFields {
		err = applyBatch(ops)
	} else {
		err = editor.Atomically(func() (err error) {
			for i := 0; i < len(ops) && err == nil; i += maxHeldFields {
				err = applyBatch(ops[i:min(i+maxHeldFields, len(ops))])
				c.Env().Parts.Shed()
			}
			return err
		})
	}
	if err != nil {
		return err
	}
	if elementsChanged(c, c.Args[1], changes, "setbit"); changes == 0 && grows {
		c.Changed(c.Args[1], "")
	}
	return nil
}

// apply carries out one operation on its window, and adds the result to the reply.
func (op bitfieldOp) apply(data []byte, w *resp.Writer) (stored, differs bool) {
	op.Offset &= 7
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
