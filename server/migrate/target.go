package migrate

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"slices"
	"strconv"
	"time"

	"redrock/internal/dial"
	"redrock/internal/resp"
	"redrock/server/engine"
)

const (
	maxIdleTargets = 64
	idleMillis     = 10_000
	writeBytes     = 64 << 10 // the timeout applies to each such piece
)

// linkError is a failure of the connection, as opposed to a refusal.
type linkError struct {
	reply    engine.Error
	timedOut bool
}

func (e linkError) Error() string { return string(e.reply) }
func (e linkError) Unwrap() error { return e.reply }

func failedWhile(doing string, cause error) error {
	return linkError{engine.Error("IOERR error or timeout " + doing + " to target instance"), errors.Is(cause, os.ErrDeadlineExceeded)}
}

// target is a connection to another server. It needs no lock.
type target struct {
	address  string
	conn     net.Conn
	requests *bufio.Writer
	replies  *bufio.Reader
	selected bool
	db       int64
	lastUsed int64
}

type dialer struct {
	source string
	secure *tls.Config
}

func (d dialer) dial(address string, timeout time.Duration) (*target, error) {
	conn, err := dial.Peer(context.Background(), address, d.source, d.secure, timeout)
	if err != nil {
		return nil, engine.Error("IOERR error or timeout connecting to the client")
	}
	return &target{address: address, conn: conn, requests: bufio.NewWriterSize(conn, writeBytes), replies: bufio.NewReader(conn)}, nil
}

// close does not wait, not even for the farewell of TLS.
func (t *target) close() { go t.conn.Close() }

// prepare logs in and selects the database. It waits for the answers, so that no
// key goes to the wrong database.
func (t *target) prepare(o *options) error {
	var requests []request
	if o.login != nil {
		requests = append(requests, request{head: o.login})
	}
	if !t.selected || t.db != o.targetDB {
		requests = append(requests, request{head: resp.AppendCommand(nil, []byte("SELECT"), strconv.AppendInt(nil, o.targetDB, 10))})
	}
	t.selected, t.db = true, o.targetDB
	replies, err := t.exchange(requests, o.timeout)
	return cmp.Or(append(replies, err)...)
}

// exchange sends requests and reads their one-line replies, which are nil for
// success. If the connection fails, it returns those that had come. If a value cannot
// be read, it returns those of the requests before it, and the connection must be
// closed, so that the target drops the unfinished one.
func (t *target) exchange(requests []request, timeout time.Duration) (replies []error, unreadable error) {
	t.requests.Reset(timedWriter{t.conn, timeout})
	count := 0
	for ; count < len(requests); count++ {
		if unreadable = requests[count].write(t.requests); unreadable != nil {
			break
		}
	}
	if err := t.requests.Flush(); err != nil {
		return nil, failedWhile("writing", err)
	}
	for range count {
		_ = t.conn.SetDeadline(time.Now().Add(timeout))
		line, err := t.replies.ReadSlice('\n')
		switch {
		case err == nil && line[0] == '+':
			replies = append(replies, nil)
		case err == nil && line[0] == '-':
			replies = append(replies, engine.Errorf("ERR Target instance replied with error: %s", string(bytes.TrimSpace(line[1:]))))
		default: // whatever else answers has not stored the key
			return replies, failedWhile("reading", err)
		}
	}
	return replies, unreadable
}

type timedWriter struct {
	conn    net.Conn
	timeout time.Duration
}

func (w timedWriter) Write(data []byte) (written int, _ error) {
	for piece := range slices.Chunk(data, writeBytes) {
		_ = w.conn.SetDeadline(time.Now().Add(w.timeout)) // if it fails, so does the write
		n, err := w.conn.Write(piece)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// take returns the idle connection to an address, or nil.
func (m *mover) take(address string) *target {
	t := m.idle[address]
	delete(m.idle, address)
	return t
}

// keep holds a connection, which may be nil, for the next migration.
func (m *mover) keep(t *target) {
	switch {
	case t == nil:
	case m.idle[t.address] != nil || len(m.idle) >= maxIdleTargets:
		t.close()
	default:
		t.lastUsed, m.idle[t.address] = m.e.Now(), t
	}
}

func (m *mover) closeIdle() {
	for address, t := range m.idle {
		if m.e.Now()-t.lastUsed > idleMillis {
			m.take(address).close()
		}
	}
}
