package main

import (
	"fmt"
	"strconv"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/conf"
	"redrock/server/engine"
)

// The limit on open files is shared out here. Some are reserved, clients may take
// all the others, and the store keeps table files open in what clients leave.
const (
	// reservedFiles are for listeners, logs, saves, RocksDB's own files and leastTables.
	reservedFiles = 128
	leastTables   = 16
	mostTables    = 1 << 16
)

// fitTables has table files give way to clients. They take only half of what is
// left, as links to other servers and connections that are not yet clients are
// not counted.
func fitTables(e *engine.Engine) {
	var room uint64
	fit := func() {
		left := room - min(room, uint64(e.ClientCount()))
		e.Tier.Store().LimitFiles(int(min(leastTables+left/2, mostTables)))
	}
	measure := func() {
		room, _ = roomForClients() // prlimit may have changed it, even to leave no room
		fit()
	}
	measure()
	e.Hooks.Connected = append(e.Hooks.Connected, fit)
	e.Hooks.Tick = append(e.Hooks.Tick, measure)
}

// fitClients keeps maxclients within the limit on open files: it lowers the
// setting now, and refuses a CONFIG SET that asks for more.
func fitClients(config *conf.Config, log *zap.Logger) error {
	room, err := roomForClients()
	if err != nil {
		return err
	}
	if uint64(config.MaxClients) > room {
		log.Warn("Lowering maxclients to fit ulimit -n", zap.Uint64("maxclients", room))
		if err := config.Update("maxclients", strconv.FormatUint(room, 10)); err != nil {
			return err
		}
	}
	config.OnChange(func() error {
		room, err := roomForClients() // prlimit may have changed it
		if err == nil && uint64(config.MaxClients) > room {
			return engine.Error(fmt.Sprintf("The operating system is not able to handle the specified number of clients, try with %d", room))
		}
		return err
	}, "maxclients")
	return nil
}

// roomForClients need not raise the limit: Go has, as far as it can.
func roomForClients() (uint64, error) {
	var files unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &files); err != nil {
		return 0, fmt.Errorf("cannot read the limit on open files: %w", err)
	}
	if files.Cur <= reservedFiles {
		return 0, fmt.Errorf("ulimit -n is %d, too small to run in: allow more than %d open files", files.Cur, reservedFiles)
	}
	return files.Cur - reservedFiles, nil
}
