package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"redrock/internal/nudge"
	"redrock/internal/resp"
	"redrock/internal/spill"
	"redrock/server/engine"
)

// keptUnapplied is the room that stays reserved for the master's transactions.
const keptUnapplied = 64 << 10

// Wake implements engine.Link.
func (l *link) Wake() {
	if l.client != nil && l.client.Closing() {
		l.hangUp()
	}
	nudge.Send(l.woken)
}

// Pump implements engine.Link. Other clients have goroutines of their own.
func (l *link) Pump() {
	l.e.Unlock()
	time.Sleep(time.Millisecond)
	l.e.Lock()
}

// follow runs the master's commands as those of a client, so that the engine
// loads the cold values of many of them at once.
func (l *link) follow(ctx context.Context) error {
	var cl *engine.Client
	if err := l.ifCurrent(func() { cl = l.open() }); err != nil {
		return err
	}
	err := l.drive(ctx, cl)
	l.e.Do(func() {
		cl.Release()
		l.unapplied.Reset()
		l.client, l.unapplied, l.state = nil, spill.Spliced{}, linkIdle
		if n := l.node; n.link == l {
			n.downSince = l.e.Now()
			n.resumable = n.resumable && !errors.As(err, new(resp.ProtocolError))
		}
	})
	cl.In.Close()
	cl.Out.Discard()
	return err
}

// open runs under the engine lock.
func (l *link) open() *engine.Client {
	cl := l.e.NewClient(l)
	cl.Addr, cl.LocalAddr, cl.TLS = l.conn.RemoteAddr().String(), l.conn.LocalAddr().String(), l.e.Config.TLSReplication
	cl.Trusted, cl.IsMaster, cl.Authenticated = true, true, true
	cl.DB, cl.Consumed = max(l.node.db, 0), l.consumed
	cl.List()
	l.client, l.state, l.upSince, l.node.lastError = cl, linkStreaming, time.Now(), ""
	l.failedSyncs = 0
	nudge.Send(l.ackNow)
	return cl
}

func (l *link) drive(ctx context.Context, cl *engine.Client) error {
	scratch := make([]byte, readSize)
	for {
		if err := cl.Parse(); err != nil {
			return unparsed(err)
		}
		if cl.In.Ready() == 0 {
			if err := l.fill(cl, scratch); ctx.Err() != nil {
				return errKilled
			} else if err != nil {
				return err
			}
		}
		if parked, err := l.serve(cl); err != nil {
			return err
		} else if parked {
			select {
			case <-l.woken:
			case <-ctx.Done():
				return errKilled
			}
		}
	}
}

// unparsed explains an error of Client.Parse, which is the master's or this server's disk's.
func unparsed(err error) error {
	if errors.As(err, new(resp.ProtocolError)) {
		return fmt.Errorf("the master's stream is corrupt: %w", err)
	}
	return err
}

var errKilled = errors.New("this server has closed the connection")

func (l *link) fill(cl *engine.Client, scratch []byte) error {
	var got int
	var err error
	if spare := cl.In.Spare(); spare != nil {
		got, err = l.stream.Read(spare)
		cl.In.Filled(got)
	} else {
		got, err = l.stream.Read(scratch)
		cl.In.Feed(scratch[:got])
	}
	if errors.Is(err, io.EOF) {
		return errors.New("the master has closed the connection")
	}
	return err
}

// serve runs the requests that have come, and reports whether some must wait.
func (l *link) serve(cl *engine.Client) (parked bool, err error) {
	l.e.Lock()
	defer l.e.Unlock()
	defer l.e.CrashOnPanic()
	if err := l.diskRefusal(); err != nil {
		return false, err
	}
	if l.node.stalled() {
		l.node.holdsWriters = true
		return true, nil
	}
	cl.Serve()
	if cl.Closing() {
		if err := cl.Parse(); err != nil {
			return false, unparsed(err)
		}
		return false, errKilled
	}
	next := cl.Collect()
	cl.Out.Discard() // messages, should the master have subscribed
	return !next.Again && cl.In.Ready() > 0, nil
}

// diskRefusal keeps a replica that cannot save from passing for current. It runs
// under the engine lock.
func (l *link) diskRefusal() error {
	if l.e.Config.ReplicaIgnoreDiskWriteErrors || !slices.ContainsFunc(l.node.DiskFaults, func(fault func() error) bool { return fault() != nil }) {
		return nil
	}
	return errors.New("this server cannot save, and replica-ignore-disk-write-errors is off")
}

// consumed follows each request of the master, under the engine lock. The offset
// never rests inside a transaction, so a cut link resumes before its MULTI.
func (l *link) consumed(raw spill.Spliced) {
	n, cl := l.node, l.client
	if n.link != l {
		return
	}
	if err := cl.LastError(); err != nil && len(cl.In.Arg(0, 0)) > 0 {
		n.commandFailed(cl.In.Arg(0, 0), cl.LastCommand == nil, err)
	}
	if cl.InMulti() {
		l.unapplied.Append(raw)
		return
	}
	if len(l.unapplied.Bytes) > 0 {
		n.extendSpliced(l.unapplied)
		if l.unapplied.Reset(); cap(l.unapplied.Bytes) > keptUnapplied {
			l.unapplied.Bytes = nil
		}
	}
	n.db = cl.DB
	n.extendSpliced(raw)
}
