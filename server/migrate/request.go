package migrate

import (
	"bufio"
	"fmt"

	"github.com/tidwall/redcon"

	"redrock/rdb"
)

// request is a command for the target, in the protocol. It may have a payload
// between its head and its tail.
type request struct {
	head, tail []byte
	payload    *rdb.Payload
}

func newRequest(payload *rdb.Payload, before []string, after ...string) request {
	r := request{head: redcon.AppendArray(nil, len(before)+1+len(after)), tail: []byte("\r\n"), payload: payload}
	for _, word := range before {
		r.head = redcon.AppendBulkString(r.head, word)
	}
	r.head = fmt.Appendf(r.head, "$%d\r\n", payload.Len())
	for _, word := range after {
		r.tail = redcon.AppendBulkString(r.tail, word)
	}
	return r
}

func (r request) write(w *bufio.Writer) error {
	_, err := w.Write(r.head)
	if err == nil && r.payload != nil {
		_, err = r.payload.WriteTo(w)
	}
	if err == nil {
		_, err = w.Write(r.tail)
	}
	return err
}
