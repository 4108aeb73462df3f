package batchio

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"
)

// bothWays runs a test in batches and one by one.
func bothWays(t *testing.T, test func(*testing.T, *pool)) {
	t.Run("batched", func(t *testing.T) { test(t, &rings) })
	t.Run("refused", func(t *testing.T) { test(t, &pool{refused: true}) })
}

func socketPair(t *testing.T) (a, b int) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = unix.Close(fds[0]), unix.Close(fds[1]) })
	return fds[0], fds[1]
}

func TestEachSocketGetsItsOwnBytes(t *testing.T) {
	bothWays(t, func(t *testing.T, q *pool) {
		var sends, receives []Op
		for i := range 3*Depth + 1 {
			a, b := socketPair(t)
			sends, receives = append(sends, Op{FD: a, Buf: []byte(strconv.Itoa(i))}), append(receives, Op{FD: b, Buf: make([]byte, 8)})
		}
		for range 20 { // enough to wrap the kernel's ring
			q.run(Send, sends)
			q.run(Receive, receives)
			for i, op := range receives {
				if got := op.Buf[:op.N]; !bytes.Equal(got, sends[i].Buf) || sends[i].N != op.N {
					t.Fatalf("socket %d: sent %+v, received %+v", i, sends[i], op)
				}
			}
		}
	})
}

func TestAFailureTouchesOneTransfer(t *testing.T) {
	bothWays(t, func(t *testing.T, q *pool) {
		a, b := socketPair(t)
		deaf, _ := socketPair(t)
		if err := unix.Shutdown(deaf, unix.SHUT_WR); err != nil {
			t.Fatal(err)
		}
		text := []byte("text")
		sends := []Op{{FD: deaf, Buf: text}, {FD: -1, Buf: text}, {FD: a, Buf: text}, {FD: b, Buf: make([]byte, 64<<20)}}
		q.run(Send, sends)
		if sends[0].Errno != unix.EPIPE || sends[1].Errno != unix.EBADF || sends[2].N != len(text) {
			t.Errorf("outcomes: %+v", sends[:3])
		}
		if full := sends[3]; full.N == 0 || full.N == len(full.Buf) {
			t.Errorf("a socket took %d bytes of %d", full.N, len(full.Buf))
		}
		receives := []Op{{FD: deaf, Buf: make([]byte, 8)}, {FD: b, Buf: make([]byte, 8)}}
		q.run(Receive, receives)
		if receives[0].Errno != unix.EAGAIN || receives[1].N != len(text) {
			t.Errorf("outcomes: %+v", receives)
		}
	})
}

func TestFilesAreReadAtOffsets(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte("0123456789"), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	bothWays(t, func(t *testing.T, q *pool) {
		var ops []Op
		for _, offset := range []int64{3, 8, 10} {
			ops = append(ops, Op{FD: int(file.Fd()), Buf: make([]byte, 4), Offset: offset})
		}
		q.run(Read, ops)
		for i, want := range []string{"3456", "89", ""} {
			if op := ops[i]; string(op.Buf[:op.N]) != want || op.Errno != 0 {
				t.Errorf("at %d: %+v, want %q", op.Offset, op, want)
			}
		}
	})
}
