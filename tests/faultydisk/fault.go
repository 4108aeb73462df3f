package faultydisk

import (
	"path"
	"strings"
	"syscall"
)

// Call is a set of kinds of system call.
type Call uint

// The kinds of call that can fail.
const (
	Open   Call = 1 << iota // of a file or folder that exists
	Create                  // of a file or folder
	Read
	Write
	Truncate
	Sync       // fsync or fdatasync of a file
	SyncFolder // the same, of a folder
	Rename     // matched by the new name
	Link       // matched by the new name
	Remove

	// Changes are the calls that a disk which cannot be written refuses.
	Changes = Create | Write | Truncate | Sync | SyncFolder | Rename | Link | Remove
)

// Fault makes some calls fail. A Sync that fails loses the file's unsynced pages
// for good, as in Linux: the next one succeeds without storing them.
type Fault struct {
	Calls Call
	// Name is a pattern of path.Match for the file's name or, if it has a slash,
	// for its path from the top of the disk. The top is ".", and "" matches all.
	// A file that has been removed goes by its last name.
	Name string
	// Err is what the calls return. If it is 0 they fail in silence: a Read has a
	// bit flipped, and a sync does nothing, which shows what depends on that sync.
	Err   syscall.Errno
	After int  // so many matching calls succeed first
	Count int  // so many fail; 0 means all, until Heal
	Torn  bool // the first Write that is struck stores half of its bytes and says so; Count failures follow
}

func (f *Fault) matches(call Call, file string) bool {
	if !strings.Contains(f.Name, "/") {
		file = path.Base(file)
	}
	named, _ := path.Match(f.Name, file) // Inject has checked the pattern
	return f.Calls&call != 0 && (named || f.Name == "")
}

// faults are those in force.
type faults struct {
	active []Fault
	hits   int
}

// strike returns the fault that a call meets, if any.
func (s *faults) strike(call Call, file string) (fault Fault, struck bool) {
	for i := range s.active {
		f := &s.active[i]
		if !f.matches(call, file) {
			continue
		}
		if f.After > 0 {
			f.After--
			continue
		}
		s.hits++
		fault = *f
		switch {
		case f.Torn && call == Write:
			f.Torn = false
		case f.Count == 1:
			f.Calls = 0
		case f.Count > 1:
			f.Count--
		}
		return fault, true
	}
	return Fault{}, false
}

// check returns the error that a call meets, or 0.
func (s *faults) check(call Call, file string) syscall.Errno {
	fault, _ := s.strike(call, file)
	return fault.Err
}
