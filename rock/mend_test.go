package rock

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"redrock/tests/faultydisk"
)

// A workload writes, commits and reclaims, and keeps what the store must hold.
type workload struct {
	t    *testing.T
	s    *Store
	next uint64
	live map[uint64]bool
	// committed is the id below which the live records must outlast a power cut.
	committed uint64
}

func startWorkload(t *testing.T, dir string, durable bool) *workload {
	w := &workload{t: t, next: 1, live: map[uint64]bool{}}
	w.open(dir, durable)
	return w
}

func (w *workload) open(dir string, durable bool) {
	w.t.Helper()
	open := Open
	if durable {
		open = OpenDurable
	}
	s, err := open(Options{Dir: filepath.Join(dir, "store"), Budget: MinBudget})
	must(w.t, err)
	w.t.Cleanup(func() { _ = s.Close() })
	w.s = s
}

// round goes on after a failure, as the server does, and returns the last.
func (w *workload) round() (failure error) {
	note := func(err error) bool {
		if err != nil {
			failure = err
		}
		return err == nil
	}
	// Only the first few records after a commit go through the log.
	for _, count := range []int{5, 300, 5} {
		if note(writeRecords(w.s, w.next, count, 1000)) {
			for _, id := range idsBetween(w.next, w.next+uint64(count)) {
				w.live[id] = true
			}
		}
		w.next += uint64(count)
		if w.s.durable != nil && note(w.s.Commit(fmt.Append(nil, w.next))) {
			w.committed = w.next
		}
	}
	bitmap := make([]uint64, w.next/64+1)
	for id := range w.live {
		if id%3 == 0 || id+400 < w.next {
			delete(w.live, id)
		} else {
			bitmap[id/64] |= 1 << (id % 64)
		}
	}
	note(w.s.Reclaim(0, w.next, bitmap))
	return failure
}

func (w *workload) expectRecordsBelow(end uint64) {
	w.t.Helper()
	for id := range w.live {
		if id < end {
			must(w.t, readRecords(w.t, w.s, 1000, id)[0])
		}
	}
}

// afterPowerCut opens what a power cut would leave now.
func (w *workload) afterPowerCut(disk *faultydisk.Disk) *workload {
	w.t.Helper()
	disk.Mark("now")
	dir := w.t.TempDir()
	must(w.t, disk.Image(len(disk.Moments())-1, faultydisk.ZeroContents).Unpack(dir))
	after := *w
	after.open(dir, true)
	return &after
}

func (w *workload) expectCommit(disk *faultydisk.Disk) {
	w.t.Helper()
	after := w.afterPowerCut(disk)
	var end uint64
	if _, err := fmt.Sscan(string(after.s.Root()), &end); err != nil || end < w.committed {
		w.t.Fatalf("the root is %q after %d was committed", after.s.Root(), w.committed)
	}
	after.expectRecordsBelow(end)
	must(w.t, after.s.Mend())
	after.expectRecordsBelow(end)
}

