// Package repl is both sides of Redis's replication protocol: a master's stream,
// backlog and full syncs, and a replica's link to its master.
//
// Callers hold the engine lock unless a method says otherwise.
package repl

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/hex"
	"net"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/resp"
	"redrock/internal/spill"
	"redrock/server/engine"
	"redrock/server/persist"
)

const idLength = 40

// The facts by which an RDB stream gives its place in a history.
const (
	auxID     = "repl-id"
	auxOffset = "repl-offset"
	auxDB     = "repl-stream-db"
	// auxDiverged marks the data of a diverged replica, and says what has failed.
	auxDiverged = "redrock-diverged"
)

var noID = strings.Repeat("0", idLength)

// Node is a server's place in replication. Other features set its exported
// fields at start-up.
type Node struct {
	// TLS gives the configuration for reaching the master under tls-replication.
	TLS func() *tls.Config
	// AfterFullSync is told when the data has been replaced by the master's,
	// before any command of the stream runs.
	AfterFullSync []func()
	// DiskFaults each return an error while changes cannot be persisted.
	DiskFaults []func() error

	e     *engine.Engine
	files *persist.RDB
	history
	// backlog is nil while nothing has needed the stream, whose offset then
	// stands still.
	backlog *backlog
	started bool
	scratch []byte

	followers
	upstream
	waiters  []*waiter
	askedAt  int64 // the offset after the last GETACK
	failover failover
	stats    stats
}

// history names the stream of changes that has led to the data.
type history struct {
	id     string
	offset int64
	// formerID is the name that the history had up to formerEnd, which as in
	// PSYNC is the number of the first byte beyond it.
	formerID  string
	formerEnd int64
	db        int // that the stream has selected, or engine.AnyDB
}

func newID() string {
	id := make([]byte, idLength/2)
	_, _ = rand.Read(id) // it never fails
	return hex.EncodeToString(id)
}

func validID(id string) bool {
	_, err := hex.DecodeString(id)
	return len(id) == idLength && err == nil
}

// begin starts a history that continues no other.
func (h *history) begin(id string) { h.id, h.formerID, h.formerEnd = id, noID, -1 }

// rename goes on under another id. Those who know the old one can still resume.
func (h *history) rename(id string) { h.id, h.formerID, h.formerEnd = id, h.id, h.offset+1 }

// Install joins replication to the engine. Start must follow.
func Install(e *engine.Engine, files *persist.RDB) *Node {
	n := &Node{e: e, files: files, DiskFaults: []func() error{files.WriteRefusal}}
	n.begin(newID())
	n.db, n.offers = engine.AnyDB, map[*engine.Client]*offer{}
	if n.master = e.Config.ReplicaOf; n.master.Host != "" {
		e.Replica = true
	}
	files.SaveAux = n.position
	files.AfterLoad = append(files.AfterLoad, n.loadedAtStart)
	e.Hooks.Admit = append(e.Hooks.Admit, n.admit)
	e.Hooks.After = append(e.Hooks.After, n.checkNested)
	e.Hooks.Tick = append(e.Hooks.Tick, n.tick)
	e.Hooks.Modified = append(e.Hooks.Modified, n.modified)
	e.Hooks.Disconnected = append(e.Hooks.Disconnected, n.disconnected)
	e.Hooks.ResetStats = append(e.Hooks.ResetStats, n.stats.reset)
	e.Hooks.Unsettled = append(e.Hooks.Unsettled, n.unsettled)
	e.AddInfo("replication", n.info)
	e.AddInfo("stats", n.statsInfo)
	e.AddInfo("memory", n.memoryInfo)
	n.registerCommands()
	return n
}

// Start connects to the master, if there is one, once the data has been loaded.
// The caller must not hold the engine lock.
func (n *Node) Start() error {
	n.e.Do(func() {
		n.started = true
		if !n.e.Replica {
			n.divergence = divergence{} // a master's data is right by definition
			return
		}
		n.warnOfInheritance()
		n.connect()
	})
	return nil
}

// Offset counts the bytes of the stream that the data reflects.
func (n *Node) Offset() int64 { return n.offset }

// position gives the facts that resumeHistory needs to go on from the present data.
// They are missing if the data is at no point of a stream.
func (n *Node) position() persist.Aux {
	c := n.e.Running()
	midCommand := c != nil && (c.Parent != nil || c.Flags&engine.Write != 0)
	switch {
	case n.diverged():
		return persist.Aux{auxDiverged: n.lastFailure}
	case n.backlog == nil || midCommand:
		return nil
	}
	return n.place()
}

func (n *Node) place() persist.Aux {
	return persist.Aux{auxID: n.id, auxOffset: strconv.FormatInt(n.offset, 10), auxDB: strconv.Itoa(max(n.db, 0))}
}

