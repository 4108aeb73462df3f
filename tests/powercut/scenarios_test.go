package powercut

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

type scenario struct {
	flags string
	play  func(*run)
}

const (
	rdb       = "--save 3600 1"
	logAlways = "--appendonly yes --appendfsync always"
	logNever  = "--appendonly yes --appendfsync no"
	rotating  = " --auto-aof-rewrite-percentage 0 --auto-aof-rotate-max-size 10000"
	nds       = "--nds yes --save 3600 1000000"
)

var scenarios = map[string]scenario{
	"rdb":                  {rdb, saves},
	"rdb on a replica":     {rdb, replicaWithFile},
	"log, always":          {logAlways + rotating, acknowledgedWrites},
	"log, each second":     {"--appendonly yes --appendfsync everysec", syncsEachSecond},
	"log, never":           {logNever + rotating + " --aof-use-rdb-preamble no", unsyncedLog},
	"log, switched on":     {rdb, logSwitchedOn},
	"log, of Redis 6":      {logAlways, singleFile},
	"log, beside saves":    {logAlways + " " + rdb, logBesideSaves},
	"log, after a kill":    {logAlways + rotating, killInRotation},
	"log, failed sync":     {logAlways, failedLogSync},
	"rdb, with a backup":   {rdb, backupPutBack},
	"nds, failed sync":     {nds, failedStoreSync},
	"log on a replica":     {logNever, replicaWithLog},
	"nds":                  {nds, flushes},
	"nds, each write":      {nds + " --nds-sync yes", syncedStore},
	"nds, snapshots":       {nds, snapshots},
	"nds, moving in":       {rdb, moveInAndOut},
	"nds on a replica":     {nds + " --repl-diskless-load swapdb", replicaWithStore},
	"nds, in a new folder": {nds + " --rocksdb_folder deep/down", newStore},
}

func saves(r *run) {
	r.disk.Record()
	r.start()
	r.write(20)
	r.do("SAVE")
	r.write(20)
	r.c.Must("ROCKALL")
	r.c.Must("BGSAVE")
	r.c.AwaitInfo("rdb_bgsave_in_progress", "0")
	r.promise("the end of BGSAVE")
	r.apply([]string{"FLUSHALL"})
	r.promise("the reply to FLUSHALL")
	r.write(20)
	r.stop()
}

// backupPutBack has a file arrive in the RDB file's place while the server runs.
func backupPutBack(r *run) {
	r.start()
	r.write(5)
	r.do("SAVE")
	path := filepath.Join(r.disk.Dir, "dump.rdb")
	backup, err := os.ReadFile(path)
	r.must(err)
	earlier := r.terms.durable
	r.write(5)
	r.do("SAVE")
	r.change("the operator's choice", func(t *terms) { t.durable = earlier })
	r.must(os.WriteFile(path+".copy", backup, 0o600))
	r.disk.SyncAll()
	r.must(os.Rename(path+".copy", path))
	r.disk.SyncAll()
	r.change("the backup's arrival", func(t *terms) { t.kept = backup })
	r.do("SAVE")
}

func replicaWithFile(r *run) {
	r.start()
	r.write(10)
	r.do("SAVE")
	r.follow()
	r.promise("the end of the full sync")
	r.write(10)
	r.catchUp()
	r.do("SAVE")
	r.write(10)
}

func acknowledgedWrites(r *run) {
	write := func(times int) {
		for range times {
			r.write(5)
			r.promise("the reply to a write")
		}
	}
	r.start()
	write(3)
	r.c.Must("CONFIG", "SET", "rdb-key-save-delay", "2000")
	r.c.Must("BGREWRITEAOF")
	write(2)
	r.awaitRewrite()
	write(1)
	r.server.Kill()
	r.start()
	write(1)
}

func syncsEachSecond(r *run) {
	r.disk.Record()
	r.start()
	r.write(10)
	before := len(r.disk.Moments())
	r.write(10)
	harness.Eventually(r.t, "a sync of the log", func() bool {
		return slices.ContainsFunc(r.disk.Moments()[before:], func(label string) bool { return strings.HasSuffix(label, ".incr.aof") })
	})
	r.change("a second", func(t *terms) { t.durable = len(r.digests) - 2 }) // the sync may have come before the last write
	r.write(10)
	r.stop()
}

// unsyncedLog has files closed and opened while their ends are only in the page cache.
func unsyncedLog(r *run) {
	r.start()
	for range 3 {
		r.write(5)
	}
	r.server.Kill()
	r.start()
	r.promise("a start, after which clients read what was loaded")
	r.apply([]string{"INCR", "count"})
	r.c.Must("BGREWRITEAOF")
	saved := len(r.digests) - 1
	r.write(5)
	r.awaitRewrite()
	r.change("the end of the rewrite", func(t *terms) { t.durable = saved })
	r.write(5)
	r.server.Kill()
	r.disk.PowerCut(faultydisk.ZeroContents)
	r.start()
	r.write(5)
	r.write(5)
	r.stop()
}

func logSwitchedOn(r *run) {
	r.start()
	r.write(10)
	r.do("SAVE")
	r.configure("--appendonly", "yes")
	r.c.Must("CONFIG", "SET", "rdb-key-save-delay", "2000", "appendfsync", "always", "appendonly", "yes")
	r.write(10)
	r.awaitRewrite()
	r.promise("the end of the first rewrite")
	r.write(10)
	r.promise("the reply to a write")
}

