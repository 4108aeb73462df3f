package cluster

import (
	"fmt"

	"redrock/internal/resp"
	"redrock/server/engine"
)

const errDisabled engine.Error = "ERR This instance has cluster support disabled"

type handler = func(*engine.Call) error

func (k *Cluster) registerCommands() {
	const (
		asks     = engine.Stale
		inspects = engine.Admin | engine.Stale
		changes  = inspects | engine.NoAsyncLoading
		session  = engine.Loading | engine.Stale | engine.Fast
		slots    = "slot [slot ...]"
		ranges   = "first last [first last ...]"
	)
	sub := func(name string, arity int, flags engine.Flags, run handler, syntax, summary string) engine.Command {
		return engine.Command{Name: "cluster|" + name, Arity: arity, Flags: flags, Run: run, Syntax: syntax, Summary: summary}
	}
	k.e.Register(engine.GroupCluster, []engine.Command{
		{Name: "asking", Arity: 1, Flags: engine.Fast, ACL: engine.InConnection, Run: asking, Summary: "Lets the next command use a slot that is being imported."},
		{Name: "readonly", Arity: 1, Flags: session, ACL: engine.InConnection, Run: readsReplica(true), Summary: "Lets the connection read from a replica."},
		{Name: "readwrite", Arity: 1, Flags: session, ACL: engine.InConnection, Run: readsReplica(false), Summary: "Undoes READONLY."},

		sub("info", 2, asks, k.info, "", "Gives the state of the cluster, and counts of messages."),
		sub("myid", 2, asks, k.myID, "", "Gives this node's id."),
		sub("nodes", 2, asks, k.nodes, "", "Describes each node in a line."),
		sub("slots", 2, asks, k.slots, "", "Lists the ranges of slots, each with its nodes."),
		sub("shards", 2, asks, k.shards, "", "Lists the shards, each with its slots and nodes."),
		sub("links", 2, asks, k.links, "", "Lists the connections of the bus."),
		sub("keyslot", 3, asks, keySlot, "key", "Gives the slot of a key."),
		sub("countkeysinslot", 3, asks, k.countKeys, "slot", "Counts this node's keys in a slot."),
		sub("getkeysinslot", 4, asks, k.getKeys, "slot count", "Lists this node's keys in a slot."),
		sub("replicas", 3, inspects, k.replicas, "node-id", "Describes the replicas of a master."),
		sub("slaves", 3, inspects, k.replicas, "node-id", "Is the older name of CLUSTER REPLICAS."),
		sub("count-failure-reports", 3, inspects, k.failureReports, "node-id", "Counts the masters that cannot reach a node."),

		sub("meet", -4, changes, k.saving(k.meet), "ip port [bus-port]", "Joins another node and its cluster."),
		sub("forget", 3, changes, k.saving(k.forget), "node-id", "Removes a node from this node's view."),
		sub("replicate", 3, changes, k.saving(k.replicate), "node-id", "Makes this node a replica of a master."),
		sub("failover", -2, changes, k.saving(k.failover), "[FORCE | TAKEOVER]", "Has this replica replace its master."),
		sub("addslots", -3, changes, k.saving(k.changeSlots(true, 1)), slots, "Gives this node slots that have no owner."),
		sub("addslotsrange", -4, changes, k.saving(k.changeSlots(true, 2)), ranges, "Is CLUSTER ADDSLOTS for ranges."),
		sub("delslots", -3, changes, k.saving(k.changeSlots(false, 1)), slots, "Forgets who owns some slots."),
		sub("delslotsrange", -4, changes, k.saving(k.changeSlots(false, 2)), ranges, "Is CLUSTER DELSLOTS for ranges."),
		sub("flushslots", 2, changes, k.saving(k.flushSlots), "", "Gives up all of this node's slots."),
		sub("setslot", -4, changes, k.saving(k.setSlot), "slot IMPORTING node-id | MIGRATING node-id | NODE node-id | STABLE", "Starts or ends the move of a slot."),
		sub("set-config-epoch", 3, changes, k.saving(k.setEpoch), "epoch", "Gives a new node its epoch."),
		sub("bumpepoch", 2, changes, k.bumpEpoch, "", "Gives this node the highest epoch."),
		sub("saveconfig", 2, changes, k.saving(k.saveConfig), "", "Writes the cluster config file."),
		sub("reset", -2, inspects|engine.NoScript, k.saving(k.reset), "[HARD | SOFT]", "Leaves the cluster; HARD also takes a new id."),
	})
	for _, cmd := range k.e.Commands.All {
		if cmd.Group == engine.GroupCluster && cmd.Run != nil {
			cmd.Run = k.ifEnabled(cmd.Run)
		}
	}
	k.e.RegisterDebug(
		engine.DebugCommand{
			Name: "clusterlink", Arity: 5, Run: k.ifEnabled(k.killLinks),
			Syntax: "KILL TO | FROM | ALL node-id | ALL", Summary: "Closes connections of the cluster bus.",
		},
		engine.DebugCommand{
			Name: "drop-cluster-packet-filter", Arity: 3, Run: k.ignoreType,
			Syntax: "type", Summary: "Ignores the bus messages of one type, or with -1 of none.",
		},
	)
}

func (k *Cluster) ifEnabled(run handler) handler {
	if k.e.Config.ClusterEnabled {
		return run
	}
	return func(*engine.Call) error { return errDisabled }
}

// saving adds the reply OK to a handler that changes the cluster.
func (k *Cluster) saving(change handler) handler {
	return func(c *engine.Call) error {
		if err := change(c); err != nil {
			return err
		}
		k.replyWhenSaved(c, "OK")
		return nil
	}
}

// replyWhenSaved answers once nodes.conf has the change, if the command can wait.
func (k *Cluster) replyWhenSaved(c *engine.Call, status string) {
	k.member.Settle()
	if !c.CanWait() || k.file.saved() {
		c.Reply.Status(status)
		return
	}
	wait := c.SuspendForWork()
	k.file.afterSave(func(err error) {
		wait.Finish(func(w *resp.Writer) error {
			if err != nil {
				return fmt.Errorf("error saving the cluster node config: %w", err)
			}
			w.Status(status)
			return nil
		})
	})
}

func asking(c *engine.Call) error {
	c.Client.Asking = true
	c.Reply.OK()
	return nil
}

func readsReplica(allowed bool) handler {
	return func(c *engine.Call) error {
		c.Client.ReadsReplica = allowed
		c.Reply.OK()
		return nil
	}
}
