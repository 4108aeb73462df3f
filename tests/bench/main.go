// Bench measures RedRock's speed and memory beside Redis, which holds all the
// data in memory. Run it with `make bench`.
//
// Each group of workloads is a file that calls register. Groups run one after
// another on the main goroutine, on fresh servers in every round.
package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"

	"redrock/tests/harness"
)

// group is workloads that share a server.
type group struct {
	name, about string
	alone       bool // it has no rounds on Redis
	once        bool // it runs once, and has the servers take round.turns turns
	optIn       bool // it runs only when named
	run         func(*round)
}

var groups = map[string]group{}

func register(g group) { groups[g.name] = g }

func main() {
	only := flag.String("only", "", "groups to run, separated by commas; tenth is all of tenth/... (default: all but the opt-in ones)")
	rounds := flag.Int("rounds", 3, "rounds for each server; speeds are medians, bounds the worst")
	scale := flag.Float64("scale", 1, "multiplies data sizes, request counts and memory limits; the targets are for 1")
	plotPath := flag.String("plot", "", "an SVG file to draw the ratios in")
	flag.Usage = usage
	flag.Parse()
	chosen, err := choose(*only)
	if err == nil && (*rounds < 1 || !(*scale > 0) || flag.NArg() > 0) {
		err = errors.New("-rounds and -scale must be positive, and groups are named with -only")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	fmt.Printf("%s/%s, %d cores, %d rounds, scale %g\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), *rounds, *scale)
	bars, ok := runAll(chosen, *rounds, *scale)
	if *plotPath != "" {
		if err = os.WriteFile(*plotPath, []byte(plot(bars)), 0o644); err != nil {
			fmt.Fprintln(os.Stderr, "bench:", err)
		}
	}
	if !ok || err != nil {
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprintln(os.Stderr, "Usage: make bench ARGS='[flags]'")
	flag.PrintDefaults()
	fmt.Fprintln(os.Stderr, "Groups:")
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		note := ""
		if groups[name].optIn {
			note = " (opt-in)"
		}
		fmt.Fprintf(os.Stderr, "  %-15s %s%s\n", name, groups[name].about, note)
	}
}

func choose(only string) ([]group, error) {
	names := strings.Split(only, ",")
	if only == "" {
		names = slices.DeleteFunc(slices.Sorted(maps.Keys(groups)), func(name string) bool { return groups[name].optIn })
	}
	var chosen []group
	for _, name := range names {
		before := len(chosen)
		for _, known := range slices.Sorted(maps.Keys(groups)) {
			if known == name || strings.HasPrefix(known, name+"/") {
				chosen = append(chosen, groups[known])
			}
		}
		if len(chosen) == before {
			return nil, fmt.Errorf("no group is named %q: -help lists them", name)
		}
	}
	return chosen, nil
}

// runAll reports whether every group ran without a wrong reply or other
// failure. A missed target is listed, but is no failure: machines vary.
func runAll(chosen []group, rounds int, scale float64) (bars []bar, ok bool) {
	var missed, failed []string
	for _, g := range chosen {
		fmt.Printf("\n%s: %s\n", g.name, g.about)
		results, err := runGroup(g, rounds, scale)
		bars = append(bars, results.bars(g.name)...)
		for _, name := range results.print(os.Stdout) {
			missed = append(missed, g.name+": "+name)
		}
		if err != nil {
			fmt.Println("  FAILED:", err)
			failed = append(failed, g.name)
		}
	}
	fmt.Printf("\n%d targets missed, %d groups failed\n", len(missed), len(failed))
	for _, name := range missed {
		fmt.Println("  missed", name)
	}
	for _, name := range failed {
		fmt.Println("  failed", name)
	}
	return bars, len(failed) == 0
}

// runGroup alternates which server goes first.
func runGroup(g group, rounds int, scale float64) (*results, error) {
	kinds := []harness.Kind{harness.KindRedRock, harness.KindRedis}
	turns := rounds
	if g.alone || g.once {
		kinds = kinds[:1]
	}
	if g.once {
		rounds = 1
	}
	all := new(results)
	for range rounds {
		for _, kind := range kinds {
			r := &round{kind: kind, scale: scale, turns: turns, results: all}
			if err := r.run(g.run); err != nil {
				return all, fmt.Errorf("%v: %w", kind, err)
			}
		}
		slices.Reverse(kinds)
	}
	return all, nil
}
