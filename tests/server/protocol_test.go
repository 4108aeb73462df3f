package server_test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// transcript sends the bytes on a new connection, and returns all that comes
// back until the server hangs up.
func transcript(t *testing.T, s *harness.Server, request string) string {
	t.Helper()
	c := harness.Connect(t, "tcp", s.Addr())
	defer c.Close()
	c.SendRaw(request)
	return c.ReadToEnd()
}

func TestProtocolErrorClosesOnlyThatConnection(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind, "--proto-max-bulk-len", "1mb")
		bystander := s.Client()
		long := strings.Repeat("1", 64<<10)
		for request, cause := range map[string]string{
			"*x\r\n":                              "invalid multibulk length",
			"*\r\n":                               "invalid multibulk length",
			"*+1\r\n":                             "invalid multibulk length",
			"*01\r\n":                             "invalid multibulk length",
			"*2147483648\r\n":                     "invalid multibulk length",
			"*999999999999\r\n":                   "invalid multibulk length",
			"*99999999999999999999999\r\n":        "invalid multibulk length",
			"*1\r\n$x\r\n":                        "invalid bulk length",
			"*1\r\n$\r\n":                         "invalid bulk length",
			"*1\r\n$-1\r\n":                       "invalid bulk length",
			"*1\r\n$04\r\nPING\r\n":               "invalid bulk length",
			"*1\r\n$1048577\r\n":                  "invalid bulk length",
			"*1\r\n$18446744073709551620\r\n":     "invalid bulk length",
			"*1\r\nPING\r\n":                      "expected '$', got 'P'",
			"*2\r\n$3\r\nGET\r\n:1\r\n":           "expected '$', got ':'",
			"*1\r\n\r\n":                          "expected '$', got ' '",
			"SET a \"b\r\n":                       "unbalanced quotes in request",
			"SET a 'b'c\r\n":                      "unbalanced quotes in request",
			"x" + long:                            "too big inline request",
			"*" + long:                            "too big mbulk count string",
			"*1\r\n$" + long:                      "too big bulk count string",
			"*3\r\n$3\r\nSET\r\n$1\r\na\r\n*\r\n": "expected '$', got '*'",
		} {
			if got, want := transcript(t, s, "PING\r\n"+request), "+PONG\r\n-ERR Protocol error: "+cause+"\r\n"; got != want {
				t.Errorf("%.40q: got %q, want %q", request, got, want)
			}
		}
		bystander.Expect("DBSIZE", "(integer) 0")
	})
}

func TestOddButValidRequests(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		for request, want := range map[string]string{
			"\r\n\n  \r\n*0\r\n*-1\r\n*-10\r\nPING\n": "+PONG\r\n",
			"  ECHO \t a  \r\n":                       "$1\r\na\r\n",
			`ECHO "a b\x41\n\"\q"` + "\r\n":           "$7\r\na bA\n\"q\r\n",
			`ECHO 'a\'\n'` + "\r\n":                   "$4\r\na'\\n\r\n",
			`ECHO a"b c"` + "\r\n":                    "$4\r\nab c\r\n",
			`ECHO ""` + "\r\n":                        "$0\r\n\r\n",
			"*1\r\n$4\r\nPINGxx":                      "+PONG\r\n",
			"*1\r\n$0\r\n\r\n":                        "-ERR unknown command '', with args beginning with: \r\n",
			"*2\r\n$4\r\na\r\nb\r\n$2\r\n\r\n\r\n":    "-ERR unknown command 'a  b', with args beginning with: '  ' \r\n",
		} {
			if got := transcript(t, s, request+"QUIT\r\nPING\r\n"); got != want+"+OK\r\n" {
				t.Errorf("%q: got %q, want %q and QUIT's OK", request, got, want)
			}
		}
	})
}

func TestRequestsBeforeLoginAreSmall(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind, "--requirepass", "secret")
		expectText(t, transcript(t, s, "*11\r\n"), "-ERR Protocol error: unauthenticated multibulk length\r\n")
		expectText(t, transcript(t, s, "*1\r\n$16385\r\n"), "-ERR Protocol error: unauthenticated bulk length\r\n")
		login := harness.AppendCommand(nil, "AUTH", "secret")
		big := harness.AppendCommand(login, "SET", "key", strings.Repeat("v", 20000))
		expectText(t, transcript(t, s, string(big)+"QUIT\r\n"), "+OK\r\n+OK\r\n+OK\r\n")
	})
}

func TestHTTPRequestIsDropped(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		for _, start := range []string{"POST / HTTP/1.1", "Host: localhost"} {
			expectText(t, transcript(t, s, start+"\r\nSET key value\r\nQUIT\r\n"), "")
		}
		s.Client().Expect("DBSIZE", "(integer) 0")
	})
}

func TestRequestsMayArriveInAnyPieces(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--rock-evict-always", "yes")
	c, other := s.Client(), s.Client()
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{0, 1, 100, 16 << 10, 100 << 10} {
		value := strings.Repeat("\r\n$*", size)
		wire := string(harness.AppendCommand(nil, "SET", "key", value)) + "STRLEN key\r\n" + string(harness.AppendCommand(nil, "GET", "key"))
		for wire != "" {
			n := min(len(wire), 1+random.IntN(1+len(wire)/20))
			c.SendRaw(wire[:n])
			other.Must("PING") // lets the server read that piece alone
			wire = wire[n:]
		}
		c.ExpectNext("OK")
		c.ExpectNext(fmt.Sprint("(integer) ", len(value)))
		if c.Receive().Text != value {
			t.Errorf("a value of %d bytes came back changed", len(value))
		}
	}
}

func TestWholePipelineMayBeSentBeforeAnyReplyIsRead(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		c := harness.Start(t, kind).Client()
		const count = 3000
		text := strings.Repeat("x", 10000)
		c.SendRaw(strings.Repeat(string(harness.AppendCommand(nil, "ECHO", text))+"INCR n\r\n", count))
		for i := range int64(count) {
			if echo, n := c.Receive(), c.Receive(); echo.Text != text || n.Int() != i+1 {
				t.Fatalf("pair %d is %.20v, %v", i, echo, n)
			}
		}
	})
}

func TestCommandsBeforeAHalfCloseAreRun(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		c := s.Client()
		c.SendRaw("SET whole 1\r\nGET whole\r\n*3\r\n$3\r\nSET\r\n$3\r\ncut\r\n$5\r\nab")
		if socket, ok := c.Conn.Socket().(*net.TCPConn); !ok || socket.CloseWrite() != nil {
			t.Fatal("cannot half-close the connection")
		}
		expectText(t, c.ReadToEnd(), "+OK\r\n$1\r\n1\r\n")
		s.Client().Expect("KEYS *", `["whole"]`)
	})
}

func TestDeclaredLengthReservesNoMemory(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c := s.Client()
	used, peak := c.InfoInt("used_memory"), s.PeakRSS()
	for range 20 {
		for _, request := range []string{"*2147483647\r\n$1\r\na\r\n", "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$536870912\r\nabc"} {
			waiting := s.Client()
			waiting.SendRaw("PING\r\n" + request)
			waiting.ExpectNext("PONG")
		}
	}
	if grown := c.InfoInt("used_memory") - used; grown > 16<<20 {
		t.Errorf("used_memory grew by %d bytes", grown)
	}
	if grown := s.PeakRSS() - peak; grown > 64<<20 {
		t.Errorf("peak RSS grew by %d bytes", grown)
	}
}
