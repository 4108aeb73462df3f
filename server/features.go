package server

import (
	"redrock/server/acl"
	"redrock/server/command"
)

// install joins every feature to the engine, under the engine lock. Their order
// is the order of their hooks, and of their fields in INFO.
func (s *Server) install() error {
	e := s.Engine

	acl.Install(e)

	command.Install(e)

	return nil
}
