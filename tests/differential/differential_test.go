package differential

import (
	"fmt"
	"hash/fnv"
	"os"
	"slices"
	"testing"

	"redrock/tests/harness"
)

// mode is where our server keeps the values while a sequence runs.
type mode struct {
	name  string
	flags []string
	evict bool
}

var modes = []mode{
	{name: "hot"},
	{name: "cold", flags: []string{"--rock-evict-always", "yes"}},
	{name: "evicting", evict: true},
}

// TestFamily's subtests are named family/mode/size/protocol, as in hash/cold/tiny/resp3.
func TestFamily(t *testing.T) {
	for _, name := range Families() {
		t.Run(name, func(t *testing.T) { checkModes(t, name) })
	}
}

func TestMixed(t *testing.T) { checkModes(t) }

func checkModes(t *testing.T, names ...string) {
	t.Helper()
	for _, mode := range modes {
		t.Run(mode.name, func(t *testing.T) {
			t.Parallel()
			t.Run("default", func(t *testing.T) { mode.check(t, names, nil, nil) })
			t.Run("tiny", func(t *testing.T) {
				mode.check(t, names, TinyFlags(harness.KindRedRock, names...), TinyFlags(harness.KindRedis, names...))
			})
		})
	}
}

func (m mode) check(t *testing.T, names, ourFlags, theirFlags []string) {
	t.Helper()
	ours := harness.RedRock(t, slices.Concat(m.flags, ourFlags)...)
	checkProtocols(t, Run{Ours: ours, Theirs: harness.Redis(t, theirFlags...), Families: names, Evict: m.evict})
	if reads := ours.Client().InfoInt("rock_cold_reads"); (reads == 0) != (m.name == "hot") {
		t.Errorf("the %s run read the disk %d times", m.name, reads)
	}
}

func checkProtocols(t *testing.T, run Run) {
	t.Helper()
	run.Commands, run.Scripts = commandsPerRun, true
	for _, protocol := range []int{2, 3} {
		run.RESP3 = protocol == 3
		t.Run(fmt.Sprint("resp", protocol), func(t *testing.T) {
			ours, theirs := run.Ours.ClientFor(t), run.Theirs.ClientFor(t)
			for _, run.Seed = range seeds(t) {
				ours.Must("FLUSHALL")
				theirs.Must("FLUSHALL")
				run.Check(t)
			}
		})
	}
}

// seeds returns $REDROCK_SEED, or else seeds that are fixed for each subtest and differ between them.
func seeds(t *testing.T) []uint64 {
	t.Helper()
	if os.Getenv("REDROCK_SEED") != "" {
		return []uint64{harness.Seed(t, 0)}
	}
	hash := fnv.New32a()
	all := make([]uint64, seedCount)
	for i := range all {
		_, _ = hash.Write([]byte(t.Name()))
		all[i] = uint64(hash.Sum32())
	}
	return all
}
