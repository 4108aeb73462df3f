// Package chaos combines features at random on a master and its replica, since
// most ways to lose data need two or three things to happen at once.
//
// A seed fixes an episode's settings, steps and faults. What overlaps with what
// also depends on timing, so a failure may take a few runs of its seed to recur.
package chaos

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"redrock/tests/harness"
)

const stepsPerEpisode = 30

// episode is a master and a replica from their first start.
type episode struct {
	t       *testing.T
	random  *rand.Rand // draws the steps, and nothing that depends on timing
	history *history
	load    *workload

	master, replica *node
	nobody          string // a port on which nothing listens
	// faulty is set while a disk fails, when any command may be refused.
	faulty bool
	diary  []string
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (e *episode) chance(percent int) bool { return e.random.IntN(100) < percent }

func (e *episode) either() *node { return pick(e.random, e.master, e.replica) }

func (e *episode) note(format string, args ...any) {
	e.diary = append(e.diary, time.Now().UTC().Format("15:04:05.000 ")+fmt.Sprintf(format, args...))
}

func play(t *testing.T, seed uint64, steps []step) {
	e := &episode{t: t, random: rand.New(rand.NewPCG(seed, 0)), history: newHistory(t), load: newWorkload(seed)}
	e.nobody = fmt.Sprint(harness.FreePort(t))
	defer func() {
		if t.Failed() || testing.Verbose() {
			t.Logf("REDROCK_SEED=%d has taken these steps:\n%s", seed, strings.Join(e.diary, "\n"))
		}
	}()
	e.master, e.replica = e.newNode("A"), e.newNode("B")
	e.master.start()
	e.replica.start()
	e.commit(e.load.fill())
	e.settle()
	for range stepsPerEpisode {
		pick(e.random, steps...)(e)
	}
	e.settle()
	for _, n := range []*node{e.replica, e.master} {
		n.stop()
		n.start()
	}
}

// TestFeaturesCombined plays episodes with rising seeds for REDROCK_CHAOS, or
// the one of REDROCK_SEED. REDROCK_FAULTS=no leaves out disk errors and power cuts.
func TestFeaturesCombined(t *testing.T) {
	length, err := time.ParseDuration(cmp.Or(os.Getenv("REDROCK_CHAOS"), usualLength))
	if err != nil {
		t.Fatalf("REDROCK_CHAOS: %v", err)
	}
	if os.Getenv("REDROCK_SEED") != "" && os.Getenv("REDROCK_CHAOS") == "" {
		length = 0
	}
	if _, err := harness.KindRedRock.Binary(); err != nil { // its build is not part of the time
		t.Fatal(err)
	}
	steps, first := allSteps(os.Getenv("REDROCK_FAULTS") != "no"), harness.Seed(t, firstSeed())
	t.Logf("the first seed is %d", first)
	for seed, end := first, time.Now().Add(length); seed == first || time.Now().Before(end) && !t.Failed(); seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { play(t, seed, steps) })
	}
}
