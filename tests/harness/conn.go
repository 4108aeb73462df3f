package harness

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"
)

// Conn is a raw RESP2 and RESP3 connection. An error reply is a Reply; a Go
// error means that the connection failed, or that Patience ran out. One
// goroutine may send while another receives.
type Conn struct {
	socket net.Conn
	reader *bufio.Reader
}

// Dial connects over "tcp" or "unix".
func Dial(network, addr string) (*Conn, error) {
	socket, err := (&net.Dialer{Timeout: Patience}).DialContext(context.Background(), network, addr)
	if err != nil {
		return nil, err
	}
	return NewConn(socket), nil
}

// NewConn speaks RESP over an open connection, such as a TLS one.
func NewConn(socket net.Conn) *Conn {
	return &Conn{socket: socket, reader: bufio.NewReaderSize(socket, 32<<10)}
}

// Socket returns the underlying connection.
func (c *Conn) Socket() net.Conn { return c.socket }

// Close closes the connection. Any goroutine may call it, more than once.
func (c *Conn) Close() { _ = c.socket.Close() }

// AppendCommand appends a command in its wire form.
func AppendCommand(dst []byte, args ...string) []byte {
	dst = appendHeader(dst, Array, len(args))
	for _, arg := range args {
		dst = append(append(appendHeader(dst, Bulk, len(arg)), arg...), "\r\n"...)
	}
	return dst
}

func appendHeader(dst []byte, kind Type, n int) []byte {
	return append(strconv.AppendInt(append(dst, byte(kind)), int64(n), 10), "\r\n"...)
}

// Write sends raw bytes.
func (c *Conn) Write(data []byte) (int, error) {
	if err := c.socket.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return 0, err
	}
	return c.socket.Write(data)
}

// Read receives raw bytes.
func (c *Conn) Read(data []byte) (int, error) {
	if err := c.socket.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return 0, err
	}
	return c.reader.Read(data)
}

// Send sends a command and does not wait for its reply.
func (c *Conn) Send(args ...string) error {
	_, err := c.Write(AppendCommand(nil, args...))
	return err
}

// Do sends a command and returns the next reply.
func (c *Conn) Do(args ...string) (Reply, error) {
	if err := c.Send(args...); err != nil {
		return Reply{}, err
	}
	return c.Receive()
}

// Pipeline sends the commands together and returns a reply for each, or the
// replies that came before the error. It reads while it writes, so that the
// server may apply back pressure.
func (c *Conn) Pipeline(commands [][]string) ([]Reply, error) {
	var wire []byte
	for _, args := range commands {
		wire = AppendCommand(wire, args...)
	}
	sent := make(chan error, 1)
	go func() {
		_, err := c.Write(wire)
		sent <- err
	}()
	replies := make([]Reply, 0, len(commands))
	for range commands {
		reply, err := c.Receive()
		if err != nil {
			return replies, err
		}
		replies = append(replies, reply)
	}
	return replies, <-sent
}

// Receive returns the next value. Pushes and attributes are values too.
func (c *Conn) Receive() (Reply, error) {
	if err := c.socket.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return Reply{}, err
	}
	return c.readValue()
}

func (c *Conn) readValue() (Reply, error) {
	line, err := c.reader.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	body, ok := strings.CutSuffix(line[1:], "\r\n")
	if !ok {
		return Reply{}, fmt.Errorf("malformed reply line %q", line)
	}
	switch kind := Type(line[0]); kind {
	case Status, Error, Integer, Double, Boolean, BigNumber, Null:
		return Reply{Type: kind, Text: body, Nil: kind == Null}, nil
	case Bulk, BulkError, Verbatim, Array, Set, Push, Map, Attribute:
		n, err := strconv.Atoi(body)
		if err != nil || n < -1 {
			return Reply{}, fmt.Errorf("malformed length in reply line %q", line)
		}
		return c.readSized(kind, n)
	default:
		return Reply{}, fmt.Errorf("unknown type in reply line %q", line)
	}
}

func (c *Conn) readSized(kind Type, n int) (Reply, error) {
	switch {
	case n < 0:
		return Reply{Type: kind, Nil: true}, nil
	case kind == Bulk || kind == BulkError || kind == Verbatim:
		return c.readBlob(kind, n)
	case kind == Map || kind == Attribute:
		n *= 2
	}
	reply := Reply{Type: kind}
	for range n {
		elem, err := c.readValue()
		if err != nil {
			return reply, err
		}
		reply.Elems = append(reply.Elems, elem)
	}
	return reply, nil
}

func (c *Conn) readBlob(kind Type, n int) (Reply, error) {
	data := make([]byte, n+2)
	if _, err := io.ReadFull(c.reader, data); err != nil {
		return Reply{}, err
	}
	if string(data[n:]) != "\r\n" {
		return Reply{}, fmt.Errorf("a string of %d bytes ends in %q, not CRLF", n, data[n:])
	}
	return Reply{Type: kind, Text: string(data[:n])}, nil
}
