package replication

import (
	"syscall"
	"testing"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

// startOn starts RedRock with its files on a disk.
func startOn(t *testing.T, disk *faultydisk.Disk, flags ...string) *node {
	t.Helper()
	s := disk.RedRock(append(flags, "--repl-diskless-sync-delay", "0", "--hz", "100")...)
	return &node{s, s.Client(), t}
}

// eachReadFault runs a test with reads of the stream's files that fail, and that flip a bit.
func eachReadFault(t *testing.T, test func(t *testing.T, disk *faultydisk.Disk, fault faultydisk.Fault, cause string)) {
	t.Parallel()
	for cause, errno := range map[string]syscall.Errno{"a temporary file is damaged": 0, "input/output error": syscall.EIO} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			test(t, faultydisk.Mount(t), faultydisk.Fault{Calls: faultydisk.Read, Name: "temp-*", Err: errno}, cause)
		})
	}
}

func TestADamagedBacklogIsNotSent(t *testing.T) {
	eachReadFault(t, func(t *testing.T, disk *faultydisk.Disk, fault faultydisk.Fault, cause string) {
		master, replica := startOn(t, disk, "--repl-backlog-size", "64mb", "--maxrockmem", "32mb"), start(t, redis)
		replica.follow(master)
		replica.pointAt(harness.FreePort(t))
		master.fill("key", 1200, 10_000)
		harness.Eventually(t, "the stream to go to disk", func() bool { return master.c.InfoInt("repl_backlog_disk_bytes") > 0 })
		fault.After = 5 // the data of the third block; it stays bad, so only a full sync helps
		disk.Inject(fault)
		replica.pointAt(master.Port)
		master.AwaitLog(cause)
		master.expectCopies(replica)
		master.expectInfo("sync_full", "2")
	})
}

func TestADamagedSpoolIsNotApplied(t *testing.T) {
	eachReadFault(t, func(t *testing.T, disk *faultydisk.Disk, fault faultydisk.Fault, cause string) {
		master, replica := start(t, redis), startOn(t, disk, "--key-load-delay", "100000")
		master.fill("old", 1000, 10)
		replica.pointAt(master.Port)
		replica.c.AwaitInfo("loading", "1")
		before := disk.Used()
		master.fill("new", 50, 10_000)
		harness.Eventually(t, "the loading replica to take the stream", func() bool { return disk.Used() > before+400_000 })
		fault.After = 1 // the RDB file is small, and needs one more read at most
		disk.Inject(fault)
		replica.c.Must("CONFIG", "SET", "key-load-delay", "0")
		replica.AwaitLog(cause)
		master.expectCopies(replica)
		master.expectSyncs(1, 1)
	})
}
