package main

import (
	"fmt"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/conf"
	"redrock/evict"
	"redrock/server/engine"
)

const (
	leastRockMem = 1 << 20
	// programMemory is what the process needs besides its data and rock-memory.
	programMemory = 32 << 20
)

// checkLimits refuses memory limits that the server cannot run in.
func checkLimits(config *conf.Config) error {
	least := programMemory + config.RockMemory
	tooSmall := func(name string, limit, least int64) error {
		return fmt.Errorf("%s is %s, too small to run in: allow at least %s", name, engine.HumanBytes(limit), engine.HumanBytes(least))
	}
	system, err := evict.ReadSystemMemory()
	switch {
	case err != nil:
		return err
	case system.Total < least:
		return tooSmall("the memory of this machine or container", system.Total, least)
	case config.MaxRockMem > 0 && config.MaxRockMem < leastRockMem:
		return tooSmall("maxrockmem", config.MaxRockMem, leastRockMem)
	case config.MaxRockPsMem > 0 && config.MaxRockPsMem < least:
		return tooSmall("maxrockpsmem", config.MaxRockPsMem, least)
	}
	return nil
}

// checkDir refuses a dir that the first save would fail in.
func checkDir(config *conf.Config) error {
	if config.RocksDBFolder != "" && len(config.Save) == 0 && !config.AppendOnly && !config.NDS {
		return nil
	}
	if err := unix.Access(config.Dir, unix.W_OK); err != nil {
		return fmt.Errorf("cannot write in dir %q: %w", config.Dir, err)
	}
	return nil
}

// warnOfRisks logs the settings that work, but that their user may come to regret.
func warnOfRisks(e *engine.Engine) {
	if _, open := e.Accounts.Default(); open && !e.Config.ProtectedMode {
		e.Log.Warn("There is no password and protected-mode is off: whoever can reach the port can read and change everything. Set requirepass")
	}
	if total := e.SystemMemory().Total; e.Config.MaxRockMem > total {
		e.Log.Warn("maxrockmem is more than this machine or container has, so the system may kill the server", zap.Int64("available", total))
	}
}
