package command

import (
	"bytes"
	"math/rand/v2"

	"redrock/internal/hll"
	"redrock/internal/value"
	"redrock/server/engine"
)

const (
	errNotSketch     engine.Error = "WRONGTYPE Key is not a valid HyperLogLog string value."
	errCorruptSketch engine.Error = "INVALIDOBJ Corrupted HLL object detected"
)

func hyperLogLogCommands() []engine.Command {
	return []engine.Command{
		{
			Name: "pfadd", Arity: -2, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|inserts), Needs: sketchNeeds, Run: pfadd,
			Summary: "Records elements in a HyperLogLog.",
		},
		{
			Name: "pfcount", Arity: -2, Flags: readOnly | engine.MayReplicate, Keys: engine.KeyRange(1, -1, 1, rw|accesses),
			Needs: sketchNeeds, Run: pfcount,
			Summary: "Estimates how many different elements the HyperLogLogs have seen.",
		},
		{
			Name: "pfmerge", Arity: -2, Flags: write | denyOOM, Needs: sketchNeeds, Run: pfmerge,
			Keys:    engine.Key(1, rw|accesses|inserts).And(engine.KeyRange(2, -1, 1, ro|accesses)),
			Summary: "Adds to a HyperLogLog all that others have seen.",
		},
		{
			Name: "pfdebug", Arity: 3, Flags: write | denyOOM | engine.Admin, Keys: engine.Key(2, rw|accesses), Needs: sketchNeeds, Run: pfdebug,
			Summary: "Shows the inside of a HyperLogLog (GETREG, DECODE, ENCODING), or makes it dense (TODENSE).",
		},
		{Name: "pfselftest", Arity: 1, Flags: engine.Admin, Run: pfselftest, Summary: "Checks the storage and the accuracy of HyperLogLogs."},
	}
}

// sketchNeeds asks for strings that are short enough to be sketches, and for the
// header of the others.
func sketchNeeds(p *engine.Plan) {
	for _, key := range p.Keys() {
		if s := planString(p, p.Args[key.Index]); s.Len() > value.MaxEdited {
			wantParts(p, s.Parts(0, hll.HeaderSize))
		} else if s.Chunked() {
			wantParts(p, s.Parts(0, s.Len()))
		}
	}
}

// sketchOf returns the sketch in a string that was just looked up, or nil if
// there is no string. It is a copy if the string may not be changed in place.
func sketchOf(v *value.Value, err error) (hll.Sketch, error) {
	if err != nil || v == nil || v.Type == value.None {
		return nil, err
	}
	s := value.AsString(v)
	var header [hll.HeaderSize]byte
	if err := s.ReadAt(header[:], 0); err != nil {
		return nil, err
	}
	switch {
	case !hll.Valid(header[:], s.Len()):
		return nil, errNotSketch
	case len(v.Bytes) > value.MaxEdited:
		return bytes.Clone(v.Bytes), nil
	}
	sketch, err := s.Bytes()
	if err != nil {
		return nil, err
	}
	return sketch, nil
}

// writeSketch opens the first key to be changed. If it is missing, the sketch
// is a new one and the value is of type None.
func writeSketch(c *Call) (*value.Value, hll.Sketch, error) {
	v, err := c.WriteOrNew(c.Args[1], value.TypeString)
	sketch, err := sketchOf(v, err)
	if err == nil && sketch == nil {
		sketch = hll.New(v.Bytes)
	}
	return v, sketch, err
}

func setSketch(c *Call, v *value.Value, sketch hll.Sketch) {
	if pool := c.Env().Parts; len(sketch) > value.MaxWholeString(pool) {
		*v = value.InChunks(pool, sketch)
	} else {
		*v = value.Value{Type: value.TypeString, Encoding: value.Raw, Bytes: sketch}
	}
}

func pfadd(c *Call) error {
	v, sketch, err := writeSketch(c)
	if err != nil {
		return err
	}
	changes := 0
	if v.Type == value.None {
		changes++
	}
	for _, element := range c.Args[2:] {
		var changed bool
		if sketch, changed, err = sketch.Add(element, c.Env().HLLSparseMaxBytes); err != nil {
			break
		}
		if changed {
			changes++
		}
	}
	if changes > 0 {
		sketch.Invalidate()
		setSketch(c, v, sketch)
		elementsChanged(c, c.Args[1], changes, "pfadd")
	}
	if err == nil {
		c.Reply.Flag(changes > 0)
		return nil
	}
	// As in Redis, what was added before the damage showed stays. Replicas get
	// the result, not a command that fails.
	if changes > 0 {
		c.Propagate([]byte("SET"), c.Args[1], sketch, []byte("KEEPTTL"))
	}
	return errCorruptSketch
}

