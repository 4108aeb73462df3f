// Command redrock is a Redis server that keeps its keys in memory and moves
// cold values to RocksDB.
package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"redrock/server/appendlog"
	"redrock/server/engine"
	"redrock/server/nds"
	"redrock/server/persist"
)

// version is set by the Makefile.
var version = "dev"

const usage = `Usage: redrock [file] [--name value ...]
       redrock -                    read the settings from standard input
       redrock --offline [...]      start empty, to merge append-only files
       redrock --check-config FILE  validate a config file
       redrock check-rdb FILE       validate an RDB file
       redrock check-aof [--fix | --truncate-to-timestamp SECONDS | --truncate-to-offset BYTES] FILE
                                    validate, or cut, a log's manifest or one file
       redrock check-nds [--salvage OUT.rdb] FOLDER
                                    check a stopped NDS store, or copy its keys out
       redrock --version | --help

Settings are those of redis.conf, and a few more; flags override the file.

Examples:
       redrock --port 7777 --maxrockmem 2gb
       redrock /etc/redrock/redrock.conf --loglevel verbose
`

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
		case "check-nds":
			return nds.Check(args[1:], os.Stdout)
		case "-v", "--version":
			fmt.Printf("RedRock server v=%s redis_version=%s %s\n", version, engine.RedisVersion, runtime.Version())
			return nil
		}
	}
	return start(args)
}
