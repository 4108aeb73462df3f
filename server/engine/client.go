package engine

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/evict"
	"redrock/internal/resp"
	"redrock/internal/spill"
)

// clientBytes is the memory of a client that holds no buffers.
const clientBytes = 1024

// Link is a client's driver, as the engine sees it.
type Link interface {
	// Wake has the driver call Serve and Collect soon. It is called under the
	// engine lock, by any goroutine.
	Wake()
	// Pump lets other clients be served for a moment in the middle of this
	// client's command. It releases the engine lock meanwhile.
	Pump()
}

// Peer describes the two ends of a connection.
type Peer struct {
	Addr, LocalAddr string
	FD              int
	Unix, TLS       bool
	Local           bool // from 127.0.0.1, ::1 or the unix socket
}

// Class is the kind of a client, for its limits and CLIENT LIST.
type Class uint8

// The classes.
const (
	ClassNormal Class = iota
	ClassReplica
	ClassPubSub
	ClassMaster
)

// ReplyMode is the state that CLIENT REPLY sets.
type ReplyMode uint8

// The reply modes.
const (
	ReplyOn ReplyMode = iota
	ReplyOff
	ReplySkipNext
	replySkipThis
)

type waitReason uint8

const (
	notWaiting waitReason = iota
	waitsForDisk
	waitsForRoom
	waitsForTurn
	postponed
	suspended
)

// Client is one connection's state. It knows bytes, not sockets.
type Client struct {
	// These belong to the driver's goroutine, and the engine uses them only
	// during Serve and Collect.
	In     resp.Requests
	Out    resp.Output
	EOF    bool // no more input will come
	Broken bool // no more output can be sent

	Peer
	ID            int64
	Name          string
	DB            int
	User          User
	Authenticated bool
	Reply         resp.Writer
	ReplyMode     ReplyMode
	Created       int64 // Unix milliseconds
	LastActive    int64
	LastCommand   *Command
	// QueryBytes and QueryMemory are the input's figures as of the last Collect.
	QueryBytes, QueryMemory int

	// Trusted marks a master or a log being replayed: it passes every gate,
	// never blocks, sees expired keys, and its replies are dropped.
	Trusted bool
	// Replays marks a log's client. It knows commands by their own names too,
	// and what it runs is neither counted nor shown to Before and After.
	Replays bool
	// These are set by the features that they name.
	IsMaster, IsReplica, IsMonitor bool
	Subscriptions                  int
	NoEvict, Asking, ReadsReplica  bool
	// StreamOffset is the engine's as of the end of the client's last command.
	StreamOffset int64
	// Consumed, if set, is given the bytes of each request once it has run.
	Consumed func(raw spill.Spliced)

	engine     *Engine
	link       Link
	ticket     evict.Ticket
	wait       waitReason
	suspension *Suspension
	tx         transaction
	pushes     resp.Writer // that wait for the end of a reply
	overflow   overflow
	decoded    *decoded
	stranger   atomic.Bool
	serving    bool
	closing    bool // once its replies are out
	dead       bool
	gone       bool
	charged    int
	softSince  int64
	drained    chan struct{}
	awaits     int64 // the change that must be durable before replies leave
	held       bool
	listed     bool // in Engine.holding
	args       [][]byte
	lastErr    error
}

type clients struct {
	byID   map[int64]*Client
	lastID int64
	turns  turns
	// decoding lets one Decoding run at a time, as each needs working memory. It is
	// taken before the engine lock.
	decoding sync.Mutex
	// Drivers read these without the lock.
	maxBulk, crowdedAt atomic.Int64

	warnedOfHTTP int64 // Unix milliseconds
}

const (
	errMaxClients Error = "ERR max number of clients reached"
	errProtected  Error = "DENIED Redis is running in protected mode: no password is set for the default user, " +
		"so only clients on the loopback interface or the unix socket are served. To let others in, set a password " +
		"(requirepass or ACL SETUSER), or, if the network is trusted, turn the check off with --protected-mode no, " +
		"with protected-mode no in the config file, or with CONFIG SET protected-mode no from this machine."
)

// Connect adds a client. One that is refused has its error waiting, and closes
// once that is out.
func (e *Engine) Connect(link Link, peer Peer) *Client {
	cl := e.NewClient(link)
	cl.Peer = peer
	_, open := e.Accounts.Default()
	switch {
	case len(e.byID) >= e.Config.MaxClients:
		cl.refuse(errMaxClients)
	case e.Config.ProtectedMode && open && !peer.Local:
		cl.refuse(errProtected)
	default:
		e.Stats.Connections++
		cl.List()
		for _, hook := range e.Hooks.Connected {
			hook()
		}
	}
	return cl
}

