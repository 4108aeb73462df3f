package cluster

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"redrock/internal/keyspace"
	"redrock/internal/number"
	"redrock/server/cluster/bus"
	"redrock/server/cluster/member"
	"redrock/server/engine"
)

// shownBytes is how much of an argument an error repeats.
const shownBytes = 256

func shown(c *engine.Call, i int) string { return engine.Quotable(c.Args[i], shownBytes) }

func (k *Cluster) nodeAt(c *engine.Call, i int) (*member.Node, error) {
	if n := k.member.Node(string(c.Args[i])); n != nil {
		return n, nil
	}
	return nil, fmt.Errorf("Unknown node %s", shown(c, i))
}

func slotAt(c *engine.Call, i int) (int, error) {
	slot, err := c.IntIn(i, 0, keyspace.Slots-1, engine.Error("ERR Invalid or out of range slot"))
	return int(slot), err
}

func (k *Cluster) meet(c *engine.Call) error {
	if len(c.Args) > 5 {
		return c.BadSubcommand()
	}
	port, ok := number.ParseInt(c.Args[3])
	if !ok {
		return fmt.Errorf("Invalid TCP base port specified: %s", shown(c, 3))
	}
	busPort := port + member.BusPortOffset
	if len(c.Args) == 5 {
		if busPort, ok = number.ParseInt(c.Args[4]); !ok {
			return fmt.Errorf("Invalid TCP bus port specified: %s", shown(c, 4))
		}
	}
	ip, err := netip.ParseAddr(string(c.Args[2]))
	if err != nil || ip.Zone() != "" || min(port, busPort) <= 0 || max(port, busPort) > math.MaxUint16 {
		return fmt.Errorf("Invalid node address specified: %s:%s", shown(c, 2), shown(c, 3))
	}
	k.member.Meet(bus.Address{IP: ip.String(), Port: int(port), BusPort: int(busPort)})
	return nil
}

func (k *Cluster) forget(c *engine.Call) error {
	n, err := k.nodeAt(c, 2)
	if err != nil {
		return err
	}
	return k.member.Forget(n)
}

func (k *Cluster) replicate(c *engine.Call) error {
	n, err := k.nodeAt(c, 2)
	if err != nil {
		return err
	}
	k.Replication.Retry() // if it is the present master
	return k.member.Replicate(n, k.db().Len() > 0)
}

// option reads the one word that a subcommand may have, and returns its place
// among the choices, counting from 1.
func option(c *engine.Call, choices ...string) (int, error) {
	if len(c.Args) > 3 {
		return 0, c.BadSubcommand()
	}
	i := slices.IndexFunc(choices, func(word string) bool { return c.Is(2, word) })
	if i < 0 && len(c.Args) == 3 {
		return 0, engine.ErrSyntax
	}
	return i + 1, nil
}

func (k *Cluster) failover(c *engine.Call) error {
	choice, err := option(c, "force", "takeover")
	if err != nil {
		return err
	}
	return k.member.Failover([]member.FailoverMode{member.Coordinated, member.Force, member.Takeover}[choice])
}

func (k *Cluster) reset(c *engine.Call) error {
	if _, err := option(c, "hard", "soft"); err != nil {
		return err
	}
	wasMaster := k.member.Self.IsMaster()
	if wasMaster && k.db().Len() > 0 {
		return errors.New("CLUSTER RESET can't be called with master nodes containing keys")
	}
	k.member.Reset(c.Is(2, "hard"))
	if k.member.Settle(); !wasMaster {
		c.Dirty(k.e.Flush(engine.AllDatabases, true))
		c.Propagate([]byte("FLUSHALL"))
	}
	return nil
}

// changeSlots returns the handler for slots that are given as so many arguments
// each: one for a slot, two for a range.
func (k *Cluster) changeSlots(claim bool, width int) handler {
	return func(c *engine.Call) (err error) {
		if len(c.Args)%width != 0 {
			return c.WrongArity()
		}
		bounds := make([]int, len(c.Args)-2)
		for i := range bounds {
			if bounds[i], err = slotAt(c, 2+i); err != nil {
				return err
			}
			if first := bounds[i-i%width]; first > bounds[i] {
				return fmt.Errorf("start slot number %d is greater than end slot number %d", first, bounds[i])
			}
		}
		return k.member.ChangeSlots(func(yield func(int) bool) {
			for span := range slices.Chunk(bounds, width) {
				for slot := span[0]; slot <= span[width-1]; slot++ {
					if !yield(slot) {
						return
					}
				}
			}
		}, claim)
	}
}

func (k *Cluster) flushSlots(*engine.Call) error {
	if k.db().Len() > 0 {
		return errors.New("DB must be empty to perform CLUSTER FLUSHSLOTS.")
	}
	k.member.FlushSlots()
	return nil
}

func (k *Cluster) setSlot(c *engine.Call) error {
	if !k.member.Self.IsMaster() {
		return errors.New("Please use SETSLOT only with masters.")
	}
	slot, err := slotAt(c, 2)
	switch named := len(c.Args) == 5; {
	case err != nil:
		return err
	case named && c.Is(3, "migrating"):
		return k.member.Migrate(slot, shown(c, 4))
	case named && c.Is(3, "importing"):
		return k.member.Import(slot, shown(c, 4))
	case named && c.Is(3, "node"):
		n, err := k.nodeAt(c, 4)
		if err != nil {
			return err
		}
		return k.member.Give(slot, n)
	case len(c.Args) == 4 && c.Is(3, "stable"):
		k.member.Stabilize(slot)
		return nil
	}
	return errors.New("Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP")
}

func (k *Cluster) setEpoch(c *engine.Call) error {
	epoch, err := c.Int(2)
	if err != nil {
		return err
	}
	if epoch < 0 {
		return fmt.Errorf("Invalid config epoch specified: %d", epoch)
	}
	return k.member.SetEpoch(uint64(epoch))
}

func (k *Cluster) bumpEpoch(c *engine.Call) error {
	outcome := "STILL"
	if k.member.BumpEpoch() {
		outcome = "BUMPED"
	}
	k.replyWhenSaved(c, fmt.Sprint(outcome, " ", k.member.Self.Epoch))
	return nil
}

func (k *Cluster) saveConfig(*engine.Call) error {
	k.member.Save()
	return nil
}

func (k *Cluster) killLinks(c *engine.Call) error {
	to, from := c.Is(3, "to") || c.Is(3, "all"), c.Is(3, "from") || c.Is(3, "all")
	switch {
	case !c.Is(2, "kill"):
		return c.BadSubcommand()
	case !to && !from:
		return fmt.Errorf("Unknown direction %s", shown(c, 3))
	}
	nodes := k.member.Nodes
	if !c.Is(4, "all") {
		n, err := k.nodeAt(c, 4)
		if err != nil {
			return err
		}
		nodes = []*member.Node{n}
	}
	for _, n := range nodes {
		if to {
			k.member.Close(n.Out)
		}
		if from {
			k.member.Close(n.In)
		}
	}
	c.Reply.OK()
	return nil
}

func (k *Cluster) ignoreType(c *engine.Call) error {
	ignored, err := c.Int(2)
	if err == nil {
		k.ignoredType = ignored
		c.Reply.OK()
	}
	return err
}