func singleFile(r *run) {
	redis := harness.Redis(r.t).Client()
	redis.Must("SET", "old", "value")
	r.digests = append(r.digests, redis.Digest())
	r.must(os.WriteFile(filepath.Join(r.disk.Dir, "appendonly.aof"), harness.AppendCommand(nil, "SET", "old", "value"), 0o600))
	r.disk.SyncAll()
	r.promise("the old server's stop")
	r.disk.Record()
	r.start()
	r.write(5)
	r.promise("the reply to a write")
}

func logBesideSaves(r *run) {
	r.start()
	for range 2 {
		r.write(5)
		r.promise("the reply to a write")
		r.c.Must("SAVE")
	}
	r.write(5)
	r.stop()
}

// killInRotation restarts on a manifest that was replaced and not yet synced.
func killInRotation(r *run) {
	r.start()
	r.write(5)
	r.promise("the reply to a write")
	r.disk.Inject(faultydisk.Fault{Calls: faultydisk.SyncFolder, Name: "appendonlydir"})
	r.write(5)
	r.disk.AwaitHits(1)
	r.server.Kill()
	r.disk.Heal()
	r.configure("--auto-aof-rotate-max-size", "0")
	r.start()
	r.write(5)
	r.promise("the reply to a write")
}

// failedLogSync leaves a hole in the log, and kills the server before the rewrite has mended it.
func failedLogSync(r *run) {
	r.start()
	r.write(5)
	r.promise("the reply to a write")
	r.c.Must("CONFIG", "SET", "appendfsync", "everysec", "rdb-key-save-delay", "1000000")
	r.disk.Inject(faultydisk.Fault{Calls: faultydisk.Sync, Name: "*.incr.aof", Err: syscall.EIO, Count: 1})
	r.write(20)
	r.c.AwaitInfo("aof_rewrite_in_progress", "1")
	harness.Eventually(r.t, "the rewrite to list its file", func() bool {
		manifest, _ := os.ReadFile(filepath.Join(r.disk.Dir, "appendonlydir", "appendonly.aof.manifest")) // the next look will tell
		return strings.Count(string(manifest), "incr") == 2
	})
	r.c.Await("PING", "PONG")
	r.write(5)
	r.server.Kill()
	r.disk.SyncAll()
	r.disk.DropCaches()
	r.start()
	r.awaitRewrite()
	r.write(5)
	r.promise("the reply to a write")
}

func replicaWithLog(r *run) {
	r.start()
	r.write(10)
	r.follow()
	r.awaitRewrite()
	r.promise("the end of the rewrite after the full sync")
	r.write(10)
	r.catchUp()
}

func newStore(r *run) {
	r.disk.Record()
	firstFlush(r)
}

func firstFlush(r *run) {
	r.start()
	r.write(10)
	r.do("NDS FLUSH")
}

// flushes are small enough for the write-ahead log, and too large for it.
func flushes(r *run) {
	firstFlush(r)
	r.write(400)
	r.c.Must("ROCKALL")
	r.do("NDS FLUSH")
	r.apply([]string{"DEL", "list", "stream", "hash"})
	r.do("NDS FLUSH")
	r.write(20)
	r.c.Must("ROCKALL")
	r.server.Kill()
	r.disk.PowerCut(faultydisk.ZeroContents)
	r.start()
	r.write(10)
	r.stop()
}

// failedStoreSync goes on after the write-ahead log, and then a table file, have lost pages.
func failedStoreSync(r *run) {
	firstFlush(r)
	for i, name := range []string{"*.log", "*.sst"} {
		r.disk.Inject(faultydisk.Fault{Calls: faultydisk.Sync, Name: name, Err: syscall.EIO, Count: 1})
		r.write([]int{20, 400}[i])
		r.c.Await("NDS FLUSH", "OK")
		r.disk.AwaitHits(i + 1)
		r.promise("the reply to NDS FLUSH")
	}
}

func syncedStore(r *run) {
	r.start()
	for range 2 {
		r.write(5)
		r.promise("the reply to a write")
	}
	r.server.Kill()
	r.start()
	r.apply([]string{"FLUSHALL"})
	r.promise("the reply to FLUSHALL")
	r.write(5)
	r.promise("the reply to a write")
}

func snapshots(r *run) {
	r.start()
	for range 2 {
		r.write(10)
		r.do("NDS SNAPSHOT")
		r.change("the reply to NDS SNAPSHOT", func(t *terms) { t.snapshot = t.durable })
	}
}

func moveInAndOut(r *run) {
	r.start()
	r.write(20)
	r.stop()
	r.configure("--nds", "yes")
	r.start()
	r.write(10)
	r.do("NDS FLUSH")
	r.do("SAVE")
	r.stop()
	r.configure("--nds", "no")
}

func replicaWithStore(r *run) {
	firstFlush(r)
	r.follow()
	r.write(10)
	r.catchUp()
	r.do("NDS FLUSH")
	r.write(10)
	r.catchUp()
	r.c.Must("ROCKALL")
}
