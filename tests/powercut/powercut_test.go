package powercut

import (
	"path"
	"strings"
	"testing"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

func (s scenario) cut(t *testing.T, faults ...faultydisk.Fault) error {
	t.Helper()
	r := newRun(t, strings.Fields(s.flags)...)
	for _, fault := range faults {
		r.disk.Inject(fault)
	}
	s.play(r)
	return r.cutEverywhere(faultydisk.Seed(harness.Seed(t, 0)))
}

func TestPowerCuts(t *testing.T) {
	t.Parallel()
	for name, s := range scenarios {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if err := s.cut(t); err != nil {
				t.Error(err)
			}
		})
	}
}

// TestAMissingSyncIsNoticed has the disk ignore one kind of sync at a time.
func TestAMissingSyncIsNoticed(t *testing.T) {
	t.Parallel()
	const file, folder = faultydisk.Sync, faultydisk.SyncFolder
	for _, c := range []struct {
		scenario string
		call     faultydisk.Call
		name     string
	}{
		{"rdb", file, "temp-*.rdb"},
		{"rdb", folder, "."},
		{"rdb on a replica", file, "temp-*-2.rdb"},
		{"log, always", file, "*.incr.aof"},
		{"log, always", file, "temp-*.manifest"},
		{"log, always", file, "temp-rewriteaof-*"},
		{"log, always", folder, "appendonlydir"},
		{"log, always", folder, "."},
		{"log, each second", file, "*.incr.aof"},
		{"log, switched on", file, "temp-*.incr"},
		{"nds, each write", file, "*.log"},
		{"nds, each write", file, "*.sst"},
		{"nds, each write", file, "MANIFEST-*"},
		{"nds, each write", folder, "nds"},
		{"nds, each write", folder, "."},
		{"nds, snapshots", file, "snapshot*/*"},
		{"nds, snapshots", folder, "snapshot*"},
	} {
		t.Run(c.scenario+" without "+c.name, func(t *testing.T) {
			t.Parallel()
			if scenarios[c.scenario].cut(t, faultydisk.Fault{Calls: c.call, Name: c.name}) == nil {
				t.Error("every cut has passed")
			}
		})
	}
}

// TestALogIsOnDiskBeforeTheNextBegins guards against a cut that keeps a commit in
// one write-ahead log and loses its records in the one before. That takes a race
// inside RocksDB, so the test looks for the state that would allow it.
func TestALogIsOnDiskBeforeTheNextBegins(t *testing.T) {
	t.Parallel()
	r := newRun(t, strings.Fields(nds)...)
	firstFlush(r)
	r.write(20)
	r.c.Must("ROCKALL") // few enough records to go through the log, and no commit syncs them
	r.write(800)
	r.do("NDS FLUSH") // too many for the log, so RocksDB writes a table and begins a new log

	logs := func(moment int, seed faultydisk.Seed) (files faultydisk.Image) {
		for _, file := range r.disk.Image(moment, seed) {
			if path.Ext(file.Path) == ".log" {
				files = append(files, file)
			}
		}
		return files
	}
	closed := 0
	for moment, label := range r.disk.Moments() {
		written, synced := logs(moment, faultydisk.ZeroContents), logs(moment, faultydisk.DropContents)
		for i := range len(written) - 1 {
			if closed++; len(synced[i].Data) != len(written[i].Data) {
				t.Fatalf("at %q the logs are %v, and on disk only %v", label, written, synced)
			}
		}
	}
	if closed == 0 {
		t.Error("no log was ever followed by another")
	}
}
