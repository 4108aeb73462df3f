package engine

import (
	"errors"
	"math/rand/v2"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
)

const (
	// maxAhead bounds what is loaded for the later commands of a pipeline.
	maxAhead = 256 << 10
	// maxPlanned, or a sixteenth of maxrockmem if that is more, bounds what is
	// loaded ahead for one command or transaction. The rest is read in place.
	maxPlanned = 32 << 20
	// A command may need so many values together, however large they are.
	leastPlanned = 2
	// loadBytes is the memory of a load, beside its record.
	loadBytes = 320
)

// Plan collects what a command needs from the disk, before the command runs.
// The arguments have the command's arity and are otherwise unchecked. Naming
// too much costs a read; naming too little makes the command read in place,
// which holds up every client.
type Plan struct {
	Engine  *Engine
	Client  *Client
	Command *Command
	Args    [][]byte

	db    int
	ahead int
	loads int
	bytes int // that those take in memory
	refs  []KeyRef
	keys  []keyspace.Key // of the present command
	paged value.Value
	call  Call
}

// Values is the Needs of a command that needs the whole value of every key.
// Of a value in parts, that is only what stays in memory.
func Values(p *Plan) {
	for _, key := range p.Keys() {
		if key.Flags&(OW|RM) == 0 {
			p.Load(p.Args[key.Index])
		}
	}
}

// FirstValue is Values for a command whose one key is its first argument.
func FirstValue(p *Plan) { p.Load(p.Args[1]) }

// Everything is Values with all the parts too.
func Everything(p *Plan) {
	for _, key := range p.Keys() {
		if key.Flags&(OW|RM) != 0 {
			continue
		}
		v, _ := p.Load(p.Args[key.Index])
		if parted, ok := v.Object.(value.Parted); ok {
			parted.EachPart(p.Part)
		}
	}
}

// Keys returns the arguments that are keys.
func (p *Plan) Keys() []KeyRef {
	p.refs = p.Command.KeysOf(p.refs[:0], p.Args)
	return p.refs
}

// Load asks for the value of a key. If it is in memory already, or has been loaded
// for this command, Load returns it, only to be read, so that parts can be named.
func (p *Plan) Load(key []byte) (v value.Value, inMemory bool) {
	e := p.Engine
	k := e.Keyspace.Key(key)
	entry := e.Keyspace.DB(p.db).Find(k)
	if p.ahead == 0 && p.Client.ticket.Retrying() && !p.full() {
		p.keys = append(p.keys, k)
	}
	switch {
	case !p.visible(entry):
	case !entry.Cold():
		return e.Keyspace.Value(entry), true
	case !p.full():
		p.want(entry.Stored(), false, e.LoadedSize(entry))
		if p.Client.ticket.Retrying() {
			return e.Tier.LoadedValue(entry)
		}
	}
	return v, false
}

// Paged is Load that reports whether the key holds a collection of a type in
// pages. Reading the result asks for the pages that it needs, and fails at the
// first that has yet to be loaded; the command is then planned again. It is valid
// until the next call.
func (p *Plan) Paged(key []byte, typ value.Type) (value.Collection, bool) {
	p.paged, _ = p.Load(key)
	items := value.AsCollection(&p.paged, &p.Engine.Env).From(p)
	return items, p.paged.Type == typ && items.Paged()
}

var errNotLoaded = errors.New("the part has yet to be loaded")

// Read implements part.Source.
func (p *Plan) Read(ref part.Ref) ([]byte, error) {
	state := p.Engine.Keyspace.Parts.State(ref)
	if state.Data == nil && !p.full() {
		p.Part(ref)
		state.Data = p.Engine.Tier.Loaded(state.At)
	}
	if state.Data == nil {
		return nil, errNotLoaded
	}
	return state.Data, nil
}