func (cl *Client) refuse(why Error) {
	cl.engine.Stats.RejectedConnections++
	cl.Reply.Error(string(why))
	cl.closing = true
}

// NewClient returns a client that is not listed, for the server's own use. With
// a nil link it is driven by Run, and must be ended by Release.
func (e *Engine) NewClient(link Link) *Client {
	e.lastID++
	cl := &Client{ID: e.lastID, Created: e.now, LastActive: e.now, engine: e, link: link, Peer: Peer{FD: -1}}
	cl.User, cl.Authenticated = e.Accounts.Default()
	cl.stranger.Store(!cl.Authenticated)
	cl.ticket.Wake = cl.resume
	cl.overflow.client, cl.Reply.Overflow = cl, &cl.overflow
	cl.In.Diverter = &cl.overflow
	e.Tier.Charge(evict.ForClients, clientBytes)
	return cl
}

// List makes a client one of Clients.
func (cl *Client) List() { cl.engine.byID[cl.ID] = cl }

// Clients returns the connected clients, oldest first.
func (e *Engine) Clients() []*Client {
	return slices.SortedFunc(maps.Values(e.byID), func(a, b *Client) int { return cmp.Compare(a.ID, b.ID) })
}

// ClientCount counts the connected clients.
func (e *Engine) ClientCount() int { return len(e.byID) }

// Client finds a connected client, or returns nil.
func (e *Engine) Client(id int64) *Client { return e.byID[id] }

// Class is the client's kind.
func (cl *Client) Class() Class {
	switch {
	case cl.IsMaster:
		return ClassMaster
	case cl.IsReplica:
		return ClassReplica
	case cl.Subscriptions > 0:
		return ClassPubSub
	}
	return ClassNormal
}

// Blocked reports whether a command of the client waits for something other
// than the disk.
func (cl *Client) Blocked() bool { return cl.wait == suspended || cl.wait == postponed }

// Closing reports whether the client is on its way out.
func (cl *Client) Closing() bool { return cl.closing || cl.dead }

// OutputBytes counts the reply bytes not yet sent.
func (cl *Client) OutputBytes() int { return cl.Reply.Len() + cl.pushes.Len() + cl.Out.Len() }

// Memory is what the client holds.
func (cl *Client) Memory() int { return clientBytes + cl.QueryMemory + cl.OutputBytes() + cl.charged }

// Charge counts memory that is held for the client, or if negative no longer is.
func (cl *Client) Charge(bytes int) {
	cl.charged += bytes
	cl.engine.Tier.Charge(evict.ForClients, int64(bytes))
}

// Wake has the client's driver look at it, as after writing to its Reply.
func (cl *Client) Wake() {
	if cl.link != nil && !cl.gone {
		cl.link.Wake()
	}
}

// Pump serves other clients for a moment; see Engine.Busy. The clock and the
// state of the present command are as before when it returns.
func (cl *Client) Pump() {
	e := cl.engine
	if cl.link != nil {
		outer := e.current
		cl.link.Pump()
		e.current = outer
	}
}

func (cl *Client) resume() {
	cl.wait = notWaiting
	cl.Wake()
}

// CloseAfterReply closes the connection once its replies are out.
func (cl *Client) CloseAfterReply() {
	cl.closing = true
	cl.Wake()
}

// Kill closes the connection and drops its replies. The hooks learn of it
// later, so it is safe while walking any list of clients.
func (cl *Client) Kill() {
	cl.dead = true
	delete(cl.engine.byID, cl.ID)
	cl.Wake()
}

// Reset puts the client back to its state on connecting.
func (cl *Client) Reset() {
	for _, hook := range cl.engine.Hooks.Reset {
		hook(cl)
	}
	cl.endTransaction()
	cl.DB, cl.Name, cl.ReplyMode, cl.Reply.RESP3 = 0, "", ReplyOn, false
	cl.NoEvict, cl.Asking, cl.ReadsReplica = false, false, false
	cl.User, cl.Authenticated = cl.engine.Accounts.Default()
}

