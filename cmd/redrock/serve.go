package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/conf"
	"redrock/server"
	"redrock/server/nds"
)

const (
	// defaultsVariable names a config file that everything else overrides.
	defaultsVariable = "REDROCK_DEFAULTS"
	// volumeVariable is yes where dir is a container's volume.
	volumeVariable = "REDROCK_VOLUME"
)

// An event loop keeps its processor while it waits, and so does a call into
// RocksDB for a while; with spares, neither holds up another goroutine.
const spareProcs = 1

func loadConfig(args []string, stdin io.Reader) (*conf.Config, error) {
	config, err := conf.LoadOver(os.Getenv(defaultsVariable), args, stdin)
	if err != nil {
		return nil, err
	}
	switch value := os.Getenv(volumeVariable); value {
	case "yes":
		config.ManageVolume(nds.KeptElsewhere)
	case "no", "":
	default:
		return nil, fmt.Errorf("%s %q: write yes or no", volumeVariable, value)
	}
	config.BeforeRewrite(func() error { return errors.Join(checkLimits(config), checkDir(config)) })
	return config, checkLimits(config)
}

// start runs the server, in this process or in the background.
func start(args []string) error {
	parent := findParent()
	var input bytes.Buffer
	config, err := loadConfig(args, io.TeeReader(os.Stdin, &input))
	if err == nil {
		if config.Daemonize && parent == nil && findSupervisor(config.Supervised) == conf.SupervisedNo {
			return daemonize(config, args, &input)
		}
		err = serve(config, parent)
	}
	parent.release(err)
	return err
}

func serve(config *conf.Config, parent *parent) (err error) {
	if err := parent.agrees(config); err != nil {
		return err
	}
	if err := enterDir(config); err != nil {
		return err
	}
	log, err := newLogger(config, parent != nil)
	if err != nil {
		return err
	}
	defer func() {
		// main prints it on standard error, which only a daemon has in its logfile.
		if err != nil && config.LogFile != "" && parent == nil {
			log.Error("RedRock cannot go on", zap.Error(err))
		}
	}()
	if err := fitClients(config, log); err != nil {
		return err
	}
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + config.IOThreads + spareProcs)
	stops := catchStops()

	log.Info("RedRock is starting", zap.String("version", version), zap.Int("pid", os.Getpid()), zap.Int("port", config.Port))
	if config.DisableTHP {
		if err := unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0); err != nil {
			log.Warn("Cannot apply disable-thp", zap.Error(err))
		}
	}
	for _, note := range config.Notes {
		log.Info(note)
	}
	log.Info("Persistence: " + config.Persistence())
	supervisor := newSupervisor(config.Supervised, log)
	supervisor.loading()
	s, err := server.New(config, log, version)
	if err != nil {
		return err
	}
	e := s.Engine
	e.Do(func() {
		fitTables(e)
		warnOfRisks(e)
	})
	defer writePidFile(config, parent != nil, log)()
	crashOnFatalSignals(e)
	go shutDownOn(stops, e)
	parent.release(nil)

	err = s.Run(supervisor.ready)
	supervisor.stopping()
	if err == nil {
		log.Info("RedRock is now ready to exit, bye bye...")
	}
	return err
}

func enterDir(config *conf.Config) error {
	enter := func() error {
		if err := os.Chdir(config.Dir); err != nil {
			return fmt.Errorf("cannot use dir: %w", err)
		}
		return nil
	}
	config.OnChange(enter, "dir")
	if err := enter(); err != nil {
		return err
	}
	return checkDir(config)
}

// inDir fixes a path, so that it outlasts a change of dir.
func inDir(config *conf.Config, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(config.Dir, path)
}
