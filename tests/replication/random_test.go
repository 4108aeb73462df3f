package replication

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"redrock/tests/differential"
	"redrock/tests/harness"
)

// churn sends random commands, whose errors are part of the test.
func (n *node) churn(g *differential.Generator, count int) {
	n.t.Helper()
	c := n.Client()
	defer c.Close()
	for round := range count / 50 {
		commands := g.Commands(50)
		if n.Kind == redis {
			commands = slices.DeleteFunc(commands, damagesSketch)
		}
		if round%4 == 0 {
			commands = slices.Concat([][]string{{"MULTI"}}, commands, [][]string{{"EXEC"}})
		}
		if _, err := c.Conn.Pipeline(commands); err != nil {
			n.t.Fatal(err)
		}
	}
}

// damagesSketch is true of commands after which Redis may part from its replicas:
// a PFADD that fails halfway keeps its changes there, and is not passed on.
func damagesSketch(args []string) bool {
	return len(args) > 1 && strings.HasPrefix(args[1], "hyperloglog:") &&
		slices.Contains([]string{"APPEND", "SETRANGE", "SETBIT", "BITFIELD"}, strings.ToUpper(args[0]))
}

// Each chain goes through a full sync, the stream, and a cut of every link.
func TestRandomCommands(t *testing.T) {
	t.Parallel()
	chains := [][]harness.Kind{{redis, redrock, redis}, {redrock, redis}, {redrock, redrock, redrock}}
	for seed, kinds := range chains {
		for _, cold := range []string{"no", "yes"} {
			t.Run(fmt.Sprint(kinds, " cold ", cold), func(t *testing.T) {
				t.Parallel()
				var chain []*node
				for _, kind := range kinds {
					flags := append(differential.TinyFlags(kind), "--repl-backlog-size", "32mb")
					if kind == redrock {
						flags = append(flags, "--rock-evict-always", cold)
					}
					chain = append(chain, start(t, kind, flags...))
				}
				checkChain(t, chain, differential.NewGenerator(uint64(10*seed+len(cold))))
			})
		}
	}
}

func checkChain(t *testing.T, chain []*node, g *differential.Generator) {
	t.Helper()
	master, replicas := chain[0], chain[1:]
	master.churn(g, 600)
	for i, r := range replicas {
		chain[i].c.Must("CONFIG", "SET", "rdb-key-save-delay", "2000") // so that commands meet the snapshot
		r.pointAt(chain[i].Port)
		master.churn(g, 600)
		r.awaitLink("up")
	}
	for range 5 {
		master.churn(g, 400)
		master.expectCopies(replicas...)
	}
	for i := range replicas {
		chain[i].c.Expect("CLIENT KILL TYPE replica", "(integer) 1")
		master.churn(g, 400)
		master.expectCopies(replicas...)
		chain[i].expectSyncs(1, 1)
	}
	for _, r := range replicas {
		r.expectInfo("unexpected_error_replies", "0")
	}
}
