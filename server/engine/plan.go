package engine

import (
	"redrock/internal/keyspace"
	"redrock/internal/value"
)

const (
	// maxAhead bounds what is loaded for the later commands of a pipeline.
	maxAhead = 256 << 10
	// maxPlanned, or a sixteenth of maxrockmem if that is more, bounds what is
	// loaded ahead for a transaction, of a run of values, or of the parts of big
	// ones. The rest is read in place.
	maxPlanned = 32 << 20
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
	refs  []KeyRef
	keys  []keyspace.Key // of the present command
}

// Values is the Needs of a command that needs the whole value of every key.
// Of a value in parts, that is only its skeleton.
func Values(p *Plan) {
	for _, key := range p.Keys() {
		if key.Flags&(OW|RM) == 0 {
			p.Load(p.Args[key.Index])
		}
	}
}

// ValuesInTurn is Values for a command that is done with each value before it
// reads the next; see Call.CloseValues.
func ValuesInTurn(p *Plan) {
	for _, key := range p.Keys() {
		if p.full() {
			return
		}
		p.Load(p.Args[key.Index])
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

// Load asks for the value of a key. If it is in memory already, Load returns it,
// only to be read, so that its parts can be named.
func (p *Plan) Load(key []byte) (v value.Value, inMemory bool) {
	e := p.Engine
	k := e.Keyspace.Key(key)
	entry := e.Keyspace.DB(p.db).Find(k)
	if p.ahead == 0 && p.Client.ticket.Retrying() {
		p.keys = append(p.keys, k)
	}
	switch {
	case !entry.Exists() || entry.Expired(e.now) && !p.Client.Trusted:
		return v, false
	case entry.Cold():
		p.Client.ticket.Want(entry.Stored(), false, p.ahead)
		return v, false
	}
	return e.Keyspace.Value(entry), true
}

// Part asks for a part, and reports whether more may be asked for.
func (p *Plan) Part(ref value.PartRef) bool {
	if state := p.Engine.Keyspace.Parts.State(ref); state.Data == nil {
		p.Client.ticket.Want(state.At, true, p.ahead)
	}
	return !p.full()
}

func (p *Plan) full() bool {
	size := p.Client.ticket.Footprint()
	return size >= maxPlanned && int64(size) >= p.Engine.Tier.Settings().Limit/16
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
	p.Args, p.keys = nil, nil
}

// loadAhead reports whether a command can run now. If not, the client is parked
// until what this command and the rest of its pipeline need has been read.
func (cl *Client) loadAhead(c *Call) bool {
	e, tk := cl.engine, &cl.ticket
	p := &e.plan
	p.Engine, p.Client, p.db, p.ahead = e, cl, cl.DB, 0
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
