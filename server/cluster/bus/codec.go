package bus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	signature = "RCmb"
	version   = 1

	lengthAt     = 4
	prefixSize   = 14 // up to and with the type
	headerSize   = 2256
	gossipSize   = 104
	ipSize       = 46
	reservedSize = 30
	maxHostname  = 255

	extensionHeader   = 8
	extensionAlign    = 8
	hostnameExtension = 0

	pausedBit, forcedBit, extendedBit = 1, 2, 4

	// maxControlSize has room for gossip about as many nodes as the count can hold.
	maxControlSize = 8 << 20
	readStep       = 64 << 10
)

var order = binary.BigEndian

// Errors of Read and Decode.
var (
	// ErrBadFrame means that the stream cannot be followed any further.
	ErrBadFrame = errors.New("not a message of the cluster bus")
	// ErrUnusable means that one message must be ignored.
	ErrUnusable = errors.New("a malformed or unknown message")
)

// Read returns the bytes of the next message, of which one that is published may
// hold maxPublished. Memory follows the bytes that arrive, not the declared length.
func Read(r io.Reader, maxPublished int64) ([]byte, error) {
	frame := make([]byte, prefixSize, headerSize)
	if _, err := io.ReadFull(r, frame); err != nil {
		return nil, err
	}
	size, limit := int(order.Uint32(frame[lengthAt:])), int64(maxControlSize)
	if t := Type(order.Uint16(frame[prefixSize-2:])); t == Publish || t == PublishShard || t == Module {
		limit += maxPublished
	}
	switch {
	case string(frame[:lengthAt]) != signature:
		return nil, fmt.Errorf("%w: it starts with %q", ErrBadFrame, frame[:lengthAt])
	case size < headerSize || int64(size) > limit:
		return nil, fmt.Errorf("%w: its length is %d", ErrBadFrame, size)
	}
	for have := len(frame); have < size; have = len(frame) {
		more := min(size-have, max(have, readStep))
		frame = slices.Grow(frame, more)[:have+more]
		if _, err := io.ReadFull(r, frame[have:]); err != nil {
			return nil, err
		}
	}
	return frame, nil
}

type writer struct{ data []byte }

func (w *writer) u16(n int)    { w.data = order.AppendUint16(w.data, uint16(n)) }
func (w *writer) u32(n uint32) { w.data = order.AppendUint32(w.data, n) }
func (w *writer) u64(n uint64) { w.data = order.AppendUint64(w.data, n) }

// text writes a field of fixed size, padded with zeros.
func (w *writer) text(text string, size int) {
	w.data = append(w.data, make([]byte, size)...)
	copy(w.data[len(w.data)-size:], text)
}

func (w *writer) ip(ip string) { w.text(ip[:min(len(ip), ipSize-1)], ipSize) }

func (w *writer) slots(s *SlotSet) {
	for _, word := range s {
		w.data = binary.LittleEndian.AppendUint64(w.data, word)
	}
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// Encode returns a message as it is sent.
func (m *Message) Encode() []byte {
	const trimmings = 64
	w := writer{make([]byte, 0, headerSize+len(m.Gossip)*gossipSize+len(m.Channel)+len(m.Payload)+trimmings)}
	m.encodeHeader(&w)
	switch m.Type {
	case Ping, Pong, Meet:
		m.encodeGossip(&w)
	case Fail:
		w.text(m.About, IDLength)
	case Publish, PublishShard:
		w.u32(uint32(len(m.Channel)))
		w.u32(uint32(len(m.Payload)))
		w.data = append(append(w.data, m.Channel...), m.Payload...)
	case Update:
		w.u64(m.Update.Epoch)
		w.text(m.About, IDLength)
		w.slots(&m.Update.Slots)
	}
	order.PutUint32(w.data[lengthAt:], uint32(len(w.data)))
	return w.data
}

func (m *Message) encodeHeader(w *writer) {
	extended := bitIf(m.Hostname != "", 1)
	w.text(signature, lengthAt+4)
	w.u16(version)
	w.u16(m.Port)
	w.u16(int(m.Type))
	w.u16(len(m.Gossip))
	w.u64(m.CurrentEpoch)
	w.u64(m.Claim.Epoch)
	w.u64(uint64(m.Offset))
	w.text(m.Sender, IDLength)
	w.slots(&m.Claim.Slots)
	w.text(m.MasterID, IDLength)
	w.ip(m.IP)
	w.u16(int(extended))
	w.text("", reservedSize)
	w.u16(m.PlainPort)
	w.u16(m.BusPort)
	w.u16(int(m.Flags))
	w.data = append(w.data, bitIf(m.Down, 1), bitIf(m.Paused, pausedBit)|bitIf(m.Forced, forcedBit)|extended*extendedBit, 0, 0)
}

func (m *Message) encodeGossip(w *writer) {
	for _, g := range m.Gossip {
		w.text(g.ID, IDLength)
		w.u32(g.PingSent)
		w.u32(g.PongReceived)
		w.ip(g.IP)
		for _, field := range []int{g.Port, g.BusPort, int(g.Flags), g.PlainPort, 0} {
			w.u16(field)
		}
	}
	if m.Hostname != "" {
		size := (len(m.Hostname)/extensionAlign + 1) * extensionAlign
		w.u32(uint32(extensionHeader + size))
		w.u16(hostnameExtension)
		w.u16(0)
		w.text(m.Hostname, size)
	}
}

// reader takes fields off a frame. Past the end it gives zeros, and sets bad.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) take(size int) []byte {
	if size < 0 || size > len(r.rest) {
		r.rest, r.bad = nil, true
		return make([]byte, 8)
	}
	field := r.rest[:size]
	r.rest = r.rest[size:]
	return field
}