func TestEveryKindOfFailedCallIsSurvived(t *testing.T) {
	t.Parallel()
	type fault = faultydisk.Fault
	for _, c := range []struct {
		name    string
		fault   fault
		scratch bool // it strikes a scratch store too
	}{
		{"all changes", fault{Calls: faultydisk.Changes, Err: syscall.EIO}, true},
		{"all opens", fault{Calls: faultydisk.Create | faultydisk.Open, Err: syscall.EMFILE}, true},
		{"table write", fault{Calls: faultydisk.Write, Name: "*.sst", Err: syscall.EDQUOT, Torn: true, Count: 2}, true},
		{"table sync", fault{Calls: faultydisk.Sync, Name: "*.sst", Err: syscall.EIO, Count: 2}, false},
		{"log creation", fault{Calls: faultydisk.Create, Name: "*.log", Err: syscall.EMFILE}, false},
		{"log write", fault{Calls: faultydisk.Write, Name: "*.log", Err: syscall.EIO, Torn: true}, false},
		{"log sync", fault{Calls: faultydisk.Sync, Name: "*.log", Err: syscall.EIO}, false},
		{"manifest write", fault{Calls: faultydisk.Write, Name: "MANIFEST-*", Err: syscall.ENOSPC, Torn: true}, true},
		{"manifest sync", fault{Calls: faultydisk.Sync, Name: "MANIFEST-*", Err: syscall.EIO}, false},
		{"options write", fault{Calls: faultydisk.Write, Name: "OPTIONS-*", Err: syscall.EIO}, false},
		{"rename", fault{Calls: faultydisk.Rename, Err: syscall.EIO}, false},
		{"folder sync", fault{Calls: faultydisk.SyncFolder, Err: syscall.EIO}, false},
		{"removal", fault{Calls: faultydisk.Remove, Err: syscall.EIO}, true},
		{"note write", fault{Calls: faultydisk.Write, Name: noteName, Err: syscall.EIO}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			if survive(t, true, c.fault); c.scratch {
				survive(t, false, c.fault)
			}
		})
	}
}

// A commit may reach the disk before its sync, and before the records that it needs.
func TestPowerCutNeverKeepsACommitWithoutItsRecords(t *testing.T) {
	t.Parallel()
	disk := faultydisk.Mount(t)
	w := startWorkload(t, disk.Dir, true)
	must(t, w.s.Commit([]byte("1")))
	// With its header and that of its batch, the next record fills the log's first block.
	logs, _ := filepath.Glob(filepath.Join(w.s.Path(), "*.log"))
	synced, err := os.ReadFile(slices.Max(logs))
	must(t, err)
	must(t, writeRecords(w.s, 1, 1, logBlockSize-len(synced)-fragmentHeader-batchHeader-13))
	must(t, w.s.Commit([]byte("2")))
	dir := t.TempDir()
	must(t, os.CopyFS(filepath.Join(dir, "store"), os.DirFS(w.s.Path())))
	path := filepath.Join(dir, "store", filepath.Base(slices.Max(logs)))
	log, err := os.ReadFile(path)
	must(t, err)
	if _, _, ok := parseFragment(log[logBlockSize:]); !ok || log[logBlockSize+fragmentHeader-1] != fragmentWhole {
		t.Fatal("the commit does not start a block")
	}
	clear(log[len(synced):logBlockSize])
	must(t, errors.Join(os.WriteFile(path, log, 0o600), os.WriteFile(filepath.Join(dir, "store", noteName), encodeNote(1), 0o600)))
	if root := startWorkload(t, dir, true).s.Root(); string(root) != "1" {
		t.Errorf("the root is %q", root)
	}

	// A log is on disk before the next one exists.
	must(t, writeRecords(w.s, 2, 1, 1000))
	disk.Inject(faultydisk.Fault{Calls: faultydisk.Create, Name: "*.log", Err: syscall.EIO})
	wantError(t, w.s.db.flush(), ErrIO)
	must(t, readRecords(t, w.afterPowerCut(disk).s, 1000, 2)[0])
}

func survive(t *testing.T, durable bool, fault faultydisk.Fault) {
	disk := faultydisk.Mount(t)
	w := startWorkload(t, disk.Dir, durable)
	must(t, w.round())
	disk.Inject(fault)
	_ = w.round()
	if disk.Hits() == 0 {
		w.s.db.failed.Store(true) // it strikes only while the database is opened again
		_ = w.round()
	}
	if disk.Hits() == 0 {
		t.Fatal("the fault struck nothing")
	}
	if fault.Calls&faultydisk.Open == 0 {
		w.expectRecordsBelow(w.next)
	}
	if disk.DropCaches(); durable {
		w.expectCommit(disk)
	}
	disk.Heal()
	must(t, w.round())
	if w.expectRecordsBelow(w.next); durable {
		w.expectCommit(disk)
	}
}
