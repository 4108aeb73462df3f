//go:build soak

package soak_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"redrock/tests/harness"
)

const samplePeriod = 500 * time.Millisecond

// node is a server whose memory and disk are watched.
type node struct {
	*harness.Server
	t    *testing.T
	name string
	c    *harness.Client

	mu        sync.Mutex
	rss, disk []int64 // a sample for each period
}

func startNode(t *testing.T, name string, flags ...string) *node {
	server := harness.RedRock(t, slices.Concat(flags, []string{
		"--maxrockmem", strconv.Itoa(maxrockmem), "--hash-max-rock-entries", "1000",
		"--repl-diskless-sync-delay", "0", "--repl-backlog-size", "128mb",
	})...)
	return &node{Server: server, t: t, name: name, c: server.Client()}
}

// watch takes samples until running ends.
func (n *node) watch(running context.Context) error {
	ticker := time.NewTicker(samplePeriod)
	defer ticker.Stop()
	for ; running.Err() == nil; <-ticker.C {
		rss, err := n.RSS()
		if err != nil {
			return fmt.Errorf("the %s: %w", n.name, err)
		}
		disk := n.ScratchSize()
		n.mu.Lock()
		n.rss, n.disk = append(n.rss, rss), append(n.disk, disk)
		n.mu.Unlock()
	}
	return nil
}

// String gives the latest sample.
func (n *node) String() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	last := len(n.rss) - 1
	return fmt.Sprintf("%s RSS %d MB, disk %d MB", n.name, n.rss[last]>>20, n.disk[last]>>20)
}

func (n *node) expectBound(when string) {
	peak := n.PeakRSS()
	n.t.Logf("%s: peak RSS %s %d MB, under maxrockmem %d MB", n.name, when, peak>>20, maxrockmem>>20)
	if peak > maxrockmem+allowance {
		n.t.Errorf("the %s has passed its bound of %d MB", n.name, (maxrockmem+allowance)>>20)
	}
}

// expectLevel takes the first third of the run for warming up, and compares the
// other two. The disk has more slack, as dead space is reclaimed in waves.
func (n *node) expectLevel() {
	n.expectBound("under load")
	n.expectNoGrowth("RSS", n.rss, 10, 8<<20)
	n.expectNoGrowth("disk", n.disk, 25, 40<<20)
}

func (n *node) expectNoGrowth(what string, samples []int64, slackPercent, slackBytes int64) {
	var medians [3]int64
	for i := range medians {
		third := slices.Sorted(slices.Values(samples[i*len(samples)/3 : (i+1)*len(samples)/3]))
		medians[i] = third[len(third)/2]
	}
	n.t.Logf("%s: median %s by thirds %d, %d, %d MB; most %d MB", n.name, what, medians[0]>>20, medians[1]>>20, medians[2]>>20, slices.Max(samples)>>20)
	if medians[2] > medians[1]*(100+slackPercent)/100+slackBytes {
		n.t.Errorf("the %s's %s does not level off", n.name, what)
	}
}

// expectTidyDisk waits for an idle server's folder to be within twice its live bytes.
func (n *node) expectTidyDisk() {
	var live, size int64
	tidy := harness.Poll(func() bool {
		live, size = n.c.InfoInt("rock_disk_live_bytes"), n.ScratchSize()
		return size <= 2*live+40<<20
	})
	n.t.Logf("%s: at rest, %d MB on disk for %d MB of live values", n.name, size>>20, live>>20)
	if !tidy {
		n.t.Errorf("the %s keeps its dead disk space", n.name)
	}
	if live < leastData {
		n.t.Errorf("the %s has under %d MB of values on disk", n.name, leastData>>20)
	}
}
