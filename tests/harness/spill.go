package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// SpillFiles lists the server's descriptors of replies and arguments on disk.
func (s *Server) SpillFiles() []string {
	all, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", s.Pid()))
	return slices.DeleteFunc(all, func(fd string) bool {
		target, _ := os.Readlink(fd)
		return !strings.HasPrefix(filepath.Base(target), "spill-")
	})
}

// AwaitNoSpillFiles waits until the server has closed them all.
func (s *Server) AwaitNoSpillFiles() {
	s.tb.Helper()
	Eventually(s.tb, "the end of the temporary files", func() bool { return len(s.SpillFiles()) == 0 })
}
