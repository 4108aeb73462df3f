package server

import (
	"context"
	"crypto/tls"
	"net"
	"time"

	"go.uber.org/zap"

	"redrock/internal/nudge"
	"redrock/server/engine"
)

const (
	handshakeTime  = 30 * time.Second
	streamReadSize = 16 << 10
)

// A stream drives one client over any net.Conn, which TLS needs. One goroutine
// owns the client, and two more do the reads and writes that may block.
type stream struct {
	engine *engine.Engine
	client *engine.Client
	conn   net.Conn
	woken  chan struct{}
}

// addTLS serves a connection once it has shaken hands.
func (s *Server) addTLS(raw net.Conn) error {
	go func() {
		e, conn := s.Engine, tls.Server(raw, s.certs.Server())
		ctx, cancel := context.WithTimeout(context.Background(), handshakeTime)
		defer cancel()
		if err := conn.HandshakeContext(ctx); err != nil {
			e.Log.Debug("A TLS handshake failed", zap.Stringer("addr", raw.RemoteAddr()), zap.Error(err))
			_ = raw.Close() // nothing was accepted from it
			return
		}
		st := &stream{engine: e, conn: conn, woken: make(chan struct{}, 1)}
		e.Do(func() {
			peer := s.describe(raw)
			peer.FD, peer.TLS = -1, true
			st.client = e.Connect(st, peer)
		})
		st.run()
	}()
	return nil
}

// Wake implements engine.Link.
func (st *stream) Wake() {
	nudge.Send(st.woken)
}

// Pump implements engine.Link. Other clients have drivers of their own.
func (st *stream) Pump() {
	st.engine.Unlock()
	time.Sleep(pumpPause)
	st.engine.Lock()
}

type transfer struct {
	bytes int
	err   error
}

// A worker does one blocking call at a time.
type worker struct {
	start chan struct{}
	done  chan transfer
	busy  bool
}

func newWorker(call func() (int, error)) *worker {
	w := &worker{start: make(chan struct{}), done: make(chan transfer, 1)}
	go func() {
		for range w.start {
			n, err := call()
			w.done <- transfer{n, err}
		}
	}()
	return w
}

func (w *worker) begin() {
	w.busy = true
	w.start <- struct{}{}
}

// stop waits for the present call, which the closed connection ends.
func (w *worker) stop() {
	if w.busy {
		<-w.done
	}
	close(w.start)
}

func (st *stream) run() {
	e, cl := st.engine, st.client
	defer e.CrashOnPanic()
	input := make([]byte, streamReadSize)
	var piece [1][]byte
	reader := newWorker(func() (int, error) { return st.conn.Read(input) })
	writer := newWorker(func() (int, error) { return st.conn.Write(piece[0]) })
	for {
		e.Lock()
		cl.Serve()
		e.Tier.LoadCached()
		next := cl.Collect()
		e.Unlock()
		if next.Close {
			break
		}
		if next.Read && !reader.busy {
			reader.begin()
		}
		if cl.Out.Len() > 0 && !writer.busy {
			cl.Out.Pieces(piece[:0])
			writer.begin()
		} else if next.Again && !writer.busy {
			st.Wake()
		}
		select {
		case <-st.woken:
		case t := <-reader.done:
			reader.busy = false
			st.received(input[:t.bytes], t.err)
		case t := <-writer.done:
			writer.busy = false
			st.sent(t)
		}
	}
	_ = st.conn.Close() // the peer has had all that it can get
	reader.stop()
	writer.stop()
	cl.In.Close()
	cl.Out.Discard()
}

func (st *stream) received(data []byte, err error) {
	st.client.In.Feed(data)
	st.client.EOF = err != nil
	st.engine.Stats.Reads.Add(1)
	st.engine.Stats.BytesIn.Add(int64(len(data)))
}

func (st *stream) sent(t transfer) {
	st.client.Out.Advance(t.bytes)
	st.engine.Stats.Writes.Add(1)
	st.engine.Stats.BytesOut.Add(int64(t.bytes))
	if t.err != nil {
		st.client.Broken = true
		st.client.Out.Discard()
	}
}
