package command

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"slices"
	"strconv"

	"redrock/conf"
	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/spill"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
)

const payloadArg = 3

func installDump(e *engine.Engine) {
	const dangerous = engine.InKeyspace | engine.InDangerous
	r := new(restorer)
	e.Register(engine.GroupGeneric, []engine.Command{
		{
			Name: "dump", Arity: 2, Flags: readOnly, Keys: engine.Key(1, ro|accesses), Needs: dumpNeeds, Run: dump,
			Summary: "Returns a value in the form that RESTORE takes.",
		},
		{
			Name: "restore", Arity: -4, Flags: write | denyOOM, ACL: dangerous, Keys: engine.Key(1, ow|updates), Run: r.restore,
			BlobArg: payloadArg, Decode: r.decodeAhead, Summary: "Creates a key from the reply of DUMP.",
		},
	})
	e.Register(engine.GroupServer, []engine.Command{{
		Name: "restore-asking", Arity: -4, Flags: write | denyOOM | engine.Asking, ACL: dangerous, Keys: engine.Key(1, ow|updates),
		Run: r.restore, BlobArg: payloadArg, Decode: r.decodeAhead, Summary: "Is RESTORE for a slot that is being imported.",
	}})
	e.RegisterDebug(engine.DebugCommand{
		Name: "set-skip-checksum-validation", Arity: 3, Run: r.setSkipChecksum,
		Syntax: "0 | 1", Summary: "Makes RESTORE pass over the checksum of a payload.",
	})
}

// dumpNeeds leaves the parts of a long value to the stream.
func dumpNeeds(p *engine.Plan) {
	v, _ := p.Load(p.Args[1])
	if parted, ok := v.Object.(value.Parted); ok && !isLong(p.Engine.Env.Parts, parted.EachPart) {
		parted.EachPart(p.Part)
	}
}

func dump(c *Call) error {
	v, err := c.Read(c.Args[1], value.None)
	if err != nil {
		return err
	}
	if v == nil {
		c.Reply.Null()
		return nil
	}
	compress := c.Engine.Config.RDBCompression
	produce := func(v *value.Value, parts part.Source, w *resp.Writer) error {
		payload, err := rdb.NewPayload(v, parts, compress)
		if err != nil {
			return err
		}
		return w.BulkFrom(payload.Len(), payload)
	}
	if parted, ok := v.Object.(value.Parted); ok && isLong(c.Env().Parts, parted.EachPart) {
		return streamValue(c, v, produce)
	}
	return produce(v, c.Env().Parts, c.Reply)
}

type restorer struct{ skipChecksum bool }

func (r *restorer) setSkipChecksum(c *Call) error {
	n, _ := number.ParseInt(c.Args[2]) // anything else is 0
	r.skipChecksum = n != 0
	c.Reply.OK()
	return nil
}

type restoreOptions struct {
	replace, absolute bool
	idle, frequency   int64
}

func parseRestoreOptions(c *Call) (o restoreOptions, err error) {
	o.idle, o.frequency = rdb.Absent, rdb.Absent
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch more := i+1 < len(c.Args); {
		case c.Is(i, "replace"):
			o.replace = true
		case c.Is(i, "absttl"):
			o.absolute = true
		case c.Is(i, "idletime") && more && o.frequency == rdb.Absent:
			i++
			o.idle, err = restoreFigure(c, i, math.MaxInt64, "ERR Invalid IDLETIME value, must be >= 0")
		case c.Is(i, "freq") && more && o.idle == rdb.Absent:
			i++
			o.frequency, err = restoreFigure(c, i, math.MaxUint8, "ERR Invalid FREQ value, must be >= 0 and <= 255")
		default:
			err = engine.ErrSyntax
		}
	}
	return o, err
}

func restoreFigure(c *Call, i int, highest int64, outOfRange engine.Error) (int64, error) {
	n, err := c.Int(i)
	if err == nil && (n < 0 || n > highest) {
		err = outOfRange
	}
	return n, err
}

