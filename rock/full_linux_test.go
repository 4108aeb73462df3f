package rock

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"redrock/tests/smalldisk"
)

func onSmallDisk(t *testing.T, body func(dir string)) {
	t.Parallel()
	smalldisk.Run(t, 24<<20, nil, body)
}

// fillUp writes from id first on until the disk is full, and returns the next id.
func fillUp(t *testing.T, s *Store, first uint64) uint64 {
	t.Helper()
	for ; ; first += 100 {
		if err := writeRecords(s, first, 100, 1000); err != nil {
			wantError(t, err, ErrDiskFull)
			return first
		}
	}
}

func TestWritesStopEarlyAndResumeAfterReclaim(t *testing.T) {
	onSmallDisk(t, func(dir string) {
		s := openStore(t, Options{Dir: filepath.Join(dir, "store"), Budget: MinBudget})
		end := fillUp(t, s, 0)
		wantOnly(t, s, end+1, func(id uint64) bool { return id < end })
		alive := func(id uint64) bool { return id%3 != 0 || id >= end }
		reclaim(t, s, 0, end, alive)
		fill(t, s, end, end+3000)
		wantOnly(t, s, end+3000, alive)
	})
}

func TestWritesResumeAfterAnotherProgramFilledTheDisk(t *testing.T) {
	onSmallDisk(t, func(dir string) {
		s := openStore(t, Options{Dir: filepath.Join(dir, "store"), Budget: MinBudget})
		fill(t, s, 0, 2500)
		other := fillDisk(t, dir)
		s.unchecked = 1 << 40 // so that RocksDB itself runs into the end
		end := fillUp(t, s, 2500)
		wantOnly(t, s, end+1, func(id uint64) bool { return id < end })

		must(t, os.Remove(other))
		eventually(t, "writes to resume", func() bool { return writeRecords(s, end, 1, 1000) == nil })
		fill(t, s, end+1, end+3000)
		reclaim(t, s, 0, 2, func(id uint64) bool { return id != 1 })
		wantOnly(t, s, end+3000, func(id uint64) bool { return id != 1 })
	})
}

func fillDisk(t *testing.T, dir string) (other string) {
	t.Helper()
	other = filepath.Join(dir, "other")
	wantError(t, os.WriteFile(other, make([]byte, 25<<20), 0o600), syscall.ENOSPC)
	return other
}

func TestReclaimMakesRoomOnADiskThatIsFullToTheLastByte(t *testing.T) {
	onSmallDisk(t, func(dir string) {
		s := openStore(t, Options{Dir: filepath.Join(dir, "store"), Budget: MinBudget})
		fill(t, s, 0, 12000)
		fillDisk(t, dir)
		s.unchecked = 1 << 40
		end := fillUp(t, s, 12000)
		alive := func(id uint64) bool { return id >= 10000 }
		reclaim(t, s, 0, end, alive)
		fill(t, s, end, end+3000)
		wantOnly(t, s, end+3000, alive)
	})
}

func TestScratchStoreStartsOnAFullDisk(t *testing.T) {
	onSmallDisk(t, func(dir string) {
		other := fillDisk(t, dir)
		s := openStore(t, Options{Dir: filepath.Join(dir, "store"), Budget: MinBudget})
		wantError(t, writeRecords(s, 0, 1, 1000), ErrDiskFull)
		must(t, os.Remove(other))
		fill(t, s, 0, 3000)
		wantOnly(t, s, 3001, func(id uint64) bool { return id < 3000 })
	})
}

// The first write of a store that has just been opened fails with every memtable empty.
func TestCommitsResumeAfterTheLogMetAFullDisk(t *testing.T) {
	onSmallDisk(t, func(dir string) {
		options := Options{Dir: filepath.Join(dir, "store"), Budget: MinBudget}
		root := bytes.Repeat([]byte("root"), 4096)
		for round, resumes := range []bool{true, false, true} {
			s, err := OpenDurable(options)
			must(t, err)
			first := s.NextID()
			must(t, s.Mend())
			other := fillDisk(t, dir)
			if s.UseReserve(true); round > 0 {
				wantError(t, writeRecords(s, first, 10, 1000), ErrDiskFull)
			}
			wantError(t, s.Commit(root), ErrDiskFull)
			_ = s.Reclaim(0, first+1, make([]uint64, 1)) // it may have nothing to flush
			if resumes {
				must(t, os.Remove(other))
				eventually(t, "commits to resume", func() bool { return s.Commit(root) == nil })
			}
			must(t, s.Close())
			must(t, os.RemoveAll(other))
		}
		s, err := OpenDurable(options)
		must(t, err)
		if got := s.Root(); !bytes.Equal(got, root) {
			t.Errorf("the root has %d bytes", len(got))
		}
		must(t, s.Close())
	})
}
