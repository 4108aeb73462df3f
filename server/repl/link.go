package repl

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"redrock/conf"
	"redrock/internal/dial"
	"redrock/internal/spill"
	"redrock/server/engine"
)

const readSize = 64 << 10

var errBusyLoading = errors.New("other data is being loaded")

// link is the attempts to follow one master. Its methods run on its own
// goroutine, without the engine lock unless they say so.
type link struct {
	node   *Node
	e      *engine.Engine
	master conf.Master
	cancel context.CancelFunc
	woken  chan struct{}
	ackNow chan struct{}
	tryNow chan struct{}

	// These are guarded by the engine lock.
	state  linkState
	client *engine.Client
	hangUp context.CancelFunc // ends the present connection
	spools bool               // the master's data has come, and its stream is welcome
	// unapplied is the bytes of a transaction whose EXEC has not come.
	unapplied spill.Spliced
	backoff
	nextTry time.Time

	heard              atomic.Int64 // Unix milliseconds
	timeout            atomic.Int64 // a time.Duration
	syncSize, syncRead atomic.Int64

	conn     net.Conn
	in       *bufio.Reader
	stream   io.Reader // in, or a spool in front of it
	spooling sync.WaitGroup
	attempt
}

// Read reads from the master, which may be silent for repl-timeout at most.
func (l *link) Read(buf []byte) (int, error) {
	if err := l.conn.SetReadDeadline(time.Now().Add(time.Duration(l.timeout.Load()))); err != nil {
		return 0, err
	}
	n, err := l.conn.Read(buf)
	if n > 0 {
		l.heard.Store(time.Now().UnixMilli())
		l.node.stats.received.aside.Add(int64(n))
		l.e.Stats.BytesIn.Add(int64(n))
	}
	return n, err
}

func (l *link) write(conn net.Conn, data []byte) error {
	if err := conn.SetWriteDeadline(time.Now().Add(time.Duration(l.timeout.Load()))); err != nil {
		return err
	}
	_, err := conn.Write(data)
	return err
}

// line returns the next line that is not one of the master's signs of life.
func (l *link) line() (string, error) {
	for {
		line, err := l.in.ReadSlice('\n')
		if text := strings.TrimRight(string(line), "\r\n"); text != "" || err != nil {
			return text, err
		}
	}
}

func (l *link) ask(words ...string) (string, error) {
	if err := l.write(l.conn, request(words...)); err != nil {
		return "", err
	}
	return l.line()
}

func (l *link) enter(state linkState) { l.e.Do(func() { l.state = state }) }

// session is one connection, from dialling to its end.
func (l *link) session(ctx context.Context) (err error) {
	ctx, hangUp := context.WithCancel(ctx)
	defer l.spooling.Wait()
	defer hangUp()
	var settings conf.Settings
	var secure *tls.Config
	l.e.Do(func() {
		l.state, l.spools, l.hangUp, settings = linkDialling, false, hangUp, l.e.Config.Settings
		l.timeout.Store(int64(l.node.timeout()))
		secure, err = l.prepare()
	})
	if err != nil {
		return err
	}
	if err := l.dial(ctx, settings.BindSourceAddr, secure); err != nil {
		return err
	}
	l.enter(linkGreeting)
	if err := l.greet(&settings); err != nil {
		return err
	}
	if err := l.synchronize(ctx, &settings); err != nil {
		return err
	}
	return l.follow(ctx)
}

// prepare runs under the engine lock.
func (l *link) prepare() (*tls.Config, error) {
	switch refusal := l.diskRefusal(); {
	case l.e.Loading:
		return nil, errBusyLoading
	case refusal != nil:
		return nil, refusal
	case !l.e.Config.TLSReplication:
		return nil, nil
	case l.node.TLS() == nil:
		return nil, errors.New("tls-replication is on and no certificate is loaded")
	}
	return l.node.TLS(), nil
}

func (l *link) dial(ctx context.Context, source string, secure *tls.Config) error {
	socket, err := dial.Peer(ctx, address(l.master), source, nil, time.Duration(l.timeout.Load()))
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	if l.conn = socket; secure != nil {
		l.conn = tls.Client(socket, secure)
	}
	l.in = bufio.NewReaderSize(l, readSize)
	l.stream = l.in
	return nil
}

// ifCurrent runs f under the engine lock, unless the link has been replaced.
func (l *link) ifCurrent(f func()) (err error) {
	l.e.Do(func() {
		if l.node.link == l {
			f()
		} else {
			err = context.Canceled
		}
	})
	return err
}

// confirmed is the offset to acknowledge.
func (n *Node) confirmed() int64 {
	if n.diverged() {
		return divergedAck
	}
	return n.offset
}

// acknowledge tells the master the offset each second and when asked, or during
// a full sync only that the replica lives. It has a goroutine of its own.
func (l *link) acknowledge(ctx context.Context, conn net.Conn) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-l.ackNow:
		}
		message := []byte("\n")
		l.e.Lock()
		if l.state == linkStreaming && l.node.link == l {
			message = request("REPLCONF", "ACK", strconv.FormatInt(l.node.confirmed(), 10))
		} else if l.spools {
			message = request("REPLCONF", "ACK", "0") // confirms nothing, and makes the master start its stream
		}
		timeout := l.node.timeout()
		l.e.Unlock()
		if l.timeout.Swap(int64(timeout)) != int64(timeout) {
			_ = conn.SetReadDeadline(time.Now().Add(timeout)) // for the read that is waiting
		}
		if l.write(conn, message) != nil {
			return // the reader fails too, or the master gives up on the silence
		}
	}
}
