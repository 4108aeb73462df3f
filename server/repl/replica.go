package repl

import (
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/internal/resp"
	"redrock/internal/spill"
	"redrock/server/engine"
)

const (
	// directWindow is the unsent output up to which a replica gets each command
	// as it happens. Beyond it, the replica reads from the backlog.
	directWindow = 512 << 10
	// pieceSize is how much is handed to a replica's connection at a time.
	pieceSize = 256 << 10
)

var pingRequest = request("ping")

// followers is a server's side towards its replicas.
type followers struct {
	replicas []*replica
	offers   map[*engine.Client]*offer
	transfer *transfer      // that is taking a snapshot
	sending  sync.WaitGroup // of transfers that read the disk store
	// These are Unix milliseconds.
	lonelySince, pinged, spillAgain int64
	holdsWriters                    bool
}

// offer is what a client has said of itself through REPLCONF.
type offer struct {
	ip   string
	port int64
	// marks and renames are the capabilities eof and psync2.
	marks, renames bool
	rdbOnly        bool
	filter
}

// filter leaves parts out of a full sync.
type filter struct{ noKeys, noFunctions bool }

type replicaState uint8

const (
	awaitsSnapshot replicaState = iota
	awaitsFile                  // while the snapshot is written to disk
	receivesData
	awaitsAck // as it finds the end of the data by a mark that must come last
	online
)

// replica is a client that receives the stream.
type replica struct {
	offer
	client *engine.Client
	node   *Node
	state  replicaState
	acks   bool // it came by PSYNC
	direct bool // sent is the end of the stream
	sent   int64
	acked  int64
	// diverged is set once it has said that it could not apply a command.
	diverged bool
	// largest is the longest command that it has yet to get, which ends at largestEnd.
	largest, largestEnd int64
	// These are Unix milliseconds.
	since, heard, prodded, moved int64
	// pieces counts the calls of send, by which a stalled transfer is noticed.
	pieces     atomic.Int64
	piecesSeen int64
}

// address returns where the replica says that it listens.
func (r *replica) address() (ip string, port int64) {
	switch {
	case r.ip != "":
		return r.ip, r.port
	case r.client.Unix:
		return "/unixsocket", r.port
	}
	ip, _, _ = net.SplitHostPort(r.client.Addr) // a socket's address has that form
	return ip, r.port
}

func (r *replica) field() zap.Field {
	ip, port := r.address()
	return zap.String("replica", net.JoinHostPort(ip, strconv.FormatInt(port, 10)))
}

func (r *replica) online() bool { return r.state >= awaitsAck && !r.client.Closing() }

// confirms reports whether the replica has applied the stream up to an offset.
func (r *replica) confirms(offset int64) bool { return r.online() && !r.diverged && r.acked >= offset }

func (r *replica) needsStream() bool {
	return r.state != awaitsSnapshot && !r.rdbOnly && !r.client.Closing()
}

// owed is how far the replica is behind. The longest command does not count, or
// one large value could break the link again and again.
func (r *replica) owed(end int64) int64 {
	if r.sent < r.largestEnd {
		return end - r.sent - r.largest
	}
	return end - r.sent
}

// forward is given the bytes that the backlog is about to get.
func (r *replica) forward(data []byte, current *engine.Client) {
	cl, size := r.client, int64(len(data))
	if r.direct && cl != current && cl.OutputBytes()+len(data) <= directWindow {
		cl.Reply.Raw(data)
		cl.Wake()
		r.sent += size
		r.node.stats.sent.total += size
		return
	}
	r.fallBehind(size)
}

// fallBehind has the replica read a command of a size from the backlog.
func (r *replica) fallBehind(size int64) {
	if size >= r.largest || r.sent >= r.largestEnd {
		r.largest, r.largestEnd = size, r.node.offset
	}
	if r.direct {
		r.direct = false
		go r.node.catchUp(r)
	}
}

// say sends a line of the handshake.
func (r *replica) say(text string) {
	r.client.Push(func(w *resp.Writer) { w.Raw([]byte(text)) })
}

func (n *Node) attach(c *engine.Call) *replica {
	cl, now := c.Client, c.Now()
	r := &replica{offer: *n.offerOf(cl), client: cl, node: n, acks: c.Command.Name == "psync"}
	r.since, r.heard, r.prodded, r.moved = now, now, now, now
	cl.IsReplica, cl.ReplyMode = true, engine.ReplyOff
	cl.Consumed = func(spill.Spliced) { r.heard = n.e.Now() }
	if n.e.Config.ReplDisableTCPNoDelay && !cl.Unix {
		_ = unix.SetsockoptInt(cl.FD, unix.IPPROTO_TCP, unix.TCP_NODELAY, 0) // the stream works either way
	}
	if len(n.replicas) == 0 {
		n.pinged = now
	}
	n.replicas = append(n.replicas, r)
	return r
}

