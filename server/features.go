package server

import (
	"redrock/server/acl"
	"redrock/server/admin"
	"redrock/server/client"
	"redrock/server/command"
	"redrock/server/persist"
	"redrock/server/pubsub"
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

	files := persist.Install(e)
	s.starters = append(s.starters, files.LoadRest)
	files.Libraries = script.Install(e)

	if err := accounts.Load(); err != nil {
		return err
	}
	return files.Open()
}
