// Package command holds the commands that work on data, one file for each
// family. A handler parses its arguments, calls the data type and replies; it
// knows nothing of disks, logs or replicas.
//
// Handlers run under the engine lock.
package command

import (
	"slices"

	"redrock/server/engine"
)

// Call is one run of a command.
type Call = engine.Call

// Short names for what every table of commands uses.
const (
	write    = engine.Write
	readOnly = engine.ReadOnly
	denyOOM  = engine.DenyOOM
	fast     = engine.Fast
	blocking = engine.Blocking
	noScript = engine.NoScript
	loading  = engine.Loading
	stale    = engine.Stale

	ro = engine.RO
	rw = engine.RW
	ow = engine.OW
	rm = engine.RM

	accesses = engine.Access
	updates  = engine.Update
	inserts  = engine.Insert
	deletes  = engine.Delete
)

// Install registers every family.
func Install(e *engine.Engine) {
	e.Register(engine.GroupConnection, connectionCommands())
	e.Register(engine.GroupString, stringCommands())
	e.Register(engine.GroupBitmap, bitmapCommands())
	e.Register(engine.GroupHyperLogLog, hyperLogLogCommands())
	e.Register(engine.GroupList, slices.Concat(listCommands(), listPopCommands(), listBlockingCommands()))
	e.Register(engine.GroupHash, hashCommands())
	e.Register(engine.GroupSet, slices.Concat(setCommands(), setAlgebraCommands()))
	e.Register(engine.GroupSortedSet, zsetCommands())
	e.Register(engine.GroupGeo, geoCommands())
	e.Register(engine.GroupStream, slices.Concat(streamCommands(), streamGroupCommands()))
	e.Register(engine.GroupGeneric, slices.Concat(keyCommands(), expireCommands(), scanCommands(), objectCommands(), sortCommands()))
	e.Register(engine.GroupServer, slices.Concat(serverCommands(), hashEvictCommands()))
	installRock(e)
	installDump(e)
	installDigest(e)
}

// wholeArg is an argument as an error quotes it, however long.
func wholeArg(arg []byte) string { return engine.Quotable(arg, len(arg)) }
