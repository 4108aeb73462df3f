package command

import (
	"redrock/evict"
	"redrock/internal/bitmap"
	"redrock/internal/value"
	"redrock/server/engine"
)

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

type bitOperand struct {
	value.String
	key []byte
}

// bitop combines the whole strings as it meets them, so that only one is open at
// a time, and then that result with the strings in chunks.
func bitop(c *Call) error {
	apply, err := bitOperation(c)
	if err != nil {
		return err
	}
	result, anyWhole := value.Value{Type: value.TypeString}, false
	var operands []bitOperand
	for _, key := range c.Args[3:] {
		v, err := c.Read(key, value.TypeString)
		if err != nil {
			return err
		}
		if s := value.AsString(v); s.Chunked() {
			operands = append(operands, bitOperand{s, key})
		} else {
			source, _ := s.Bytes() // it is whole
			result.Bytes = append(result.Bytes, make([]byte, max(len(source)-len(result.Bytes), 0))...)
			combineBits(c, apply, result.Bytes, source, !anyWhole)
			anyWhole = true
		}
		c.CloseValues()
	}
	if len(operands) > 0 {
		if anyWhole {
			operands = append(operands, bitOperand{String: value.AsString(&result)})
		}
		if result, err = combineChunks(c, apply, operands); err != nil {
			return err
		}
	}
	c.Reply.Count(result.Len())
	c.Store(c.Args[2], &result, "set")
	return nil
}

func combineBits(c *Call, apply func(dst, src []byte), dst, src []byte, isFirst bool) {
	if isFirst && !c.Is(1, "not") {
		copy(dst, src)
	} else {
		apply(dst, src)
	}
}

// combineChunks makes the result a chunk at a time, within the memory limit.
func combineChunks(c *Call, apply func(dst, src []byte), operands []bitOperand) (value.Value, error) {
	pool, length := c.Env().Parts, 0
	for _, operand := range operands {
		length = max(length, operand.Len())
	}
	b, size := value.NewStringBuilder(pool), value.ChunkSize(pool)
	dst, src := make([]byte, size), make([]byte, size)
	for at := 0; at < length; at += size {
		n := min(size, length-at)
		for i, operand := range operands {
			if err := operand.ReadAt(src[:n], at); err != nil {
				unfinished := b.Finish()
				unfinished.Release()
				return value.Value{}, evict.Blame(err, operand.key, c.Client.DB)
			}
			combineBits(c, apply, dst[:n], src[:n], i == 0)
		}
		b.Add(dst[:n])
		pool.Shed()
	}
	return b.Finish(), nil
}
