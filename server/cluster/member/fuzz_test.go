package member

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"

	"redrock/server/cluster/bus"
)

// ids are those of threeShards, and then two that it does not list.
var ids = func() (ids []string) {
	for _, letter := range "abcdefgh" {
		ids = append(ids, strings.Repeat(string(letter), bus.IDLength))
	}
	return ids
}()

// threeShards is nodes.conf as one of its first two nodes has it.
func threeShards(replica bool) string {
	flags := []string{"myself,master", "slave"}
	if replica {
		flags = []string{"master", "myself,slave"}
	}
	return ids[0] + " 10.0.0.1:1@1,name " + flags[0] + " - 0 0 1 connected 0-1 [1->-" + ids[2] + "]\n" +
		ids[1] + " 10.0.0.2:2@2 " + flags[1] + " " + ids[0] + " 0 1 1 connected\n" +
		ids[2] + " 10.0.0.3:3@3 master - 0 1 2 connected 2-3\n" +
		ids[3] + " 10.0.0.4:4@4 slave " + ids[2] + " 0 1 2 connected\n" +
		ids[4] + " 10.0.0.5:5@5 master,fail - 0 1 3 disconnected 4 5\n" +
		ids[5] + " :0@0 slave,noaddr - 0 0 0 disconnected\n" +
		"vars currentEpoch 3 lastVoteEpoch 0\n"
}

// hermit is a machine whose messages reach nobody.
type hermit struct{ machine }

func (h *hermit) Dial(*Link, bus.Address) Conn { return h }
func (h *hermit) Send([]byte)                  {}
func (h *hermit) Close()                       {}

func newHermit(config []byte) (h *hermit, err error) {
	h = &hermit{machine{world: &world{now: 1_700_000_000_000}}}
	settings := Settings{Address: bus.Address{Port: 1, BusPort: 1}, NodeTimeout: 1000, AllowMigration: true}
	if h.member, err = New(h, settings, config, rand.New(rand.NewPCG(1, 2)), zap.NewNop()); err == nil {
		h.member.Start()
		h.member.Settle()
	}
	return h, err
}

func (h *hermit) tick() {
	h.world.now += 5 * TickMillis
	h.member.Tick()
	h.member.Settle()
}

// expectRestart checks that the node could start from what it has saved, with the same owners.
func (h *hermit) expectRestart(t *testing.T) {
	t.Helper()
	again, err := newHermit(h.disk)
	if err != nil {
		t.Fatalf("%v\n%s", err, h.disk)
	}
	for _, n := range h.member.Nodes {
		if saved := again.member.Node(n.ID); !n.Flags.Any(bus.Handshake) && (saved == nil || saved.Slots != n.Slots) {
			t.Fatalf("node %s is lost, or has other slots, in\n%s", n.ID, h.disk)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add([]byte(threeShards(false)))
	f.Add([]byte(threeShards(true)))
	f.Fuzz(func(t *testing.T, config []byte) {
		if h, err := newHermit(config); err == nil {
			h.tick()
			h.expectRestart(t)
		}
	})
}

// eventSize is the bytes that choose one message, or a tick.
const eventSize = 10

// receive plays an event. Its message is one that the codec would pass.
func (h *hermit) receive(event []byte) {
	m, id := h.member, func(b byte) string { return ids[int(b)%len(ids)] }
	msg := &bus.Message{
		Type: bus.Type(event[0] % 16), Sender: id(event[1]), About: id(event[2]), Flags: bus.Flags(event[3]),
		CurrentEpoch: uint64(event[4]), Claim: bus.Claim{Epoch: uint64(event[5]), Slots: bus.SlotSet{uint64(event[6])}},
		Address: bus.Address{Port: int(event[7]), BusPort: int(event[7])}, Paused: event[8]&1 != 0, Forced: event[8]&2 != 0,
	}
	if msg.Type >= bus.Types {
		h.tick()
		return
	}
	if event[8]&4 != 0 && msg.About != msg.Sender {
		msg.MasterID = msg.About
	}
	msg.Update = &msg.Claim
	msg.Gossip = []bus.Gossip{{ID: id(event[8] >> 4), Address: bus.Address{IP: "10.0.0.9", Port: 9, BusPort: 9}, Flags: bus.Flags(event[9])}}
	link := m.Nodes[int(event[1]>>4)%len(m.Nodes)].Out
	if link == nil || event[8]&8 != 0 {
		link = m.Accept(h, "10.0.0.1", "10.0.0.9")
	}
	m.Receive(link, msg)
	m.Settle()
}

// No order of messages, however senseless, may crash a node or keep it from starting again.
func FuzzMessages(f *testing.F) {
	for seed := range byte(20) {
		events := make([]byte, 30*eventSize)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(events)
		f.Add(seed%2 == 0, events)
	}
	f.Fuzz(func(t *testing.T, replica bool, events []byte) {
		h, err := newHermit([]byte(threeShards(replica)))
		if err != nil {
			t.Fatal(err)
		}
		for event := range slices.Chunk(events[:len(events)-len(events)%eventSize], eventSize) {
			h.receive(event)
		}
		h.expectRestart(t)
	})
}
