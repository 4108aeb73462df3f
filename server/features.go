package server

import (
	"redrock/server/acl"
	"redrock/server/admin"
	"redrock/server/appendlog"
	"redrock/server/client"
	"redrock/server/cluster"
	"redrock/server/command"
	"redrock/server/migrate"
	"redrock/server/nds"
	"redrock/server/persist"
	"redrock/server/pubsub"
	"redrock/server/repl"
	"redrock/server/script"
)

// install joins every feature to the engine, under the engine lock. Their order
// is the order of their hooks, and of their fields in INFO.
func (s *Server) install() error {
	e := s.Engine

	hub := pubsub.Install(e)
	accounts := acl.Install(e, hub, client.Install(e, hub))

	command.Install(e)
	admin.Install(e)
	migrate.Install(e, s.certs.Client)

	files := persist.Install(e)
	s.starters = append(s.starters, files.LoadRest)
	files.Libraries = script.Install(e)
	log := appendlog.Install(e, files)
	s.starters = append(s.starters, log.LoadRest)
	s.closers = append(s.closers, log.Close)

	replication := repl.Install(e, files)
	log.Replica = replication
	replication.TLS = s.certs.Client
	replication.AfterFullSync = append(replication.AfterFullSync, log.Restart)
	replication.DiskFaults = append(replication.DiskFaults, log.Fault)
	s.closers = append(s.closers, replication.Close)

	durable := nds.Install(e, files)
	durable.ImportLog = log.Import
	s.starters = append(s.starters, durable.LoadRest)
	replication.DiskFaults = append(replication.DiskFaults, durable.WriteRefusal)

	node, err := cluster.Install(e, cluster.Parts{Hub: hub, Replication: replication, Certs: s.certs, Bind: s.Bind})
	if err != nil {
		return err
	}
	s.starters = append(s.starters, node.Start)
	s.closers = append(s.closers, node.Close)

	// This starter stays the last: a replica connects once its data is loaded.
	s.starters = append(s.starters, replication.Start)

	if err := accounts.Load(); err != nil {
		return err
	}
	if err := s.renameCommands(); err != nil {
		return err
	}
	if err := durable.Open(); err != nil {
		return err
	}
	if err := files.Open(); err != nil {
		return err
	}
	return log.Open()
}
