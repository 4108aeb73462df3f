package harness

import (
	"errors"
	"io"
	"strings"
	"syscall"
	"testing"
)

// Client is a Conn that fails the test when the connection fails. Methods that
// take a line split it with SplitWords, and compare replies with Matches.
type Client struct {
	Conn *Conn
	tb   testing.TB
}

// Connect opens a client that is closed when the test ends.
func Connect(tb testing.TB, network, addr string) *Client {
	tb.Helper()
	conn, err := Dial(network, addr)
	if err != nil {
		tb.Fatal(err)
	}
	return NewClient(tb, conn)
}

// NewClient wraps an open connection, and closes it when the test ends.
func NewClient(tb testing.TB, conn *Conn) *Client {
	tb.Cleanup(conn.Close)
	return &Client{Conn: conn, tb: tb}
}

// Close hangs up.
func (c *Client) Close() { c.Conn.Close() }

// Send sends a command and does not wait for its reply.
func (c *Client) Send(args ...string) {
	c.tb.Helper()
	c.SendRaw(string(AppendCommand(nil, args...)))
}

// SendRaw sends bytes as they are.
func (c *Client) SendRaw(data string) {
	c.tb.Helper()
	if _, err := io.WriteString(c.Conn, data); err != nil {
		c.tb.Fatalf("send %.80q: %v", data, err)
	}
}

// Receive returns the next reply or push.
func (c *Client) Receive() Reply {
	c.tb.Helper()
	reply, err := c.Conn.Receive()
	if err != nil {
		c.tb.Fatalf("receive: %v", err)
	}
	return reply
}

// Do runs a command and returns its reply, which may be an error reply.
func (c *Client) Do(args ...string) Reply {
	c.tb.Helper()
	reply, err := c.Conn.Do(args...)
	if err != nil {
		c.tb.Fatalf("%.200s: %v", JoinWords(args), err)
	}
	return reply
}

// Must is Do for a command that has to succeed.
func (c *Client) Must(args ...string) Reply {
	c.tb.Helper()
	reply := c.Do(args...)
	if reply.IsError() {
		c.tb.Fatalf("%.200s: %v", JoinWords(args), reply)
	}
	return reply
}

// Pipeline sends the commands together. All have to succeed.
func (c *Client) Pipeline(commands [][]string) []Reply {
	c.tb.Helper()
	replies, err := c.Conn.Pipeline(commands)
	if err != nil {
		c.tb.Fatalf("pipeline, after %d of %d replies: %v", len(replies), len(commands), err)
	}
	for i, reply := range replies {
		if reply.IsError() {
			c.tb.Fatalf("%.200s: %v", JoinWords(commands[i]), reply)
		}
	}
	return replies
}

// Run is Do for a command written as a line.
func (c *Client) Run(line string) Reply {
	c.tb.Helper()
	args, err := SplitWords(line)
	if err != nil {
		c.tb.Fatal(err)
	}
	return c.Do(args...)
}

// Matches reports whether got is want, in which each "..." stands for any text.
func Matches(got, want string) bool {
	first, rest, open := strings.Cut(want, "...")
	got, ok := strings.CutPrefix(got, first)
	if !ok || !open {
		return ok && got == ""
	}
	for skip := range len(got) + 1 {
		if Matches(got[skip:], rest) {
			return true
		}
	}
	return false
}

// Expect runs a line and stops the test unless the reply's String matches want.
func (c *Client) Expect(line, want string) {
	c.tb.Helper()
	if got := c.Run(line).String(); !Matches(got, want) {
		c.tb.Fatalf("%.200s\n got %.1000s\nwant %.1000s", line, got, want)
	}
}

// ExpectNext is Expect for the next reply or push.
func (c *Client) ExpectNext(want string) {
	c.tb.Helper()
	if got := c.Receive().String(); !Matches(got, want) {
		c.tb.Fatalf("next reply\n got %.1000s\nwant %.1000s", got, want)
	}
}

// Await repeats a line until the reply's String matches want.
func (c *Client) Await(line, want string) {
	c.tb.Helper()
	var got string
	if !Poll(func() bool { got = c.Run(line).String(); return Matches(got, want) }) {
		c.tb.Fatalf("%s, after %v\n got %.1000s\nwant %.1000s", line, Patience, got, want)
	}
}

// ReadToEnd returns all that the server sends until it hangs up.
func (c *Client) ReadToEnd() string {
	c.tb.Helper()
	data, err := io.ReadAll(c.Conn)
	if err != nil && !errors.Is(err, syscall.ECONNRESET) {
		c.tb.Fatalf("the server kept the connection open after %.200q: %v", data, err)
	}
	return string(data)
}

// Info returns the given sections of INFO, or the default ones.
func (c *Client) Info(sections ...string) Info {
	c.tb.Helper()
	reply := c.Must(append([]string{"INFO"}, sections...)...)
	return ParseInfo(strings.TrimPrefix(reply.Text, "txt:"))
}

// InfoInt returns a numeric field from any section of INFO.
func (c *Client) InfoInt(name string) int64 {
	c.tb.Helper()
	n, err := c.Info("everything").Int(name)
	if err != nil {
		c.tb.Fatal(err)
	}
	return n
}

// AwaitInfo waits until a field of INFO matches want.
func (c *Client) AwaitInfo(name, want string) {
	c.tb.Helper()
	var got string
	if !Poll(func() bool { got = c.Info("everything")[name]; return Matches(got, want) }) {
		c.tb.Fatalf("INFO %s is %q after %v, want %q", name, got, Patience, want)
	}
}

// Digest returns DEBUG DIGEST.
func (c *Client) Digest() string {
	c.tb.Helper()
	return c.Must("DEBUG", "DIGEST").Text
}