func (n *Node) offerOf(cl *engine.Client) *offer {
	if n.offers[cl] == nil {
		n.offers[cl] = &offer{}
	}
	return n.offers[cl]
}

func (n *Node) replicaOf(cl *engine.Client) *replica {
	if i := slices.IndexFunc(n.replicas, func(r *replica) bool { return r.client == cl }); i >= 0 {
		return n.replicas[i]
	}
	return nil
}

func (n *Node) disconnected(cl *engine.Client) {
	delete(n.offers, cl)
	if !cl.IsReplica {
		return
	}
	r := n.replicaOf(cl)
	n.replicas = slices.DeleteFunc(n.replicas, func(other *replica) bool { return other == r })
	n.e.Log.Info("Connection with replica lost", r.field())
	if t := n.transfer; t != nil && !slices.ContainsFunc(t.replicas, func(r *replica) bool { return !r.client.Closing() }) {
		t.snapshot.Cancel()
	}
}

func (n *Node) drop(r *replica, why string) {
	if !r.client.Closing() {
		n.e.Log.Warn("Disconnecting a replica, because "+why, r.field())
	}
	r.direct = false
	r.client.Kill()
}

func (n *Node) dropReplicas(why string) {
	for _, r := range n.replicas {
		n.drop(r, why)
	}
}

// stream starts to send what follows the replica's position.
func (n *Node) stream(r *replica) {
	r.state, r.heard = online, n.e.Now()
	go n.catchUp(r)
}

// catchUp sends from the backlog until the replica has all of it. It runs
// without the engine lock.
func (n *Node) catchUp(r *replica) {
	var piece resp.Writer
	var fromDisk []byte
	for {
		n.e.Lock()
		at := r.sent
		spilt, more := n.nextPiece(r, &piece)
		n.e.Unlock()
		if !more {
			return
		}
		if spilt.file != nil {
			if fromDisk == nil {
				fromDisk = make([]byte, blockSize)
			}
			end, err := spilt.read(&piece, at, fromDisk)
			if err != nil {
				n.e.Do(func() { n.spillUnreadable(r, end, err) })
				return
			}
			n.e.Do(func() { r.sent = end })
		}
		if !n.send(r, &piece) {
			return
		}
	}
}

// nextPiece takes the next bytes for a replica from memory, or says where on
// disk they are.
func (n *Node) nextPiece(r *replica, piece *resp.Writer) (spilt segment, more bool) {
	b := n.backlog
	switch {
	case r.client.Closing():
		return spilt, false
	case r.sent == b.end:
		r.direct = true
		return spilt, false
	case r.sent < b.inMemory:
		return b.segmentAt(r.sent), true
	}
	for r.sent < b.end && piece.Len() < pieceSize {
		data := b.memoryAt(r.sent)
		piece.Raw(data)
		r.sent += int64(len(data))
	}
	return spilt, true
}

// send waits, without the engine lock, until a piece has nearly left. It reports
// whether the replica is still there.
func (n *Node) send(r *replica, piece *resp.Writer) bool {
	n.stats.sent.aside.Add(int64(piece.Len()))
	r.pieces.Add(1)
	return r.client.Send(piece) == nil
}

// reviewReplicas keeps waiting replicas from timing out, and drops silent ones.
func (n *Node) reviewReplicas() {
	now, timeout := n.e.Now(), int64(n.e.Config.ReplTimeout)
	for _, r := range n.replicas {
		if pieces := r.pieces.Load(); pieces != r.piecesSeen || r.client.OutputBytes() == 0 {
			r.piecesSeen, r.moved = pieces, now
		}
		switch {
		case r.state <= awaitsFile:
			if n.secondsSince(r.prodded) > 0 {
				r.prodded = now
				r.say("\n")
			}
		case r.state == receivesData && n.secondsSince(r.moved) > timeout:
			n.drop(r, "it has taken nothing of its full sync for repl-timeout")
		case r.state >= awaitsAck && r.acks && n.secondsSince(r.heard) > timeout:
			n.drop(r, "it has been silent for repl-timeout")
		}
	}
}

// ping shows replicas that their master lives. It rests while the offset must
// stand still for a failover or a shutdown.
func (n *Node) ping() {
	e := n.e
	if e.Replica || len(n.replicas) == 0 || n.backlog == nil || e.HandingOver() ||
		n.secondsSince(n.pinged) < int64(e.Config.ReplPingReplicaPeriod) {
		return
	}
	n.pinged = e.Now()
	n.extend(pingRequest)
}
