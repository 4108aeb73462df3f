package replication

import (
	"io"
	"net"
	"strconv"
	"sync"
	"testing"

	"redrock/tests/harness"
)

func listen(t *testing.T) (l net.Listener, port int) {
	t.Helper()
	port = harness.FreePort(t)
	l, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return l, port
}

// relay stands between a master and a replica, and can hold up the master's side.
type relay struct {
	port int
	// allowance is how many more bytes may pass.
	allowance int64
	changed   *sync.Cond
}

const unlimited = 1 << 60

func newRelay(t *testing.T, master *node, allowance int64) *relay {
	t.Helper()
	l, port := listen(t)
	r := &relay{port: port, changed: sync.NewCond(&sync.Mutex{})}
	r.allow(allowance)
	t.Cleanup(func() { r.allow(unlimited) })
	go func() {
		for {
			down, err := l.Accept()
			if err != nil {
				return
			}
			go r.carry(down, master.Addr())
		}
	}()
	return r
}

func (r *relay) allow(bytes int64) {
	r.changed.L.Lock()
	defer r.changed.L.Unlock()
	r.allowance = bytes
	r.changed.Broadcast()
}

func (r *relay) carry(down net.Conn, addr string) {
	defer down.Close()
	up, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer up.Close()
	go func() {
		_, _ = io.Copy(up, down)
		_ = up.Close()
	}()
	for buf := make([]byte, 32<<10); ; {
		n, err := up.Read(buf)
		r.changed.L.Lock()
		for r.allowance < int64(n) {
			r.changed.Wait()
		}
		r.allowance -= int64(n)
		r.changed.L.Unlock()
		if _, failure := down.Write(buf[:n]); failure != nil || err != nil {
			return
		}
	}
}
