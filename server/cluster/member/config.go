package member

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"redrock/internal/keyspace"
	"redrock/server/cluster/bus"
)

// The marks of a slot that is being moved: [slot->-id] and [slot-<-id].
const migratingMark, importingMark = "->-", "-<-"

const noFlags = "noflags"

type flagName struct {
	flag bus.Flags
	name string
}

var flagNames = []flagName{
	{bus.Myself, "myself"}, {bus.Master, "master"}, {bus.Replica, "slave"}, {bus.Suspected, "fail?"},
	{bus.Failed, "fail"}, {bus.Handshake, "handshake"}, {bus.NoAddress, "noaddr"}, {bus.NoFailover, "nofailover"},
}

// Describe appends a node's line of CLUSTER NODES and nodes.conf, without its end.
func (m *Member) Describe(dst []byte, n *Node, port int) []byte {
	dst = fmt.Appendf(dst, "%s %s:%d@%d", n.ID, n.IP, port, n.BusPort)
	if n.Hostname != "" {
		dst = append(append(dst, ','), n.Hostname...)
	}
	var flags []string
	for _, f := range flagNames {
		if n.Flags.Any(f.flag) {
			flags = append(flags, f.name)
		}
	}
	master, state := "-", "disconnected"
	if n.Master != nil {
		master = n.Master.ID
	}
	if n.Out != nil || n == m.Self {
		state = "connected"
	}
	dst = fmt.Appendf(dst, " %s %s %d %d %d %s", cmp.Or(strings.Join(flags, ","), noFlags), master, n.pingSent, n.pongReceived, n.Shard().Epoch, state)
	for first, last := range n.Slots.Ranges {
		if dst = strconv.AppendInt(append(dst, ' '), int64(first), 10); last != first {
			dst = strconv.AppendInt(append(dst, '-'), int64(last), 10)
		}
	}
	if n == m.Self {
		dst = m.describeMoves(dst)
	}
	return dst
}

func (m *Member) describeMoves(dst []byte) []byte {
	open := maps.Clone(m.Importing)
	maps.Copy(open, m.Migrating)
	for _, slot := range slices.Sorted(maps.Keys(open)) {
		mark := importingMark
		if m.Migrating[slot] != nil {
			mark = migratingMark
		}
		dst = fmt.Appendf(dst, " [%d%s%s]", slot, mark, open[slot].ID)
	}
	return dst
}

func (m *Member) config() (text []byte) {
	for _, n := range m.Nodes {
		if !n.Flags.Any(bus.Handshake) {
			text = append(m.Describe(text, n, n.Port), '\n')
		}
	}
	return fmt.Appendf(text, "vars currentEpoch %d lastVoteEpoch %d\n", m.CurrentEpoch, m.lastVoteEpoch)
}

// ConfigError is damage in nodes.conf.
type ConfigError struct {
	Line  int
	Cause error
}

