package engine

import (
	"errors"
	"runtime"
	"time"

	"redrock/internal/spill"
	"redrock/internal/value"
)

// decodeTurn is about how long a Decoding holds the lock at a time.
const decodeTurn = 2 * time.Millisecond

// A Decoding builds a value from a command's Blob, which may take many seconds. It
// runs under the lock, and other clients are served whenever it calls yield. So it
// must use nothing of the call, and must end if yield fails.
type Decoding func(yield func() error) (value.Value, error)

// decoded is the work of a Decoding for the request that has a Blob.
type decoded struct {
	blob  *spill.Blob
	value value.Value
	err   error
	done  bool
}

var errNotWanted = errors.New("the client has gone, or the server is stopping")

// decodeAhead reports whether the command can run. If not, the client waits for its
// Decoding, and the request then passes all the gates again.
func (cl *Client) decodeAhead(c *Call) bool {
	blob := c.Blob()
	if blob == nil {
		return true
	}
	if d := cl.decoded; d != nil && d.blob == blob {
		if !d.done { // the client was woken by a load for the rest of its pipeline
			cl.wait = waitsForDisk
		}
		return d.done
	}
	decoding := c.Command.Decode(c)
	if decoding == nil {
		return true
	}
	cl.dropDecoded()
	e, d := cl.engine, &decoded{blob: blob}
	blob.Retain()
	e.sharing++
	cl.decoded, cl.wait = d, waitsForDisk
	go func() {
		e.decoding.Lock()
		defer e.decoding.Unlock()
		e.Do(func() {
			d.value, d.err = decoding(cl.yielder())
			if d.done = true; cl.gone {
				cl.dropDecoded()
			} else {
				cl.resume()
			}
		})
	}()
	return false
}

func (cl *Client) yielder() func() error {
	e, began := cl.engine, time.Now()
	return func() error {
		if time.Since(began) > decodeTurn {
			e.Unlock()
			runtime.Gosched()
			e.Lock()
			began = time.Now()
		}
		if cl.dead || e.stopped {
			return errNotWanted
		}
		return nil
	}
}

// Decoded returns the result of the call's Decoding, and the caller then owns the
// value. Where the call could not wait, as in a transaction, that is run now.
func (c *Call) Decoded(decoding Decoding) (value.Value, error) {
	d := c.Client.decoded
	if d == nil || d.blob != c.Blob() {
		return decoding(func() error { return nil })
	}
	v := d.value
	d.value = value.Value{}
	c.Client.dropDecoded()
	return v, d.err
}

// dropDecoded leaves a Decoding that is still running to clean up after itself.
func (cl *Client) dropDecoded() {
	if d := cl.decoded; d != nil && d.done {
		d.value.Release()
		d.blob.Release()
		cl.engine.sharing--
		cl.decoded = nil
	}
}
