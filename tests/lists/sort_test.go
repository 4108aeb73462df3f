package lists_test

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestSortOfALongListAgreesWithRedis(t *testing.T) {
	ours, theirs := harness.RedRock(t).Client(), harness.Start(t, harness.KindRedis).Client()
	push := []string{"RPUSH", "l"}
	for _, i := range rand.New(rand.NewPCG(1, 0)).Perm(6000) {
		push = append(push, element(i/2, 200+i%2), strconv.Itoa(i%100))
	}
	ours.Must(push...)
	theirs.Must(push...)
	for _, line := range []string{
		"SORT l", "SORT l DESC LIMIT 5 20", "SORT_RO l ALPHA LIMIT 3000 7", "SORT l LIMIT 0 0", "SORT l LIMIT 0 3 GET #",
		"SORT l BY nosort DESC LIMIT 4 3", "SORT l ALPHA DESC LIMIT 1 9 STORE out", "LRANGE out 0 -1",
		"SORT l STORE out", "LRANGE out 0 -1", "RPUSH l word", "SORT l LIMIT 0 1", "SORT l",
	} {
		ours.Must("ROCKALL")
		if got, want := ours.Run(line), theirs.Run(line); !got.Equal(want) {
			t.Errorf("%s\n got %.300s\nwant %.300s", line, got, want)
		}
	}
}

func TestSortWithALimitKeepsNeitherTheListNorTheLock(t *testing.T) {
	const elements, size, limit, allowance = 20000, 8000, 16 << 20, 128 << 20
	server := harness.RedRock(t, "--maxrockmem", strconv.Itoa(limit))
	c, sorter := server.Client(), server.Client()
	fill(c, "l", elements, size)
	c.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	sorter.Send(strings.Fields("SORT l ALPHA DESC LIMIT 1 1")...)
	c.Await("DEBUG ROCK-IO HELD", "[(integer) 1, (integer) 0]")
	c.Must("DEL", "l")
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	sorter.ExpectNext(`["` + element(elements-2, size) + `"]`)
	if peak := server.PeakRSS(); peak > limit+allowance {
		t.Errorf("the peak RSS is %d MB", peak>>20)
	}
}