// unionOfSketches merges the sketches under all the keys, and reports whether
// any is dense.
func unionOfSketches(c *Call, union *hll.Registers) (dense bool, err error) {
	for _, key := range c.Args[1:] {
		sketch, err := sketchOf(c.Read(key, value.TypeString))
		if err != nil {
			return false, err
		}
		if sketch != nil && sketch.MergeInto(union) != nil {
			return false, errCorruptSketch
		}
		dense = dense || sketch != nil && sketch.Dense()
		c.CloseValues()
	}
	return dense, nil
}

func pfcount(c *Call) error {
	if len(c.Args) > 2 {
		var union hll.Registers
		_, err := unionOfSketches(c, &union)
		c.Reply.Int(int64(union.Count()))
		return err
	}
	sketch, err := sketchOf(c.Read(c.Args[1], value.TypeString))
	if sketch == nil {
		c.Reply.Int(0)
		return err
	}
	count, current := sketch.Cached()
	if !current {
		if count, err = sketch.Count(); err != nil {
			return errCorruptSketch
		}
		err = cacheSketchCount(c, count)
	}
	c.Reply.Int(int64(count))
	return err
}

// cacheSketchCount changes the string, which is why PFCOUNT may propagate.
func cacheSketchCount(c *Call, count uint64) error {
	v, err := c.Write(c.Args[1], value.TypeString)
	sketch, err := sketchOf(v, err)
	if sketch != nil {
		sketch.SetCached(count)
		setSketch(c, v, sketch)
		c.Changed(c.Args[1], "")
	}
	return err
}

func pfmerge(c *Call) error {
	var union hll.Registers
	dense, err := unionOfSketches(c, &union)
	if err != nil {
		return err
	}
	v, sketch, err := writeSketch(c)
	if err != nil {
		return err
	}
	if dense {
		sketch, err = sketch.ToDense()
	}
	if err == nil {
		sketch, err = sketch.Absorb(&union, c.Env().HLLSparseMaxBytes)
	}
	if err != nil {
		return errCorruptSketch
	}
	setSketch(c, v, sketch)
	c.Changed(c.Args[1], "pfadd")
	c.Reply.OK()
	return nil
}

func pfdebug(c *Call) error {
	v, err := c.Write(c.Args[2], value.TypeString)
	sketch, err := sketchOf(v, err)
	switch {
	case err != nil:
		return err
	case sketch == nil:
		return engine.Error("ERR The specified key does not exist")
	case c.Is(1, "getreg") || c.Is(1, "todense"):
		return pfdebugDense(c, v, sketch)
	case c.Is(1, "decode") && sketch.Dense():
		return engine.Error("ERR HLL encoding is not sparse")
	case c.Is(1, "decode"):
		c.Reply.BulkString(sketch.Runs())
	case c.Is(1, "encoding") && sketch.Dense():
		c.Reply.Status("dense")
	case c.Is(1, "encoding"):
		c.Reply.Status("sparse")
	default:
		return engine.Errorf("ERR Unknown PFDEBUG subcommand '%s'", wholeArg(c.Args[1]))
	}
	return nil
}

// pfdebugDense runs the subcommands that first make the sketch dense.
func pfdebugDense(c *Call, v *value.Value, sketch hll.Sketch) error {
	var registers hll.Registers
	converts := !sketch.Dense()
	sketch, err := sketch.ToDense()
	if err != nil || sketch.MergeInto(&registers) != nil {
		return errCorruptSketch
	}
	if converts {
		setSketch(c, v, sketch)
		c.Amended(c.Args[2], "")
	}
	if c.Is(1, "todense") {
		c.Reply.Flag(converts)
		return nil
	}
	c.Reply.Array(len(registers))
	for _, rank := range &registers {
		c.Reply.Count(int(rank))
	}
	return nil
}

func pfselftest(c *Call) error {
	if err := hll.SelfTest(rand.Uint64(), c.Env().HLLSparseMaxBytes); err != nil {
		return engine.Error("TESTFAILED " + err.Error())
	}
	c.Reply.OK()
	return nil
}
