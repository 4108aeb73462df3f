package resp

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"redrock/internal/spill"
)

var testLimits = Limits{MaxBulk: 512 << 20}

// parseAll feeds input in pieces of one size, and lists its requests and error.
func parseAll(input []byte, piece int) string {
	var r Requests
	defer r.Close()
	var out strings.Builder
	for len(input) > 0 {
		n := min(piece, len(input))
		r.Feed(input[:n])
		input = input[n:]
		for {
			if err := r.Parse(testLimits); err != nil {
				return out.String() + err.Error()
			}
			if r.Ready() == 0 {
				break
			}
			fmt.Fprintf(&out, "%q", r.Args(nil, 0))
			r.Pop()
		}
		r.Tidy()
	}
	return out.String()
}

var parserCases = map[string]string{
	"*2\r\n$3\r\nGET\r\n$0\r\n\r\n*0\r\n*-1\r\nPING\r\n": `["GET" ""][][]["PING"]`,
	"set a \"x\\x41\\n\" 'b\\'c'\n\r\n":                  `["set" "a" "xA\n" "b'c"][]`,
	"PING\r\nget \"a\"b\r\n":                             `["PING"]Protocol error: unbalanced quotes in request`,
	"*999999999999\r\n":                                  "Protocol error: invalid multibulk length",
	"*01\r\n":                                            "Protocol error: invalid multibulk length",
	"*1\r\n$-1\r\n":                                      "Protocol error: invalid bulk length",
	"*1\r\n$536870913\r\n":                               "Protocol error: invalid bulk length",
	"*1\r\nfoo\r\n":                                      "Protocol error: expected '$', got 'f'",
	strings.Repeat("a", maxLine+1):                       "Protocol error: too big inline request",
	"*" + strings.Repeat("1", maxLine):                   "Protocol error: too big mbulk count string",
}

func TestRequestsParseTheSameInAnyPieces(t *testing.T) {
	for input, want := range parserCases {
		for _, piece := range []int{1, 3, 1 << 20} {
			if got := parseAll([]byte(input), piece); got != want {
				t.Errorf("%.40q in pieces of %d: got %s, want %s", input, piece, got, want)
			}
		}
	}
}

func FuzzRequests(f *testing.F) {
	for input := range parserCases {
		f.Add([]byte(input[:min(len(input), 100)]), uint8(2))
	}
	f.Fuzz(func(t *testing.T, input []byte, piece uint8) {
		input = input[:min(len(input), maxLine)]
		if whole, pieces := parseAll(input, len(input)), parseAll(input, int(piece)+1); whole != pieces {
			t.Fatalf("whole: %s\nin pieces: %s", whole, pieces)
		}
	})
}

func TestADeclaredLengthReservesNothing(t *testing.T) {
	var r Requests
	defer r.Close()
	r.Feed([]byte("*2000000000\r\n$536870912\r\n"))
	for range 100 {
		if err := r.Parse(testLimits); err != nil {
			t.Fatal(err)
		}
		r.Feed(make([]byte, 1000))
	}
	if r.Footprint() > 4*r.Buffered() {
		t.Errorf("%d bytes have arrived and %d are held", r.Buffered(), r.Footprint())
	}
}

// A driver that enlarges when told to is never left to copy much in Feed, and is
// not told twice in a row.
func TestEnlargingKeepsLongCopiesOutOfFeed(t *testing.T) {
	small, large := AppendCommand(nil, []byte("PING")), AppendCommand(nil, make([]byte, 9*largeBuffer))
	for name, c := range map[string]struct {
		input    []byte
		requests int
	}{"a pipeline": {bytes.Repeat(small, 700_000), 700_000}, "an argument": {large, 1}} {
		var r Requests
		for piece := range slices.Chunk(c.input, 100_000) {
			held := cap(r.buf)
			if r.Feed(piece); cap(r.buf) != held && r.Buffered() > 2*largeBuffer {
				t.Errorf("%s: Feed has copied %d bytes", name, r.Buffered())
			}
			if err := r.Parse(testLimits); err != nil {
				t.Fatal(err)
			}
			if r.Cramped() {
				if r.Enlarge(); r.Cramped() {
					t.Fatalf("%s: still cramped at %d bytes", name, r.Buffered())
				}
			}
		}
		var whole []byte
		requests := 0
		for ; r.Parse(testLimits) == nil && r.Ready() > 0; r.Pop() {
			whole, requests = append(whole, r.Raw().Bytes...), requests+1
		}
		if r.Close(); requests != c.requests || !bytes.Equal(whole, c.input) {
			t.Errorf("%s: %d requests of %d bytes came out", name, requests, len(whole))
		}
	}
}

type folderDiverter string

func (d folderDiverter) Divert(_ []byte, _ int, size int64) *spill.Blob {
	return spill.NewBlob(string(d), size)
}

func TestADivertedArgumentComesOutAsItWentIn(t *testing.T) {
	long := bytes.Repeat([]byte("0123456\r\n"), spill.BlobSize/8)
	want := [][][]byte{
		{[]byte("first")}, {[]byte("second"), long, []byte("after")}, {[]byte("third"), long, long}, {[]byte("last")},
	}
	var input []byte
	for _, args := range want {
		input = AppendCommand(input, args...)
	}
	end := bytes.Index(input, long) + len(long)
	for cut := end - 1; cut <= end+3; cut++ {
		r := Requests{Diverter: folderDiverter(t.TempDir())}
		var raw bytes.Buffer
		requests, diverted := 0, 0
		for _, piece := range slices.AppendSeq(slices.Collect(slices.Chunk(input[:cut], 100_001)), slices.Chunk(input[cut:], 100_001)) {
			for r.Feed(piece); r.Parse(Limits{MaxBulk: 1 << 30, Strict: true}) == nil && r.Ready() > 0; r.Pop() {
				if !slices.EqualFunc(r.Args(nil, 0), want[requests], bytes.Equal) {
					t.Fatalf("cut at %d: request %d has changed", cut, requests)
				}
				spliced := r.Raw()
				if _, err := spliced.CopyTo(&raw, 0); err != nil {
					t.Fatal(err)
				}
				requests, diverted = requests+1, diverted+len(spliced.Inserts)
			}
			r.Tidy()
		}
		if r.Close(); !bytes.Equal(raw.Bytes(), input) || diverted != 2 {
			t.Errorf("cut at %d: %d of %d bytes came out, with %d arguments in files", cut, raw.Len(), len(input), diverted)
		}
	}
}
