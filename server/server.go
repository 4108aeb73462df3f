// Package server puts a server together and connects it to the network: the
// listeners, and the two drivers that move bytes between sockets and clients.
package server

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/rock"
	"redrock/server/certs"
	"redrock/server/engine"
	"redrock/server/metrics"
	"redrock/server/nds"
)

// Server is a running RedRock.
type Server struct {
	Engine *engine.Engine

	loops     []*loop
	nextLoop  int
	listeners listeners
	certs     *certs.Store
	// starters run once the server listens, in order, without the engine lock.
	starters []func() error
	// closers run when it has stopped, last first, without the engine lock.
	closers []func() error
}

// New opens the store and the listeners. The process must be in the folder that
// dir names. If New succeeds, Run must be called.
func New(config *conf.Config, log *zap.Logger, version string) (_ *Server, err error) {
	store, err := openStore(config)
	if err != nil {
		return nil, err
	}
	e, err := engine.New(config, store, log, version)
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	s := &Server{Engine: e, closers: []func() error{e.Tier.Close}}
	startDir := config.Dir
	config.BeforeRewrite(func() error { return checkMoved(config, startDir) })
	e.Do(func() {
		if s.certs, err = certs.Install(config); err != nil {
			return
		}
		if err = s.install(); err == nil {
			err = s.open()
		}
	})
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *Server) renameCommands() error {
	e := s.Engine
	for _, rename := range e.Config.Renames {
		if err := e.Commands.Rename(rename.From, rename.To); err != nil {
			return fmt.Errorf("%s: rename-command: %w", rename.Where, err)
		}
	}
	return nil
}

func openStore(config *conf.Config) (*rock.Store, error) {
	options := rock.Options{Budget: config.RockMemory, DirectReads: config.RockDirectReads}
	if config.NDS {
		options.Dir = nds.Folder(config)
		return rock.OpenDurable(options)
	}
	options.Dir = filepath.Join(cmp.Or(config.RocksDBFolder, config.Dir), "rocksdb"+strconv.Itoa(config.Port))
	return rock.Open(options)
}

func (s *Server) open() error {
	e := s.Engine
	for range e.Config.IOThreads {
		l, err := newLoop(e)
		if err != nil {
			return err
		}
		s.loops = append(s.loops, l)
	}
	if err := s.listen(); err != nil {
		return err
	}
	outlets, err := metrics.Install(e, s.Bind)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, outlets.Close)
	return nil
}

// Run serves until the engine is shut down. It calls ready once the data is loaded.
func (s *Server) Run(ready func()) error {
	e := s.Engine
	for _, l := range s.loops {
		go l.run()
	}
	go e.RunTicks()
	for _, start := range s.starters {
		if err := start(); err != nil {
			return errors.Join(err, s.close())
		}
		if e.Stopped() { // during a load
			return s.close()
		}
	}
	e.Log.Info("Ready to accept connections")
	ready()
	<-e.Stopping()
	return s.close()
}

func (s *Server) close() (err error) {
	s.Engine.Do(s.listeners.closeAll)
	for i := len(s.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, s.closers[i]())
	}
	return err
}
