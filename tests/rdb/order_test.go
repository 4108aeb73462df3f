package rdb_test

import (
	"fmt"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// There are enough cold keys here for a save to read them in disk order.
func TestASaveOfManyColdKeysHoldsItsStartAndGivesItsMemoryBack(t *testing.T) {
	t.Parallel()
	const keys = 20_000
	s := harness.RedRock(t, "--save", "0")
	c := s.Client()
	c.Must("DEBUG", "POPULATE", fmt.Sprint(keys), "key", "100")
	c.Must("COPY", "key:1", "twin", "DB", "1")
	want := c.Digest()
	c.Must("ROCKALL")
	if c.Digest() != want {
		t.Fatal("the cold data has another digest")
	}
	idle := c.InfoInt("used_memory")

	c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "5000", "1")
	c.Expect("SAVE", "(error) ERR...")
	c.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	c.Must("BGSAVE")
	harness.Eventually(t, "the save to read", func() bool { return c.Run("DEBUG ROCK-IO HELD").Elems[0].Int() > 0 })
	if grown := c.InfoInt("used_memory") - idle; grown < 15*keys || grown > 30*keys {
		t.Errorf("after a failed save, a running one is charged %d bytes", grown)
	}
	var changes [][]string
	for i := 0; i < keys; i += 7 {
		changes = append(changes, strings.Fields(fmt.Sprintf("SET key:%d new", i)), strings.Fields(fmt.Sprintf("DEL key:%d", i+1)),
			strings.Fields(fmt.Sprintf("COPY key:%d copy:%d", i+2, i)))
	}
	c.Pipeline(changes)
	c.Must("SWAPDB", "0", "1")
	c.Must("FLUSHALL")
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	c.AwaitInfo("rdb_bgsave_in_progress", "0")
	c.AwaitInfo("rdb_last_bgsave_status", "ok")
	c.Must("DEBUG", "RELOAD", "NOSAVE")
	if c.Digest() != want {
		t.Fatal("the file differs from the data at the start of the save")
	}
}