func (e *ConfigError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

// The fields of a node's line.
const (
	idField = iota
	addressField
	flagsField
	masterField
	pingField
	pongField
	epochField
	linkField
	firstSlotField
)

// load reads the nodes first, and then what they say of each other.
func (m *Member) load(config []byte) error {
	lines := strings.Split(strings.TrimSuffix(string(config), "\n"), "\n")
	for _, pass := range []func([]string) error{m.loadLine, m.loadRelations} {
		for i, line := range lines {
			if fields := strings.Fields(line); len(fields) > 0 {
				if err := pass(fields); err != nil {
					return &ConfigError{i + 1, err}
				}
			}
		}
	}
	if m.Self == nil {
		return &ConfigError{len(lines), errors.New("the file ends, and no node has the flag myself")}
	}
	m.coverEpochs()
	return nil
}

func (m *Member) loadLine(fields []string) (err error) {
	id := fields[idField]
	switch {
	case id == "vars":
		return m.loadVariables(fields[1:])
	case len(fields) < firstSlotField:
		return fmt.Errorf("a node needs %d fields, and there are %d", firstSlotField, len(fields))
	case !bus.ValidID(id):
		return fmt.Errorf("%.80q is not a node id", id)
	case m.byID[id] != nil:
		return fmt.Errorf("node %s is listed twice", id)
	}
	flags, err := parseFlags(fields[flagsField])
	if err != nil {
		return err
	}
	n := m.addNode(id, flags)
	if flags.Any(bus.Myself) {
		if m.Self != nil {
			return errors.New("a second node has the flag myself")
		}
		m.Self = n
	}
	if flags.Any(bus.Failed) {
		n.failedAt = m.host.Now()
	}
	var numbers [linkField]uint64
	for i := pingField; i <= epochField; i++ {
		if numbers[i], err = strconv.ParseUint(fields[i], 10, 64); err != nil {
			return fmt.Errorf("%.80q is not a time or an epoch", fields[i])
		}
	}
	if n.Epoch = numbers[epochField]; numbers[pongField] != 0 {
		n.pongReceived = m.host.Now()
	}
	return n.parseAddress(fields[addressField])
}

func (m *Member) loadVariables(fields []string) error {
	if len(fields)%2 != 0 {
		return errors.New("vars needs pairs of a name and a value")
	}
	variables := map[string]*uint64{"currentEpoch": &m.CurrentEpoch, "lastVoteEpoch": &m.lastVoteEpoch}
	for pair := range slices.Chunk(fields, 2) {
		if variable := variables[pair[0]]; variable != nil {
			var err error
			if *variable, err = strconv.ParseUint(pair[1], 10, 64); err != nil {
				return fmt.Errorf("%s %.80q is not an epoch", pair[0], pair[1])
			}
		}
	}
	return nil
}

func parseFlags(text string) (flags bus.Flags, err error) {
	for name := range strings.SplitSeq(text, ",") {
		if i := slices.IndexFunc(flagNames, func(f flagName) bool { return f.name == name }); i >= 0 {
			flags |= flagNames[i].flag
		} else if name != noFlags {
			return 0, fmt.Errorf("%.80q is not a flag", name)
		}
	}
	if flags.Any(bus.Master) && flags.Any(bus.Replica) {
		return 0, errors.New("a node cannot be both master and slave")
	}
	if flags.Any(bus.Myself) && flags.Any(bus.Handshake) {
		return 0, errors.New("a node cannot be in a handshake with itself")
	}
	return flags, nil
}

// BusPortOffset is how far above the clients' port the bus is by default.
const BusPortOffset = 10000

// parseAddress reads ip:port[@busport][,hostname], and passes over the further
// parts that later releases of Redis add.
func (n *Node) parseAddress(field string) error {
	parts := append(strings.Split(field, ","), "")
	address, busPort, hasBus := strings.Cut(parts[0], "@")
	colon := strings.LastIndexByte(address, ':')
	port, ok := parseBelow(address[colon+1:], math.MaxUint16+1)
	n.IP, n.Port, n.BusPort, n.Hostname = address[:max(colon, 0)], port, port+BusPortOffset, parts[1]
	if ok && hasBus {
		n.BusPort, ok = parseBelow(busPort, math.MaxUint16+1)
	}
	if !ok || n.BusPort > math.MaxUint16 || colon < 0 || !bus.ValidHost(n.IP) || !bus.ValidHost(n.Hostname) {
		return fmt.Errorf("%.80q is not an address such as 10.0.0.1:6379@16379", field)
	}
	return nil
}

func parseBelow(text string, limit int) (int, bool) {
	n, err := strconv.Atoi(text)
	return n, err == nil && n >= 0 && n < limit
}

// lasting finds a node that the next nodes.conf will list too, or returns nil.
func (m *Member) lasting(id string) *Node {
	if n := m.byID[id]; n != nil && !n.Flags.Any(bus.Handshake) {
		return n
	}
	return nil
}

func (m *Member) loadRelations(fields []string) error {
	n := m.byID[fields[idField]]
	if n == nil {
		return nil
	}
	if id := fields[masterField]; id != "-" {
		master := m.lasting(id)
		if master == nil || master == n || n.IsMaster() {
			return fmt.Errorf("%.80q cannot be this node's master: that takes a line of its own, and the flag slave here", id)
		}
		m.makeReplica(n, master)
	}
	for _, field := range fields[firstSlotField:] {
		load := m.loadSlots
		if field[0] == '[' {
			load = m.loadMove
		}
		if err := load(n, field); err != nil {
			return fmt.Errorf("%.80q %w", field, err)
		}
	}
	return nil
}

func (m *Member) loadSlots(n *Node, field string) error {
	from, to, isRange := strings.Cut(field, "-")
	if !isRange {
		to = from
	}
	first, firstOK := parseBelow(from, keyspace.Slots)
	last, lastOK := parseBelow(to, keyspace.Slots)
	if !firstOK || !lastOK || first > last {
		return fmt.Errorf("is not a slot or a range of slots below %d", keyspace.Slots)
	}
	for slot := first; slot <= last; slot++ {
		if m.owners[slot] != nil {
			return fmt.Errorf("has slot %d, which node %s has too", slot, m.owners[slot].ID)
		}
		m.assign(slot, n)
	}
	return nil
}

func (m *Member) loadMove(_ *Node, field string) error {
	inner, closed := strings.CutSuffix(field[1:], "]")
	for mark, moves := range map[string]map[int]*Node{migratingMark: m.Migrating, importingMark: m.Importing} {
		number, id, _ := strings.Cut(inner, mark)
		if slot, ok := parseBelow(number, keyspace.Slots); ok && closed && m.lasting(id) != nil {
			moves[slot] = m.byID[id]
			return nil
		}
	}
	return errors.New("is not the move of a slot to or from a listed node")
}
