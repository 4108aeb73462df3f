package evict

import (
	"testing"
	"testing/fstest"
	"time"
)

func TestCgroupLimitsApply(t *testing.T) {
	machine := SystemMemory{Total: 8000, Available: 6000}
	for name, c := range map[string]struct {
		files map[string]string
		want  SystemMemory
	}{
		"none": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, machine},
		"v2, set on a parent": {map[string]string{
			"proc/self/cgroup":               "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max":   "max\n",
			"sys/fs/cgroup/a/memory.max":     "1000\n",
			"sys/fs/cgroup/a/memory.current": "700\n",
			"sys/fs/cgroup/a/memory.stat":    "anon 200\nactive_file 100\ninactive_file 400\n",
		}, SystemMemory{1000, 800}},
		"v1, in a container": {map[string]string{
			"proc/self/cgroup":                           "5:cpu:/docker/x\n4:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "512\n",
			"sys/fs/cgroup/memory/memory.usage_in_bytes": "112\n",
			"sys/fs/cgroup/memory/memory.stat":           "inactive_file 1\ntotal_inactive_file 100\n",
		}, SystemMemory{512, 500}},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := machine.within(root); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestDefaultLimitLeavesTwoGigabytesOrHalf(t *testing.T) {
	for available, want := range map[int64]int64{16 << 30: 14 << 30, 3 << 30: 3 << 29, 512 << 20: 256 << 20} {
		if got := (SystemMemory{Available: available}).DefaultLimit(); got != want {
			t.Errorf("with %d available: got %d, want %d", available, got, want)
		}
	}
}

func TestPercentilesAreWithinAnEighth(t *testing.T) {
	var h Histogram
	for i := range 10_000 {
		h.Add(time.Duration(i+1) * time.Microsecond)
	}
	for _, p := range []float64{1, 50, 99.9, 100} {
		want := time.Duration(p*100) * time.Microsecond
		if got := h.Percentile(p); got < want || got > want+want/8 {
			t.Errorf("p%v is %v, want about %v", p, got, want)
		}
	}
}