func (r *restorer) restore(c *Call) error {
	key := c.Args[1]
	o, err := parseRestoreOptions(c)
	if err != nil {
		return err
	}
	if !o.replace && c.PeekToWrite(c.Client.DB, key).Exists() {
		return engine.Error("BUSYKEY Target key name already exists.")
	}
	expiry, err := restoreFigure(c, 2, math.MaxInt64, "ERR Invalid TTL value, must be >= 0")
	if err != nil {
		return err
	}
	v, err := c.Decoded(r.decoding(c))
	if err != nil {
		return restoreFailure(c, err)
	}
	switch {
	case expiry == 0:
		expiry = keyspace.NoExpiry
	case !o.absolute:
		expiry = max(expiry+c.Now(), 0) // an overflow is a time long past, as in Redis
	}
	storeRestored(c, &v, expiry, o)
	c.Reply.OK()
	return nil
}

// decodeAhead spares the work for a call that is about to be refused.
func (r *restorer) decodeAhead(c *Call) engine.Decoding {
	o, err := parseRestoreOptions(c)
	if entry := c.DB().Find(c.Engine.Keyspace.Key(c.Args[1])); err != nil || !o.replace && entry.Exists() && !entry.Expired(c.Now()) {
		return nil
	}
	return r.decoding(c)
}

// decoding moves parts to disk as it goes, and gives up if memory fills because they cannot go.
func (r *restorer) decoding(c *Call) engine.Decoding {
	e, payload, blob, trusted := c.Engine, c.Args[payloadArg], c.Blob(), c.Client.Trusted
	return func(yield func() error) (value.Value, error) {
		in := io.NewSectionReader(bytes.NewReader(payload), 0, int64(len(payload)))
		if blob != nil {
			if err := blob.Err(); err != nil {
				return value.Value{}, engine.Errorf("ERR %s", err.Error())
			}
			in = io.NewSectionReader(blob, 0, blob.Len())
		}
		return rdb.ReadPayload(in, !r.skipChecksum, &e.Env, func() error {
			if e.Env.Parts.Shed(); e.Tier.WriteError() != nil && !trusted && e.OutOfMemory() != nil {
				return e.OutOfMemory()
			}
			return yield()
		})
	}
}

// restoreFailure tells the faults of this server from those of the payload.
func restoreFailure(c *Call, err error) error {
	if refusal, ok := errors.AsType[engine.Error](err); ok {
		return refusal
	}
	switch {
	case evict.Unblamed(err):
		return evict.Blame(err, c.Args[1], c.Client.DB)
	case errors.Is(err, rdb.ErrPayloadFooter) || errors.Is(err, spill.ErrDamaged) || errors.As(err, new(*fs.PathError)):
		return err
	}
	return engine.Error("ERR Bad data format")
}

func storeRestored(c *Call, v *value.Value, expiry int64, o restoreOptions) {
	key, ks := c.Args[1], c.Engine.Keyspace
	if expiry != keyspace.NoExpiry && c.PastExpiry(expiry) {
		if v.Release(); c.Delete(key) {
			c.Propagate(engine.DeleteWord(c.Engine.Config.LazyfreeLazyServerDel), key)
		}
		return
	}
	c.DeleteQuietly(c.Client.DB, key)
	c.SetQuietly(key, v, expiry)
	if stamp, ok := ks.Clock.Restored(o.idle, int(o.frequency)); ok {
		c.DB().Find(ks.Key(key)).SetStamp(stamp)
	}
	c.Announce(c.Client.DB, key, conf.EventGeneric, "restore")
	if !c.Propagating() {
		return
	}
	args := slices.Clone(c.Args)
	if expiry != keyspace.NoExpiry && !o.absolute {
		args[0], args[2] = []byte(c.Command.Name), strconv.AppendInt(nil, expiry, 10)
		args = append(args, []byte("ABSTTL"))
	}
	c.PropagateWithBlob(args...)
}
