package resp

import (
	"bytes"
	"math"

	"redrock/internal/number"
	"redrock/internal/quote"
)

const (
	// maxLine bounds an inline request, and the line that gives a length.
	maxLine = 64 << 10
	// Before a client has authenticated, its requests must be small.
	strangerArgs = 10
	strangerBulk = 16 << 10
	// windowSize is how far a pipeline is parsed ahead, which is also how far
	// its cold values are loaded ahead.
	windowSize = 64
)

// Limits bound the requests of a client.
type Limits struct {
	MaxBulk  int64
	Stranger bool // has yet to authenticate
	// Strict is for a master's stream, in which anything but arrays and empty
	// lines is damage.
	Strict bool
}

// ProtocolError is input that cannot be understood. The connection must close.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

// parser is the state inside a request that has not fully arrived.
type parser struct {
	at      int // first byte not yet parsed
	missing int // arguments still to come
	bulk    int // length of the argument at at, if inBulk
	inBulk  bool
}

// Parse fills the window with complete requests. It reports bad input only
// once the requests before it have been popped, and consumes none of it, so a
// call with other limits may yet succeed.
func (r *Requests) Parse(limits Limits) error {
	for len(r.window) < windowSize && r.at < len(r.buf) {
		complete, err := r.parseRequest(limits)
		if err != nil && r.Ready() == 0 {
			return err
		}
		if !complete {
			break
		}
		r.window = append(r.window, request{spans: len(r.spans), end: r.at})
	}
	return nil
}

func (r *Requests) parseRequest(limits Limits) (complete bool, err error) {
	if r.missing == 0 {
		if first := r.buf[r.at]; first != '*' {
			if limits.Strict && first != '\n' && first != '\r' {
				return false, ProtocolError("Master using the inline protocol. Desync?")
			}
			return r.parseInline()
		}
		count, next, ok := r.lengthLine()
		switch {
		case next == 0:
			return false, r.unendedLine("too big mbulk count string")
		case !ok || count > math.MaxInt32:
			return false, ProtocolError("invalid multibulk length")
		case limits.Stranger && count > strangerArgs:
			return false, ProtocolError("unauthenticated multibulk length")
		}
		r.at, r.missing = next, int(max(count, 0))
	}
	for r.missing > 0 {
		if !r.inBulk {
			if err := r.parseBulkLength(limits); !r.inBulk {
				return false, err
			}
		}
		if len(r.buf)-r.at-2 < r.bulk {
			if complete, err := r.divert(limits); !complete {
				return false, err
			}
		}
		if limits.Strict && string(r.buf[r.at+r.bulk:][:2]) != "\r\n" {
			return false, ProtocolError("an argument does not end where its length says")
		}
		r.spans = append(r.spans, span{r.at, r.at + r.bulk})
		r.at += r.bulk + 2
		r.inBulk = false
		r.missing--
	}
	return true, nil
}

func (r *Requests) parseBulkLength(limits Limits) error {
	if r.at == len(r.buf) {
		return nil
	}
	size, next, ok := r.lengthLine()
	switch {
	case next == 0:
		return r.unendedLine("too big bulk count string")
	case r.buf[r.at] != '$':
		return ProtocolError("expected '$', got '" + string(r.buf[r.at:r.at+1]) + "'")
	case !ok || size < 0 || size > limits.MaxBulk:
		return ProtocolError("invalid bulk length")
	case limits.Stranger && size > strangerBulk:
		return ProtocolError("unauthenticated bulk length")
	}
	r.at, r.bulk, r.inBulk = next, int(min(size, math.MaxInt64/2)), true
	return nil
}

// lengthLine reads the number after the type byte at r.at. Next is the offset
// past the line, or zero if the line has not ended.
func (r *Requests) lengthLine() (n int64, next int, ok bool) {
	line := r.buf[r.at:]
	for i := 1; i < len(line)-1 && i < 10; i++ {
		if digit := line[i] - '0'; digit <= 9 && (n > 0 || i == 1) {
			n = n*10 + int64(digit)
		} else if line[i] == '\r' && i > 1 {
			return n, r.at + i + 2, true
		} else {
			break
		}
	}
	end := bytes.IndexByte(line, '\r')
	if end < 0 || end == len(line)-1 {
		return 0, 0, false
	}
	n, ok = number.ParseInt(line[min(1, end):end])
	return n, r.at + end + 2, ok
}

func (r *Requests) unendedLine(tooLong ProtocolError) error {
	if len(r.buf)-r.at > maxLine {
		return tooLong
	}
	return nil
}

func (r *Requests) parseInline() (complete bool, err error) {
	end := bytes.IndexByte(r.buf[r.at:], '\n')
	if end < 0 {
		return false, r.unendedLine("too big inline request")
	}
	line := r.buf[r.at : r.at+end]
	var textBuf [128]byte
	var endsBuf [8]int
	text, ends, ok := quote.SplitInto(textBuf[:0], endsBuf[:0], bytes.TrimSuffix(line, []byte{'\r'}))
	if !ok {
		return false, ProtocolError("unbalanced quotes in request")
	}
	copy(line, text) // words are never longer than their spelling
	from := r.at
	for _, to := range ends {
		r.spans = append(r.spans, span{from, r.at + to})
		from = r.at + to
	}
	r.at += end + 1
	return true, nil
}