// Release frees everything that the engine holds for a client. Collect does it
// for a client that has a driver.
func (cl *Client) Release() {
	if cl.gone {
		return
	}
	e := cl.engine
	cl.gone = true
	cl.Kill()
	if cl.suspension != nil {
		cl.suspension.cancel()
	}
	e.Tier.Abandon(&cl.ticket)
	if e.turns.holder == cl {
		e.passTurn()
	}
	cl.Reset()
	for _, hook := range e.Hooks.Disconnected {
		hook(cl)
	}
	cl.Reply.Reset()
	cl.pushes.Reset()
	cl.dropDecoded()
	cl.signalDrained()
	e.Tier.Charge(evict.ForClients, -clientBytes)
}

// Push sends a message that is not a reply to the client's present command. If
// a reply is being written, the message follows it.
func (cl *Client) Push(write func(*resp.Writer)) {
	if cl.Closing() {
		return
	}
	if cl == cl.engine.current || cl.suspension != nil && cl.suspension.streaming {
		cl.pushes.RESP3 = cl.Reply.RESP3
		write(&cl.pushes)
	} else {
		write(&cl.Reply)
	}
	cl.enforceOutputLimit()
	cl.Wake()
}

var noLimit conf.BufferLimit

func (cl *Client) outputLimit() *conf.BufferLimit {
	limits := &cl.engine.Config.ClientOutputBufferLimit
	switch cl.Class() {
	case ClassReplica, ClassMaster:
		return &noLimit // replication keeps a replica's output short, and the rest in its backlog
	case ClassPubSub:
		return &limits.PubSub
	default:
		return &limits.Normal
	}
}

// OverOutputLimit reports whether the client has passed its hard limit, so that
// a command that writes without end can give up.
func (cl *Client) OverOutputLimit() bool {
	hard := cl.outputLimit().Hard
	return hard > 0 && int64(cl.OutputBytes()) >= hard
}

func (cl *Client) enforceOutputLimit() {
	limit, now := cl.outputLimit(), cl.engine.now
	if limit.Hard == 0 && limit.Soft == 0 || cl.dead {
		return
	}
	if limit.Soft == 0 || int64(cl.OutputBytes()) < limit.Soft {
		cl.softSince = 0
	} else if cl.softSince == 0 {
		cl.softSince = now
	}
	if cl.OverOutputLimit() || cl.softSince != 0 && now/1000-cl.softSince/1000 > int64(limit.SoftSeconds) {
		cl.engine.Stats.OutputLimitKills++
		cl.killFor("client-output-buffer-limit")
	}
}

func (cl *Client) killFor(setting string) {
	cl.engine.Log.Warn("Closing a client for overcoming its "+setting,
		zap.Int64("id", cl.ID), zap.String("addr", cl.Addr), zap.String("name", cl.Name))
	cl.Kill()
}

// killIfHTTP closes a connection whose unknown command is a line of an HTTP
// request. Otherwise a web page could have a browser post commands in a body.
func (cl *Client) killIfHTTP(name []byte) {
	if !Is(name, "post") && !Is(name, "host:") {
		return
	}
	if e := cl.engine; e.now-e.warnedOfHTTP > time.Minute.Milliseconds() {
		e.warnedOfHTTP = e.now
		e.Log.Warn("Closing a client that speaks HTTP: a web page may be trying to reach this server", zap.String("addr", cl.Addr))
	}
	cl.Kill()
}

// reviewClients closes the clients that have been idle or behind for too long.
func (e *Engine) reviewClients() {
	timeout := (time.Duration(e.Config.Timeout) * time.Second).Milliseconds()
	for _, cl := range e.byID {
		if timeout > 0 && e.now-cl.LastActive > timeout && cl.Class() == ClassNormal && cl.wait == notWaiting && !cl.IsMonitor {
			e.Log.Debug("Closing an idle client", zap.String("addr", cl.Addr))
			cl.Kill()
		} else if cl.softSince != 0 {
			cl.enforceOutputLimit()
		}
	}
}

// LastError is the error of the client's last request, or nil.
func (cl *Client) LastError() error { return cl.lastErr }

// SetName names the client. The name must fit in one word of CLIENT LIST.
func (cl *Client) SetName(name []byte) error {
	if slices.ContainsFunc(name, func(c byte) bool { return c < '!' || c > '~' }) {
		return Error("ERR Client names cannot contain spaces, newlines or special characters.")
	}
	cl.Name = string(name)
	return nil
}
