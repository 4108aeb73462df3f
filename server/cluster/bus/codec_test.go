package bus

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

func samples() []*Message {
	id, address := strings.Repeat("a", IDLength), Address{"10.0.0.1", 1, 2, 3}
	claim := Claim{Epoch: 7}
	claim.Slots.Add(16383)
	messages := []*Message{
		{Type: Ping, Hostname: "8letters", Gossip: []Gossip{{id, address, Failed, 1, 2}}, Paused: true},
		{Type: Fail, About: id, Down: true},
		{Type: PublishShard, Channel: []byte("c"), Payload: []byte{}},
		{Type: Update, About: id, Update: &claim},
		{Type: VoteRequest, Forced: true, MasterID: strings.Repeat("b", IDLength)},
	}
	for _, m := range messages {
		m.Sender, m.Address, m.Claim, m.CurrentEpoch, m.Offset, m.Flags = id, address, claim, 8, 9, Master
	}
	return messages
}

func TestRoundTrip(t *testing.T) {
	for _, want := range samples() {
		frame, err := Read(bytes.NewReader(want.Encode()), 0)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Decode(frame); !reflect.DeepEqual(got, want) {
			t.Errorf("%v came back changed: %v", want.Type, err)
		}
	}
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, m := range samples() {
		whole := m.Encode()
		for size := range whole {
			if _, err := Decode(whole[:size]); !errors.Is(err, ErrUnusable) {
				t.Fatalf("%v cut to %d bytes: %v", m.Type, size, err)
			}
		}
		for range 1000 {
			frame := bytes.Clone(whole)
			frame[random.IntN(len(frame))] = byte(random.Uint32())
			if got, err := Decode(frame); err == nil && (!ValidID(got.Sender) || !ValidHost(got.IP+got.Hostname) || got.Type >= Types) {
				t.Fatalf("accepted %q at %q, %q, of type %d", got.Sender, got.IP, got.Hostname, got.Type)
			}
		}
	}
}

func FuzzFrames(f *testing.F) {
	for _, m := range samples() {
		f.Add(m.Encode())
	}
	f.Add([]byte("RCmb\xff\xff\xff\xff\x00\x01\x00\x00\x00\x04"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		frame, err := Read(bytes.NewReader(stream), 1<<30)
		if err == nil && !bytes.HasPrefix(stream, frame) {
			t.Fatalf("read a frame of %d bytes that the stream does not start with", len(frame))
		}
		// Decoding the stream itself spares the fuzzer from guessing its length.
		m, err := Decode(stream)
		if err != nil {
			return
		}
		// The last byte of an address is sent as 0.
		m.IP = m.IP[:min(len(m.IP), ipSize-1)]
		for i, g := range m.Gossip {
			m.Gossip[i].IP = g.IP[:min(len(g.IP), ipSize-1)]
		}
		if again, err := Decode(m.Encode()); !reflect.DeepEqual(again, m) {
			t.Fatalf("%+v comes back as %+v: %v", m, again, err)
		}
	})
}
