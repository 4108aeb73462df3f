package repl

import (
	"bufio"
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data)
	return data
}

func TestASpoolPassesEveryByteOnce(t *testing.T) {
	data := noise(10 * readSize)
	for name, c := range map[string]struct {
		limit         int64
		ahead, broken bool
	}{
		"filled ahead": {1 << 30, true, false}, "read meanwhile": {1 << 30, false, false},
		"at its limit": {readSize, true, false}, "failing disk": {1 << 30, true, true},
	} {
		file, err := anonymousFile(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		if c.broken {
			_ = file.Close()
		}
		s := newSpool(iotest.HalfReader(bytes.NewReader(data)), file, c.limit)
		if c.ahead {
			s.fill()
		} else {
			go s.fill()
		}
		if got, err := io.ReadAll(s); err != nil || !bytes.Equal(got, data) || s.written > c.limit {
			t.Errorf("%s: %d of %d bytes, %d of them through the file, %v", name, len(got), len(data), s.written, err)
		}
	}
}

func TestAPayloadEndsAtItsMarkWhereverThatFalls(t *testing.T) {
	mark := newID()
	for size := range 200 {
		data := string(noise(size)) + mark[:idLength-1] + "!"
		in := bufio.NewReaderSize(iotest.HalfReader(strings.NewReader(data+mark+"stream")), 64)
		got, err := io.ReadAll(&payload{in: in, mark: []byte(mark), read: new(atomic.Int64)})
		if rest, _ := io.ReadAll(in); err != nil || string(got) != data || string(rest) != "stream" {
			t.Fatalf("%d bytes: got %d and then %q, %v", len(data), len(got), rest, err)
		}
	}
}
