package repl

import (
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"go.uber.org/zap"

	"redrock/internal/resp"
	"redrock/server/engine"
	"redrock/server/persist"
)

const (
	errNoMasterLink engine.Error = "NOMASTERLINK Can't SYNC while not connected with my master"
	errFailingOver  engine.Error = "NOMASTERLINK Can't SYNC while failing over"
)

// transfer is one snapshot on its way to the replicas that asked for the same.
type transfer struct {
	snapshot *persist.Snapshot
	replicas []*replica
}

// sync is SYNC and PSYNC.
func (n *Node) sync(c *engine.Call) error {
	cl := c.Client
	if cl.IsReplica || cl.IsMonitor || cl.Trusted {
		return nil
	}
	if c.Is(3, "failover") {
		if err := n.takeOver(string(c.Args[1])); err != nil {
			return err
		}
	}
	switch o := n.offerOf(cl); {
	case n.failover.state != noFailover:
		return errFailingOver
	case n.e.Replica && !n.linkUp():
		return errNoMasterLink
	case cl.Reply.Len() > 0:
		return engine.Error("ERR SYNC and PSYNC are invalid with pending output")
	case o.filter != filter{} && !o.marks:
		return engine.Error("ERR Filtered replica requires EOF capability")
	}
	if len(c.Args) > 2 {
		next, err := c.Int(2)
		if err != nil {
			return err
		}
		id := string(c.Args[1])
		if n.canResume(id, next) {
			n.resume(n.attach(c), next-1)
			return nil
		}
		if id != "?" {
			n.stats.partialRefused++
		}
	}
	if n.backlog == nil {
		n.begin(newID())
		n.openBacklog()
	}
	n.stats.full++
	n.e.Log.Info("Full resync requested by a replica", n.attach(c).field())
	n.startTransfer()
	return nil
}

// canResume takes the number of the first byte wanted, which counts from 1.
func (n *Node) canResume(id string, next int64) bool {
	known := id == n.id || id == n.formerID && next <= n.formerEnd
	return known && n.backlog != nil && next > n.backlog.first && next <= n.offset+1
}

func (n *Node) resume(r *replica, at int64) {
	if r.renames {
		r.say("+CONTINUE " + n.id + "\r\n")
	} else {
		r.say("+CONTINUE\r\n")
	}
	r.sent, r.rdbOnly = at, false
	n.stats.partial++
	n.e.Log.Info("Partial resynchronization request accepted", r.field(), zap.Int64("bytes", n.offset-at))
	n.stream(r)
}

// startTransfer begins a snapshot for the replica that has waited longest, once
// that is due and no other snapshot runs.
func (n *Node) startTransfer() {
	var group []*replica
	for _, r := range n.replicas {
		if r.state == awaitsSnapshot && !r.client.Closing() && (group == nil || r.filter == group[0].filter) {
			group = append(group, r)
		}
	}
	if group == nil || n.transfer != nil || n.e.Loading {
		return
	}
	config := n.e.Config
	diskless := (config.ReplDisklessSync || group[0].filter != filter{}) &&
		!slices.ContainsFunc(group, func(r *replica) bool { return !r.marks })
	enough := config.ReplDisklessSyncMaxReplicas > 0 && len(group) >= config.ReplDisklessSyncMaxReplicas
	if diskless && !enough && n.secondsSince(group[0].since) < int64(config.ReplDisklessSyncDelay) {
		return
	}
	facts := n.place()
	if n.diverged() {
		// Redis ignores the mark. An id that nobody knows keeps it too from resuming with this data.
		facts[auxID], facts[auxDiverged] = newID(), n.lastFailure
	}
	snapshot := n.files.Begin(persist.ForReplica, facts)
	if snapshot == nil {
		return
	}
	snapshot.Omit(group[0].noKeys, group[0].noFunctions)
	t := &transfer{snapshot, group}
	n.transfer = t
	if !n.e.Replica {
		n.db = engine.AnyDB
	}
	for _, r := range group {
		if r.state, r.sent = awaitsFile, n.offset; diskless {
			r.state = receivesData
		}
		if r.acks {
			r.say(fmt.Sprintf("+FULLRESYNC %s %d\r\n", facts[auxID], n.offset))
		}
	}
	n.e.Log.Info("Starting a full sync", zap.Int("replicas", len(group)), zap.Bool("diskless", diskless))
	if dir := config.Dir; diskless {
		n.sending.Go(func() { n.sendSnapshot(t) })
	} else {
		n.sending.Go(func() { n.sendThroughFile(t, dir) })
	}
}

// fanOut writes to several replicas at the pace of the slowest, and fails only
// when all have gone.
type fanOut struct {
	node     *Node
	replicas []*replica
	piece    resp.Writer
}

func (f *fanOut) Write(data []byte) (int, error) {
	for part := range slices.Chunk(data, pieceSize) {
		f.replicas = slices.DeleteFunc(f.replicas, func(r *replica) bool {
			f.piece.Raw(part)
			return !f.node.send(r, &f.piece)
		})
	}
	if len(f.replicas) == 0 {
		return 0, engine.ErrClientGone
	}
	return len(data), nil
}

// sendSnapshot runs without the engine lock. The size is not known ahead, so the
// data stands between two copies of a random mark.
func (n *Node) sendSnapshot(t *transfer) {
	out, mark := &fanOut{node: n, replicas: slices.Clone(t.replicas)}, newID()
	_, _ = io.WriteString(out, "$EOF:"+mark+"\r\n") // a failure recurs in the next write
	err := t.snapshot.Write(out)
	n.e.Do(func() {
		n.transfer = nil
		for _, r := range t.replicas {
			if err == nil {
				r.say(mark)
			}
			n.transferred(r, err, true)
		}
	})
}

// sendThroughFile runs without the engine lock. Each replica reads the file at
// its own pace.
func (n *Node) sendThroughFile(t *transfer, dir string) {
	file, size, err := n.writeSnapshot(t.snapshot, dir)
	if file != nil {
		defer file.Close()
	}
	n.e.Do(func() {
		n.transfer = nil
		for _, r := range t.replicas {
			if r.state = receivesData; err == nil {
				r.say(fmt.Sprintf("$%d\r\n", size))
			}
		}
	})
	var senders sync.WaitGroup
	for _, r := range t.replicas {
		senders.Go(func() {
			err := err
			if err == nil {
				out := &fanOut{node: n, replicas: []*replica{r}}
				_, err = io.CopyBuffer(out, io.NewSectionReader(file, 0, size), make([]byte, min(size, pieceSize)))
			}
			n.e.Do(func() { n.transferred(r, err, false) })
		})
	}
	senders.Wait()
}

func (n *Node) writeSnapshot(snapshot *persist.Snapshot, dir string) (file *os.File, size int64, err error) {
	if file, err = anonymousFile(dir); err != nil {
		snapshot.Discard()
		return nil, 0, err
	}
	if err = snapshot.Write(n.files.Sparing(file, dir)); err == nil {
		size, err = file.Seek(0, io.SeekCurrent)
	}
	return file, size, err
}

func (n *Node) transferred(r *replica, err error, marked bool) {
	switch {
	case r.client.Closing():
		return
	case err != nil:
		n.drop(r, "its full sync has failed: "+err.Error())
		return
	case r.rdbOnly:
		r.client.CloseAfterReply()
	case marked:
		r.state, r.heard = awaitsAck, n.e.Now()
	default:
		n.stream(r)
	}
	n.e.Log.Info("Synchronization with replica succeeded", r.field())
}