// ReadParts implements part.Source.
func (p *Plan) ReadParts(refs []part.Ref, each func(i int, data []byte) error) error {
	for i, ref := range refs {
		data, err := p.Read(ref)
		if err == nil {
			err = each(i, data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Arguments returns a call that is only good for parsing the command's arguments.
func (p *Plan) Arguments() *Call {
	p.call.Engine, p.call.Client, p.call.Command, p.call.Args = p.Engine, p.Client, p.Command, p.Args
	return &p.call
}

// diceSeed keeps clients from predicting random picks.
var diceSeed = rand.Uint64()

func (cl *Client) dice(ahead int) rand.PCG {
	const golden = 0x9e3779b97f4a7c15 // spreads neighbouring numbers over all bits
	return *rand.NewPCG((diceSeed+uint64(cl.ID))*golden, (cl.ticket.Turn()+uint64(ahead))*golden)
}

// Dice returns the random numbers that Call.Dice will give the command, so that
// the pages of random picks can be loaded ahead.
func (p *Plan) Dice() rand.PCG { return p.Client.dice(p.ahead) }

// Dice returns random numbers for one command.
func (c *Call) Dice() rand.PCG {
	if c.Parent != nil || c.Client.link == nil { // the client's turn is not this command's alone
		return *rand.NewPCG(rand.Uint64(), rand.Uint64())
	}
	return c.Client.dice(0)
}

// Has reports whether a key exists, hot or cold.
func (p *Plan) Has(key []byte) bool {
	ks := p.Engine.Keyspace
	return p.visible(ks.DB(p.db).Find(ks.Key(key)))
}

func (p *Plan) visible(entry keyspace.Entry) bool {
	return entry.Exists() && (p.Client.Trusted || !entry.Expired(p.Engine.now))
}

// Part asks for a part, and reports whether more may be asked for.
func (p *Plan) Part(ref part.Ref) bool {
	if state := p.Engine.Keyspace.Parts.State(ref); state.Data == nil {
		p.want(state.At, true, state.At.Size+loadBytes)
	}
	return !p.full()
}

func (p *Plan) want(at part.Locator, isPart bool, bytes int) {
	p.Client.ticket.Want(at, isPart, p.ahead)
	p.loads++
	p.bytes += bytes
}

func (p *Plan) full() bool { return p.loads >= leastPlanned && p.Engine.pastPlan(p.bytes) }

func (e *Engine) pastPlan(bytes int) bool {
	return bytes >= maxPlanned && int64(bytes) >= e.Tier.Settings().Limit/16
}

// LoadedSize estimates the memory that reading an entry's value takes.
func (e *Engine) LoadedSize(entry keyspace.Entry) int {
	if !entry.Exists() || !entry.Cold() {
		return 0
	}
	size := entry.Stored().Size
	if encoding := entry.Encoding(); encoding == value.Hashtable || encoding == value.Skiplist {
		// The record, up to two copies of each element, and their indexes.
		size = 3*size + 24*e.Keyspace.Len(entry)
	}
	return size + loadBytes
}

// FitTogether reports whether the values of the keys may all be open at once.
func (c *Call) FitTogether(keys [][]byte) bool {
	e, size := c.Engine, 0
	if len(keys) > leastPlanned && e.Keyspace.AnyCold() {
		for _, key := range keys {
			size += e.LoadedSize(c.DB().Find(e.Keyspace.Key(key)))
		}
	}
	return !e.pastPlan(size)
}

// Select makes later keys those of another database, as SELECT will.
func (p *Plan) Select(db int) { p.db = db }

// add notes the needs of one command.
func (p *Plan) add(cmd *Command, args [][]byte) {
	if cmd != nil && cmd.Needs != nil && cmd.Accepts(len(args)) {
		p.Command, p.Args = cmd, args
		cmd.Needs(p)
	}
}

// forget lets go of the requests, which one key's name would keep whole.
func (p *Plan) forget() {
	p.Args, p.keys, p.call.Args, p.paged = nil, nil, nil, value.Value{}
}

// loadAhead reports whether a command can run now. If not, the client is parked
// until what this command and the rest of its pipeline need has been read.
func (cl *Client) loadAhead(c *Call) bool {
	e, tk := cl.engine, &cl.ticket
	p := &e.plan
	p.Engine, p.Client, p.db, p.ahead, p.loads, p.bytes = e, cl, cl.DB, 0, 0, 0
	defer p.forget()
	p.add(c.Command, c.Args)
	if e.Tier.Ready(tk) {
		return true
	}
	if tk.Wanted() >= bulkyBytes && !tk.Retrying() && !cl.takeTurn() {
		cl.wait = waitsForTurn
		return false
	}
	limit := tk.Wanted() + e.pauseAt(maxAhead)
	for p.ahead = 1; p.ahead < cl.In.Ready() && tk.Wanted() < limit && !tk.Retrying(); p.ahead++ {
		if e.aheadArgs = cl.In.Args(e.aheadArgs[:0], p.ahead); len(e.aheadArgs) > 0 {
			p.add(e.Commands.Find(e.aheadArgs), e.aheadArgs)
		}
	}
	clear(e.aheadArgs[:cap(e.aheadArgs)])
	cl.wait = waitsForDisk
	e.Tier.Load(tk, p.keys)
	return false
}