// resumeHistory takes up the history at a position, after the data of that moment has
// been loaded at start. Facts that are missing or damaged are ignored.
func (n *Node) resumeHistory(aux persist.Aux) {
	offset, err := strconv.ParseInt(aux[auxOffset], 10, 63)
	db, known := n.streamDB(aux)
	if err != nil || offset < 0 || !known || !validID(aux[auxID]) {
		return
	}
	n.adopt(aux[auxID], offset, db)
	if !n.e.Replica {
		// It may have gone on after the save, so what follows is another history.
		n.rename(newID())
		n.db = engine.AnyDB
	}
}

func (n *Node) streamDB(aux persist.Aux) (db int, known bool) {
	db, err := strconv.Atoi(aux[auxDB])
	if err != nil || db < 0 || db >= n.e.Config.Databases {
		return 0, false
	}
	return db, true
}

// loadedAtStart resumes from the RDB file, unless the load has left out expired
// keys: replicas would never hear of that.
func (n *Node) loadedAtStart(loaded persist.Loaded) {
	n.InheritDivergence(loaded.Aux[auxDiverged])
	if !n.started && !n.diverged() && !n.e.Config.AppendOnly && !n.e.Config.Offline && loaded.Expired == 0 {
		n.resumeHistory(loaded.Aux)
	}
}

// adopt puts the data at a point of a history, with nothing kept before it.
func (n *Node) adopt(id string, offset int64, db int) {
	n.closeBacklog()
	n.begin(id)
	n.offset, n.db, n.resumable = offset, db, true
	n.openBacklog()
}

// abandonHistory keeps anyone from resuming, for data that has changed unseen.
func (n *Node) abandonHistory() {
	n.closeBacklog()
	n.begin(newID())
	n.resumable = false
}

func (n *Node) openBacklog() {
	n.backlog, n.lonelySince = newBacklog(n.e, n.offset), n.e.Now()
	n.followRole()
}

func (n *Node) closeBacklog() {
	n.dropReplicas("the history that it follows has ended")
	if n.backlog != nil {
		n.backlog.close()
		n.backlog = nil
		n.followRole()
		n.releaseWriters()
	}
}

// followRole has a master's changes fed to the stream. A replica passes on its
// master's bytes instead, so that offsets agree all down a chain.
func (n *Node) followRole() {
	n.e.RemoveFeed(n)
	n.e.StreamOffset = n.offset
	if n.backlog != nil && !n.e.Replica {
		n.e.AddFeed(n, true)
	}
}

// Feed implements engine.Feed.
func (n *Node) Feed(db int, command []byte) { n.FeedSpliced(db, spill.Spliced{Bytes: command}) }

// FeedSpliced implements engine.Feed.
func (n *Node) FeedSpliced(db int, command spill.Spliced) {
	if db != engine.AnyDB && db != n.db {
		var digits [20]byte
		n.db, n.scratch = db, resp.AppendCommand(n.scratch[:0], []byte("SELECT"), strconv.AppendInt(digits[:0], int64(db), 10))
		n.extend(n.scratch)
	}
	n.extendSpliced(command)
	n.e.StreamOffset = n.offset
}

// extend adds bytes to the stream.
func (n *Node) extend(data []byte) {
	n.offset += int64(len(data))
	for _, r := range n.replicas {
		r.forward(data, n.e.Current())
	}
	if n.backlog.append(data) {
		n.tidyBacklog()
	}
}

func request(words ...string) []byte {
	args := make([][]byte, len(words))
	for i, word := range words {
		args[i] = []byte(word)
	}
	return resp.AppendCommand(nil, args...)
}

func (n *Node) tick() {
	n.reviewReplicas()
	n.startTransfer()
	n.ping()
	n.advanceFailover()
	n.expireLocalKeys()
	n.stats.sample(n.e.Now())
	if n.backlog == nil {
		return
	}
	n.tidyBacklog()
	if ttl := int64(n.e.Config.ReplBacklogTTL); len(n.replicas) > 0 || n.e.Replica {
		n.lonelySince = n.e.Now()
	} else if ttl > 0 && n.secondsSince(n.lonelySince) > ttl {
		n.e.Log.Info("The replication backlog is freed, as no replica has come", zap.Int64("repl-backlog-ttl", ttl))
		n.abandonHistory()
	}
}

// secondsSince takes Unix milliseconds.
func (n *Node) secondsSince(then int64) int64 { return max(n.e.Now()-then, 0) / 1000 }

func (n *Node) timeout() time.Duration { return time.Duration(n.e.Config.ReplTimeout) * time.Second }

func address(m conf.Master) string { return net.JoinHostPort(m.Host, strconv.Itoa(m.Port)) }
