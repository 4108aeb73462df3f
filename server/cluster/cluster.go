// Package cluster makes the server a node of a Redis cluster. It joins the state
// machine in member to the engine, the network and the disk, routes commands by
// their slots, and has the CLUSTER commands.
//
// Callers hold the engine lock unless a method says otherwise.
package cluster

import (
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"time"

	"redrock/conf"
	"redrock/server/certs"
	"redrock/server/cluster/bus"
	"redrock/server/cluster/member"
	"redrock/server/engine"
	"redrock/server/pubsub"
	"redrock/server/repl"
)

// Parts are the other features that a node of a cluster works with.
type Parts struct {
	Hub         *pubsub.Hub
	Replication *repl.Node
	Certs       *certs.Store
	// Bind listens on a port of each bind address.
	Bind func(port int) ([]net.Listener, error)
}

// Cluster is the server's part in a cluster.
type Cluster struct {
	Parts
	e      *engine.Engine
	member *member.Member // nil unless cluster-enabled is set
	file   *configFile
	network
	// lostSlots still have keys, as a script was running when they were lost.
	lostSlots []int
}

// Install adds the commands and, under cluster-enabled, reads nodes.conf and opens
// the bus port. It must come before the data is loaded, and Start after.
func Install(e *engine.Engine, parts Parts) (*Cluster, error) {
	k := &Cluster{Parts: parts, e: e}
	k.conns, k.ignoredType = map[*conn]bool{}, -1
	k.registerCommands()
	e.AddInfo("clients", func(info *engine.Info) { info.Count("cluster_connections", len(k.conns)) })
	e.AddInfo("memory", func(info *engine.Info) { info.Int("mem_cluster_links", k.queuedBytes) })
	if !e.Config.ClusterEnabled {
		return k, nil
	}
	if err := k.load(); err != nil {
		return nil, err
	}
	if err := k.listen(); err != nil {
		return nil, err
	}
	e.Config.OnChange(k.listen, "bind")
	e.Config.OnChange(k.reconfigure,
		"port", "tls-port", "tls-cluster", "cluster-announce-ip", "cluster-announce-hostname", "cluster-announce-port",
		"cluster-announce-tls-port", "cluster-announce-bus-port", "cluster-node-timeout", "cluster-replica-validity-factor",
		"cluster-migration-barrier", "cluster-allow-replica-migration", "cluster-require-full-coverage",
		"cluster-replica-no-failover", "repl-ping-replica-period")
	e.Hooks.Route = append(e.Hooks.Route, k.route)
	e.Hooks.ResetStats = append(e.Hooks.ResetStats, func() { k.overflows = 0 })
	k.Hub.Forward = func(kind pubsub.Kind, channel, message []byte) {
		k.member.Publish(kind == pubsub.Shard, channel, message)
		k.member.Settle()
	}
	return k, nil
}

func (k *Cluster) load() error {
	settings, err := settingsOf(&k.e.Config.Settings)
	if err != nil {
		return err
	}
	name := k.e.Config.ClusterConfigFile
	var config []byte
	if k.file, config, err = openConfigFile(k.e, name); err != nil {
		return err
	}
	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // it never fails
	k.member, err = member.New(host{k}, settings, config, rand.New(rand.NewChaCha8(seed)), k.e.Log)
	if damage, ok := errors.AsType[*member.ConfigError](err); ok {
		return fmt.Errorf("%s:%d: the cluster config file is damaged: %w", name, damage.Line, damage.Cause)
	}
	k.member.Settle()
	return k.file.start()
}

func busPort(s *conf.Settings) int {
	switch {
	case s.ClusterPort != 0:
		return s.ClusterPort
	case s.TLSCluster:
		return s.TLSPort + member.BusPortOffset
	}
	return s.Port + member.BusPortOffset
}

func announced(s *conf.Settings) bus.Address {
	address := bus.Address{IP: s.ClusterAnnounceIP, Port: s.Port, BusPort: busPort(s)}
	if s.TLSCluster {
		address.Port, address.PlainPort = s.TLSPort, s.Port
	}
	if s.TLSCluster && s.ClusterAnnounceTLSPort != 0 {
		address.Port, address.PlainPort = s.ClusterAnnounceTLSPort, s.ClusterAnnouncePort
	} else if s.ClusterAnnouncePort != 0 {
		address.Port = s.ClusterAnnouncePort
	}
	if s.ClusterAnnounceBusPort != 0 {
		address.BusPort = s.ClusterAnnounceBusPort
	}
	return address
}

func settingsOf(s *conf.Settings) (member.Settings, error) {
	const longestTimeout = math.MaxInt64 / int(time.Second) // so that multiples of it do not overflow
	switch {
	case busPort(s) > math.MaxUint16:
		return member.Settings{}, fmt.Errorf("the cluster bus would be on port %d: use a port of at most %d, or set cluster-port",
			busPort(s), math.MaxUint16-member.BusPortOffset)
	case !bus.ValidHost(s.ClusterAnnounceIP):
		return member.Settings{}, fmt.Errorf("cluster-announce-ip %.80q is not an address", s.ClusterAnnounceIP)
	}
	return member.Settings{
		Address: announced(s), Hostname: s.ClusterAnnounceHostname, NodeTimeout: int64(min(s.ClusterNodeTimeout, longestTimeout)),
		ValidityFactor: int64(s.ClusterReplicaValidityFactor), MasterPingPeriod: int64(s.ReplPingReplicaPeriod) * 1000,
		MigrationBarrier: s.ClusterMigrationBarrier, AllowMigration: s.ClusterAllowReplicaMigration,
		FullCoverage: s.ClusterRequireFullCoverage, NoFailover: s.ClusterReplicaNoFailover,
	}, nil
}

func (k *Cluster) reconfigure() error {
	settings, err := settingsOf(&k.e.Config.Settings)
	if err == nil {
		k.member.Configure(settings)
		k.member.Settle()
	}
	return err
}

// step gives the state machine one event. The caller must not hold the engine lock.
func (k *Cluster) step(event func()) {
	k.e.Do(func() {
		if !k.closed {
			event()
			k.member.Settle()
		}
	})
}

// Start joins the other nodes, once the data has been loaded. The caller must not
// hold the engine lock.
func (k *Cluster) Start() error {
	if k.member == nil {
		return nil
	}
	k.step(func() {
		k.member.Start()
		k.started = true
		k.acceptAll()
	})
	go func() {
		ticker := time.NewTicker(member.TickMillis * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-k.e.Stopping():
				return
			case <-ticker.C:
				k.step(k.tick)
			}
		}
	}()
	return nil
}

func (k *Cluster) tick() {
	if k.e.Busy == nil && !k.e.NoTicks {
		k.dropLostKeys()
		k.closeOverflowing()
		k.member.Tick()
	}
}

// Close leaves the bus, and waits until nodes.conf is written. The caller must not
// hold the engine lock.
func (k *Cluster) Close() error {
	if k.member == nil {
		return nil
	}
	k.e.Do(k.closeNetwork)
	return k.file.close()
}
