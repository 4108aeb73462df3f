package main

import (
	"fmt"
	"strconv"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/conf"
	"redrock/server/engine"
)

// reservedFiles are for listeners, logs, saves and RocksDB.
const reservedFiles = 128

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