func (r *reader) u16() int    { return int(order.Uint16(r.take(2))) }
func (r *reader) u32() uint32 { return order.Uint32(r.take(4)) }
func (r *reader) u64() uint64 { return order.Uint64(r.take(8)) }

func (r *reader) text(size int, valid func(string) bool) string {
	field, _, _ := bytes.Cut(r.take(size), []byte{0})
	text := string(field)
	r.bad = r.bad || !valid(text)
	return text
}

func (r *reader) slots(s *SlotSet) {
	for i := range s {
		s[i] = binary.LittleEndian.Uint64(r.take(8))
	}
}

// Decode reads a frame that Read returned. Channel and Payload point into it.
func Decode(frame []byte) (*Message, error) {
	r, m := &reader{rest: frame}, new(Message)
	r.take(lengthAt + 4)
	if r.u16() != version {
		return nil, ErrUnusable
	}
	entries, extensions := m.decodeHeader(r)
	switch m.Type {
	case Ping, Pong, Meet:
		m.decodeGossip(r, entries)
		m.decodeExtensions(r, extensions)
	case Fail:
		m.About = r.text(IDLength, ValidID)
	case Publish, PublishShard:
		channel, payload := r.u32(), r.u32()
		m.Channel, m.Payload = r.take(int(channel)), r.take(int(payload))
	case Update:
		m.Update = &Claim{Epoch: r.u64()}
		m.About = r.text(IDLength, ValidID)
		r.slots(&m.Update.Slots)
	case Module:
		r.rest = nil
	}
	if r.bad || len(r.rest) > 0 || m.Type >= Types {
		return nil, ErrUnusable
	}
	return m, nil
}

func (m *Message) decodeHeader(r *reader) (entries, extensions int) {
	m.Port, m.Type, entries = r.u16(), Type(r.u16()), r.u16()
	m.CurrentEpoch, m.Claim.Epoch, m.Offset = r.u64(), r.u64(), int64(r.u64())
	m.Sender = r.text(IDLength, ValidID)
	r.slots(&m.Claim.Slots)
	m.MasterID = r.text(IDLength, func(id string) bool { return id == "" || ValidID(id) && id != m.Sender })
	m.IP, extensions = r.text(ipSize, ValidHost), r.u16()
	r.take(reservedSize)
	m.PlainPort, m.BusPort, m.Flags = r.u16(), r.u16(), Flags(r.u16())
	state := r.take(4)
	m.Down, m.Paused, m.Forced = state[0] != 0, state[1]&pausedBit != 0, state[1]&forcedBit != 0
	if state[1]&extendedBit == 0 {
		extensions = 0
	}
	return entries, extensions
}

func (m *Message) decodeGossip(r *reader, entries int) {
	m.Gossip = slices.Grow(m.Gossip, min(entries, len(r.rest)/gossipSize))
	for ; entries > 0 && !r.bad; entries-- {
		g := Gossip{ID: r.text(IDLength, ValidID), PingSent: r.u32(), PongReceived: r.u32()}
		g.IP, g.Port, g.BusPort, g.Flags, g.PlainPort = r.text(ipSize, ValidHost), r.u16(), r.u16(), Flags(r.u16()), r.u16()
		r.take(2)
		m.Gossip = append(m.Gossip, g)
	}
}

func (m *Message) decodeExtensions(r *reader, extensions int) {
	for ; extensions > 0 && !r.bad; extensions-- {
		size, kind, _ := int(r.u32())-extensionHeader, r.u16(), r.u16()
		r.bad = r.bad || size%extensionAlign != 0
		if kind == hostnameExtension {
			m.Hostname = r.text(size, ValidHost)
		} else {
			r.take(size)
		}
	}
}
