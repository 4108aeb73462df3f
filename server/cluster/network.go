package cluster

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"go.uber.org/zap"

	"redrock/evict"
	"redrock/internal/dial"
	"redrock/internal/nudge"
	"redrock/server/cluster/bus"
	"redrock/server/cluster/member"
)

const (
	// acceptPause keeps a lack of file descriptors from becoming a busy loop.
	acceptPause = 50 * time.Millisecond
	// dialTimeout is a backstop: the state machine gives a link up before.
	dialTimeout = time.Minute
	readBuffer  = 16 << 10
)

// network is the sockets of the bus.
type network struct {
	listeners       []net.Listener
	conns           map[*conn]bool
	queuedBytes     int64
	overflows       int64
	ignoredType     int64 // for tests
	started, closed bool
}

// conn implements member.Conn with a goroutine that reads and one that writes.
type conn struct {
	k      *Cluster
	link   *member.Link
	ctx    context.Context
	cancel context.CancelFunc
	wake   chan struct{}
	queue  net.Buffers
	queued int64 // with the bytes that are being written
	// after is closed once nodes.conf is as new as the messages in the queue.
	after <-chan struct{}
}

func (k *Cluster) listen() (err error) {
	k.closeListeners()
	if k.listeners, err = k.Bind(busPort(&k.e.Config.Settings)); err != nil {
		return fmt.Errorf("cluster bus: %w", err)
	}
	if k.started {
		k.acceptAll()
	}
	return nil
}

func (k *Cluster) closeListeners() {
	for _, l := range k.listeners {
		_ = l.Close() // nothing is lost if it fails
	}
}

func (k *Cluster) closeNetwork() {
	k.closed = true
	k.closeListeners()
	for c := range k.conns {
		k.member.Close(c.link)
	}
}

func (k *Cluster) acceptAll() {
	for _, l := range k.listeners {
		go k.accept(l)
	}
}

func ipOf(address net.Addr) string {
	ip, _, _ := net.SplitHostPort(address.String()) // a TCP address has both parts
	return ip
}

// accept runs without the engine lock, until the listener is closed.
func (k *Cluster) accept(l net.Listener) {
	for {
		socket, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			k.e.Log.Warn("Cannot accept a connection of the cluster bus", zap.Error(err))
			time.Sleep(acceptPause)
			continue
		}
		k.step(func() {
			c := k.newConn()
			c.link = k.member.Accept(c, ipOf(socket.LocalAddr()), ipOf(socket.RemoteAddr()))
			if k.e.Config.TLSCluster {
				socket = tls.Server(socket, k.Certs.Peer())
			}
			go c.serve(socket)
		})
	}
}

func (k *Cluster) newConn() *conn {
	c := &conn{k: k, wake: make(chan struct{}, 1)}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	k.conns[c] = true
	return c
}

func (k *Cluster) dial(l *member.Link, to bus.Address) *conn {
	c, source := k.newConn(), k.e.Config.BindSourceAddr
	c.link = l
	var secure *tls.Config
	if k.e.Config.TLSCluster {
		secure = k.Certs.Client()
	}
	go func() {
		socket, err := dial.Peer(c.ctx, net.JoinHostPort(to.IP, strconv.Itoa(to.BusPort)), source, secure, dialTimeout)
		if err != nil {
			c.fail(err)
			return
		}
		c.serve(socket)
	}()
	return c
}

// Send implements member.Conn.
func (c *conn) Send(frame []byte) {
	c.queue, c.after = append(c.queue, frame), c.k.file.latest.durable
	c.count(int64(len(frame)))
	nudge.Send(c.wake)
}

func (c *conn) count(bytes int64) {
	if c.k.conns[c] {
		c.queued += bytes
		c.k.queuedBytes += bytes
		c.k.e.Tier.Charge(evict.ForOther, bytes)
	}
}

// Close implements member.Conn.
func (c *conn) Close() {
	c.count(-c.queued)
	delete(c.k.conns, c)
	c.queue = nil
	c.cancel()
}

func (k *Cluster) closeOverflowing() {
	limit := k.e.Config.ClusterLinkSendbufLimit
	for c := range k.conns {
		if limit != 0 && uint64(c.queued) > uint64(limit) {
			k.e.Log.Warn("Closing a cluster link for overcoming cluster-link-sendbuf-limit", zap.Int64("bytes", c.queued))
			k.overflows++
			k.member.Close(c.link)
		}
	}
}

// The rest runs without the engine lock.

func (c *conn) fail(cause error) {
	if errors.Is(cause, bus.ErrBadFrame) {
		c.k.e.Log.Warn("Closing a connection to the cluster bus", zap.Error(cause))
	} else {
		c.k.e.Log.Debug("A cluster link has ended", zap.Error(cause))
	}
	c.k.step(func() { c.k.member.Close(c.link) })
}

func (c *conn) serve(socket net.Conn) {
	context.AfterFunc(c.ctx, func() { _ = socket.Close() })
	go func() { c.fail(c.write(socket)) }()
	c.fail(c.read(bufio.NewReaderSize(socket, readBuffer)))
}

func (c *conn) read(in *bufio.Reader) error {
	k := c.k
	var maxBulk int64
	k.e.Do(func() { maxBulk = k.e.Config.ProtoMaxBulkLen })
	for {
		frame, err := bus.Read(in, 2*min(maxBulk, 1<<32))
		if err != nil {
			return err
		}
		msg, err := bus.Decode(frame)
		if err != nil {
			k.e.Log.Debug("Ignoring a message of the cluster bus", zap.Error(err))
			continue
		}
		k.step(func() {
			if maxBulk = k.e.Config.ProtoMaxBulkLen; int64(msg.Type) != k.ignoredType {
				k.member.Receive(c.link, msg)
			}
		})
	}
}

func (c *conn) write(socket net.Conn) error {
	var written int64
	for c.await(c.wake) {
		var frames net.Buffers
		var after <-chan struct{}
		c.k.e.Do(func() {
			c.count(-written)
			frames, after, c.queue, written = c.queue, c.after, nil, 0
		})
		if len(frames) == 0 || !c.await(after) {
			continue
		}
		var err error
		if written, err = frames.WriteTo(socket); err != nil {
			return err
		}
		nudge.Send(c.wake)
	}
	return c.ctx.Err()
}

// await reports false if the link is closed first.
func (c *conn) await(event <-chan struct{}) bool {
	select {
	case <-event:
		return true
	case <-c.ctx.Done():
		return false
	}
}
