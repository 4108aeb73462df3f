package evict

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/shirou/gopsutil/v3/mem"
	"github.com/shirou/gopsutil/v3/process"
)

// SystemMemory is the memory of the machine, or of the container if it has
// less. Page cache counts as available.
type SystemMemory struct{ Total, Available int64 }

// ReadSystemMemory asks the system. Any goroutine may call it.
func ReadSystemMemory() (SystemMemory, error) {
	v, err := mem.VirtualMemory()
	if err != nil {
		return SystemMemory{}, fmt.Errorf("cannot read the machine's memory figures: %w", err)
	}
	return SystemMemory{int64(v.Total), int64(v.Available)}.within(os.DirFS("/")), nil
}

// DefaultLimit is what maxrockmem 0 stands for.
func (m SystemMemory) DefaultLimit() int64 { return max(m.Available-2<<30, m.Available/2) }

// DefaultProcessLimit is what maxrockpsmem 0 stands for.
func (m SystemMemory) DefaultProcessLimit() int64 { return m.Total / 10 * 9 }

// ProcessMemory is the resident size of this process, or 0 if the system does
// not tell. Any goroutine may call it.
func ProcessMemory() int64 {
	info, err := (&process.Process{Pid: int32(os.Getpid())}).MemoryInfo()
	if err != nil {
		return 0
	}
	return int64(info.RSS)
}

// cgroupFiles names the files of one version of the memory controller.
type cgroupFiles struct {
	root, limit, usage, statPrefix string
}

var (
	cgroupV1 = cgroupFiles{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}
	cgroupV2 = cgroupFiles{"sys/fs/cgroup", "memory.max", "memory.current", ""}
)

// within applies the limits of the process's cgroup and of those above it. In
// a container the path may name folders that are not mounted; the root of the
// mount is then the container's own group.
func (m SystemMemory) within(root fs.FS) SystemMemory {
	for line := range strings.Lines(readText(root, "proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		files := cgroupV2
		switch {
		case len(fields) != 3:
			continue
		case strings.Contains(","+fields[1]+",", ",memory,"):
			files = cgroupV1
		case fields[1] != "":
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			if m = m.withinGroup(root, files, path.Join(files.root, group)); group == "/" {
				break
			}
		}
	}
	return m
}

func (m SystemMemory) withinGroup(root fs.FS, files cgroupFiles, dir string) SystemMemory {
	limit, err := strconv.ParseInt(readText(root, path.Join(dir, files.limit)), 10, 64)
	if err != nil || limit >= m.Total {
		return m
	}
	used, _ := strconv.ParseInt(readText(root, path.Join(dir, files.usage)), 10, 64) // unreadable: none
	for line := range strings.Lines(readText(root, path.Join(dir, "memory.stat"))) {
		name, figure, _ := strings.Cut(strings.TrimSpace(line), " ")
		if name == files.statPrefix+"active_file" || name == files.statPrefix+"inactive_file" {
			cache, _ := strconv.ParseInt(figure, 10, 64)
			used -= cache
		}
	}
	return SystemMemory{Total: limit, Available: min(m.Available, max(limit-max(used, 0), 0))}
}

func readText(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name) // a file that is missing says nothing
	return strings.TrimSpace(string(data))
}
