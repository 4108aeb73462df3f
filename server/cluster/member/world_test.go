package member

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"go.uber.org/zap"

	"redrock/internal/keyspace"
	"redrock/server/cluster/bus"
)

const (
	stepMillis = 20
	maxLatency = 60
)

// world is a simulated network and clock. All that happens follows from its seed.
type world struct {
	t        *testing.T
	random   *rand.Rand
	timeout  int64
	now      int64
	machines []*machine
	busy     []*end // that have something to receive
	// winners has the winner of each election.
	winners map[uint64]*machine
}

// machine implements Host. Only its disk outlasts a crash.
type machine struct {
	world  *world
	number int
	member *Member // nil while it is down
	disk   []byte
	side   int // of a partition
	offset int64
	holds  bool

	divergence string
}

// end is one end of a connection, and implements Conn.
type end struct {
	machine *machine
	owner   *Member // nil until the connection is accepted
	link    *Link
	peer    *end
	inbox   []packet
}

// packet is a frame, or without one the end of the connection.
type packet struct {
	due   int64
	frame []byte
}

func (e *end) Close() { e.Send(nil) }

func (e *end) Send(frame []byte) {
	w := e.machine.world
	if len(e.peer.inbox) == 0 {
		w.busy = append(w.busy, e.peer)
	}
	e.peer.inbox = append(e.peer.inbox, packet{w.now + 1 + w.random.Int64N(maxLatency), frame})
}

// receive delivers what is due. A partition holds packets back, as TCP would.
func (e *end) receive() {
	m := e.machine
	for len(e.inbox) > 0 && e.inbox[0].due <= m.world.now && m.side == e.peer.machine.side {
		frame := e.inbox[0].frame
		e.inbox = e.inbox[1:]
		if e.owner == nil && m.member != nil {
			e.owner, e.link = m.member, m.member.Accept(e, m.address().IP, e.peer.machine.address().IP)
		}
		switch {
		case m.member == nil || e.owner != m.member:
			if frame != nil {
				e.Close()
			}
			continue
		case frame == nil:
			m.member.Close(e.link)
		default:
			msg, err := bus.Decode(frame)
			if err != nil {
				m.world.t.Fatal(err)
			}
			m.do(func() { m.member.Receive(e.link, msg) })
		}
	}
}

func (m *machine) Dial(l *Link, to bus.Address) Conn {
	near := &end{machine: m, owner: m.member, link: l}
	near.peer = &end{machine: m.world.machines[to.Port-1], peer: near}
	return near
}

func (m *machine) Now() int64                   { return m.world.now }
func (m *machine) Save(config []byte)           { m.disk = config }
func (m *machine) Follow(bus.Address)           {}
func (m *machine) Offset() int64                { return m.offset }
func (m *machine) MasterHeard() int64           { return m.world.now }
func (m *machine) Divergence() string           { return m.divergence }
func (m *machine) HoldWrites(hold bool)         { m.holds = hold }
func (m *machine) HasKeys(int) bool             { return false }
func (m *machine) DropKeys(int)                 {}
func (m *machine) Rerouted()                    {}
func (m *machine) Deliver(bool, []byte, []byte) {}

func (m *machine) address() bus.Address {
	return bus.Address{IP: "10.0.0." + strconv.Itoa(m.number), Port: m.number + 1, BusPort: m.number + 1}
}

// do runs one event, and checks that no epoch's election has two winners.
func (m *machine) do(event func()) {
	w, self := m.world, m.member.Self
	wasMaster := self.IsMaster()
	event()
	m.member.Settle()
	if !wasMaster && self.IsMaster() {
		if other := w.winners[self.Epoch]; other != nil {
			w.t.Fatalf("nodes %d and %d have both won epoch %d", other.number, m.number, self.Epoch)
		}
		w.winners[self.Epoch] = m
	}
}

func (m *machine) boot() {
	w, address := m.world, m.address()
	address.IP = ""
	settings := Settings{Address: address, NodeTimeout: w.timeout, ValidityFactor: 10, MigrationBarrier: 1, AllowMigration: true, FullCoverage: true}
	var err error
	if m.member, err = New(m, settings, m.disk, w.random, zap.NewNop()); err != nil {
		w.t.Fatalf("%v\n%s", err, m.disk)
	}
	m.do(m.member.Start)
}

func (w *world) step() {
	w.now += stepMillis
	busy := w.busy
	w.busy = nil
	for _, e := range busy {
		if e.receive(); len(e.inbox) > 0 {
			w.busy = append(w.busy, e)
		}
	}
	for i, m := range w.machines {
		if m.member != nil && (w.now/stepMillis+int64(i))%(TickMillis/stepMillis) == 0 {
			m.do(m.member.Tick)
		}
	}
}

func (w *world) pass(millis int64) {
	for end := w.now + millis; w.now < end; {
		w.step()
	}
}

func (w *world) await(what string, done func() bool) {
	w.t.Helper()
	for deadline := w.now + 40*w.timeout; !done(); w.pass(500) {
		if w.now > deadline {
			for _, m := range w.machines[:min(len(w.machines), 10)] {
				w.t.Logf("node %d:\n%s", m.number, m.disk)
			}
			w.t.Fatal("gave up waiting for " + what)
		}
	}
}

// agreed reports whether every running node is up, sees each other as that sees
// itself, and has an owner for every slot.
func (w *world) agreed() bool {
	running := slices.DeleteFunc(slices.Clone(w.machines), func(m *machine) bool { return m.member == nil })
	for _, observer := range running {
		slots := 0
		for _, m := range running {
			self := m.member.Self
			seen := observer.member.Node(self.ID)
			if seen == nil || seen.Flags.Any(bus.Failed|bus.Suspected) || seen.Shard().ID != self.Shard().ID || seen.Slots != self.Slots {
				return false
			}
			slots += seen.SlotCount
		}
		if !observer.member.Up || slots != keyspace.Slots {
			return false
		}
	}
	return true
}

// newWorld forms a cluster in which node i is a master, or a replica of i%masters.
func newWorld(t *testing.T, seed uint64, nodes, masters int, timeout int64) *world {
	t.Helper()
	w := &world{t: t, random: rand.New(rand.NewPCG(seed, 0)), timeout: timeout, now: 1_700_000_000_000, winners: map[uint64]*machine{}}
	for i := range nodes {
		m := &machine{world: w, number: i}
		w.machines = append(w.machines, m)
		m.boot()
		for slot := i * keyspace.Slots / masters; i < masters && slot < (i+1)*keyspace.Slots/masters; slot++ {
			m.member.assign(slot, m.member.Self)
		}
		if i > 0 {
			m.member.Meet(w.machines[w.random.IntN(i)].address())
		}
	}
	w.await("the nodes to meet", w.agreed)
	for i, m := range w.machines[masters:] {
		if err := m.member.Replicate(m.member.Node(w.machines[i%masters].member.Self.ID), false); err != nil {
			t.Fatal(err)
		}
	}
	w.await("the replicas to be known", w.agreed)
	return w
}
