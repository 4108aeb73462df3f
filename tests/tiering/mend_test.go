package tiering_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

func TestStoreWorksAgainAfterTheDiskHasFailed(t *testing.T) {
	t.Parallel()
	for _, flags := range []string{"--nds no", "--nds yes"} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			disk := faultydisk.Mount(t)
			s := disk.RedRock(strings.Fields("--rock-memory 4mb " + flags)...)
			c := s.Client()
			var sets []dataset
			for _, errno := range []syscall.Errno{syscall.EIO, syscall.EDQUOT, syscall.ENOSPC} {
				// The first set is in a memtable and nowhere else when the disk fails.
				before, during := dataset{fmt.Sprint("a", int(errno)), 50, 10000}, dataset{fmt.Sprint("b", int(errno)), 400, 10000}
				before.write(c)
				c.Must("ROCKALL")
				during.write(c)
				disk.Inject(faultydisk.Fault{Calls: faultydisk.Changes, Err: errno})
				c.Expect("ROCKALL", "(error) ...")
				before.verify(t, c)
				disk.Heal()
				harness.Eventually(t, "values to reach the disk", func() bool { return !c.Do("ROCKALL").IsError() })
				sets = append(sets, before, during)
			}
			if flags == "--nds yes" {
				c.Must("NDS", "FLUSH")
				s.Kill()
				disk.PowerCut(faultydisk.DropAll)
				s.Start()
				c = s.Client()
			}
			for _, set := range sets {
				set.verify(t, c)
			}
		})
	}
}

func TestTableFilesGiveTheirDescriptorsToClients(t *testing.T) {
	t.Parallel()
	const limit = 256
	s := harness.RedRock(t, "--nds", "yes", "--rock-memory", "4mb", "--maxrockmem", "4mb")
	check(t, unix.Prlimit(s.Pid(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: limit, Max: limit}, nil))
	c := s.Client()
	data := dataset{"k", 1000, 100000}
	data.write(c)
	c.Must("NDS", "FLUSH")
	data.verify(t, c)
	for range limit - 128 - 1 {
		s.Client().Must("PING")
	}
	data.verify(t, c)
	c.Must("SET", "more", "to flush")
	c.Must("NDS", "FLUSH")
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.Pid()))
	if check(t, err); len(open) > limit-40 {
		t.Errorf("%d files are open", len(open))
	}

	// With no descriptor at all the flush fails, and works again once there are some.
	c.Must("SET", "k", valueFor("k", 1<<20))
	check(t, unix.Prlimit(s.Pid(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 3, Max: limit}, nil))
	c.Expect("NDS FLUSH", "(error) ...open files...")
	check(t, unix.Prlimit(s.Pid(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: limit, Max: limit}, nil))
	c.Await("NDS FLUSH", "OK")
	data.verify(t, c)
}
