// Command redrock is a Redis server that keeps its keys in memory and moves
// cold values to RocksDB.
package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/server"
	"redrock/server/appendlog"
	"redrock/server/engine"
	"redrock/server/persist"
)

// version is set by the Makefile.
var version = "dev"

const usage = `Usage: redrock [file] [--name value ...]
       redrock -                    read the settings from standard input
       redrock --check-config FILE  validate a config file
       redrock check-rdb FILE       validate an RDB file
       redrock check-aof [--fix] FILE
                                    validate, or cut, a log's manifest or one file
       redrock --version | --help

Settings are those of redis.conf, and a few more; flags override the file.

Examples:
       redrock --port 7777 --maxrockmem 2gb
       redrock /etc/redrock/redrock.conf --loglevel verbose
`

// An event loop keeps its processor while it waits, and so does a call into
// RocksDB for a while; with spares, neither holds up another goroutine.
const spareProcs = 1

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "redrock:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) > 0 {
		switch args[0] {
		case "-h", "--help":
			fmt.Print(usage)
			return nil
		case "--check-config":
			return checkConfig(args[1:])
		case "check-rdb":
			if len(args) != 2 {
				return errors.New("usage: redrock check-rdb FILE")
			}
			return persist.CheckFile(args[1], os.Stdout)
		case "check-aof":
			return appendlog.Check(args[1:], os.Stdout)
		case "-v", "--version":
			fmt.Printf("RedRock server v=%s redis_version=%s %s\n", version, engine.RedisVersion, runtime.Version())
			return nil
		}
	}
	config, err := conf.Load(args, os.Stdin)
	if err != nil {
		return err
	}
	return serve(config)
}

func serve(config *conf.Config) error {
	enterDir := func() error {
		if err := os.Chdir(config.Dir); err != nil {
			return fmt.Errorf("cannot use dir: %w", err)
		}
		return nil
	}
	if err := enterDir(); err != nil {
		return err
	}
	config.OnChange(enterDir, "dir")
	log, err := newLogger(config)
	if err != nil {
		return err
	}
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + config.IOThreads + spareProcs)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT)
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)

	log.Info("RedRock is starting", zap.String("version", version), zap.Int("pid", os.Getpid()), zap.Int("port", config.Port))
	for _, note := range config.Notes {
		log.Info(note)
	}
	s, err := server.New(config, log, version)
	if err != nil {
		return err
	}
	go shutDownOn(signals, s.Engine)
	if err := s.Run(func() {}); err != nil {
		return err
	}
	log.Info("RedRock is now ready to exit, bye bye...")
	return nil
}

func shutDownOn(signals <-chan os.Signal, e *engine.Engine) {
	for received := range signals {
		e.Log.Warn("Shutting down on a signal", zap.Stringer("signal", received))
		e.Do(func() {
			flags := e.Config.ShutdownOnSigterm
			if received == syscall.SIGINT {
				flags = e.Config.ShutdownOnSigint
			}
			if e.Busy != nil {
				flags = conf.ShutdownNoSave // the data is in the middle of a script
			}
			_, _ = e.RequestShutdown(flags, func(error) {}) // it logs why the server goes on
		})
	}
}
