package admin_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestInfoHasEveryFieldOfRedis(t *testing.T) {
	p := startPair(t)
	number := regexp.MustCompile(`^-?\d{1,12}(\.\d+)?$`)
	for _, section := range []string{"server", "clients", "memory", "persistence", "stats", "replication", "cpu", "cluster"} {
		ours := p.ours.Info(section)
		for name, want := range p.oracle.Info(section) {
			if got, ok := ours[name]; !ok || number.MatchString(want) && !number.MatchString(got) {
				t.Errorf("%s: %s is %q, and in Redis %q", section, name, got, want)
			}
		}
	}
}

func TestInfoGivesEachFieldOnce(t *testing.T) {
	for _, flags := range [][]string{nil, {"--cluster-enabled", "yes", "--appendonly", "yes"}, {"--nds", "yes"}} {
		seen := map[string]bool{}
		for line := range strings.Lines(harness.RedRock(t, flags...).Client().Must("INFO", "everything").Text) {
			name, _, isField := strings.Cut(line, ":")
			if isField && seen[name] {
				t.Errorf("with %v, %s is there twice", flags, name)
			}
			seen[name] = true
		}
	}
}

func TestInfoSelectsSectionsAsRedisDoes(t *testing.T) {
	p := startPair(t)
	title := regexp.MustCompile(`(?m)^# \w+`)
	for _, names := range []string{"", "default", "ALL", "everything", "cpu", "CPU server cpu", "default commandstats", "nope", "nope keyspace"} {
		got := title.FindAllString(p.ours.Run("INFO "+names).Text, -1)
		got = slices.DeleteFunc(got, func(title string) bool { return title == "# Rock" || title == "# NDS" })
		if want := title.FindAllString(p.oracle.Run("INFO "+names).Text, -1); !slices.Equal(got, want) {
			t.Errorf("INFO %s has %v, want %v", names, got, want)
		}
	}
}

func TestInfoCountsAsRedisDoes(t *testing.T) {
	p := startPair(t)
	p.agreeOn(`
		CONFIG RESETSTAT
		SET a x
		SET b x EX 1000
		GET a
		GET missing
		GET
		INCR a
		NOPE
		MULTI
		INCR a
		EXEC
		SELECT 3
		SET c x`)
	ours, theirs := p.ours.Info("all"), p.oracle.Info("all")
	counted := regexp.MustCompile(`^(cmdstat_|errorstat_|latency_percentiles|db\d|keyspace_|total_(commands|error)|connected_clients|redis_version)`)
	timed := regexp.MustCompile(`(usec|usec_per_call|avg_ttl|p[\d.]+)=[\d.]+`)
	for name, want := range theirs {
		if counted.MatchString(name) && timed.ReplaceAllString(ours[name], "$1") != timed.ReplaceAllString(want, "$1") {
			t.Errorf("%s is %q, want %q", name, ours[name], want)
		}
	}
}

func TestMemoryFiguresFollowTheData(t *testing.T) {
	c := harness.RedRock(t).Client()
	const size = 1 << 20
	before := c.InfoInt("used_memory_dataset")
	c.Must("SET", "big", strings.Repeat("x", size))
	stats := c.Must("MEMORY", "STATS")
	if grown := c.InfoInt("used_memory_dataset") - before; grown < size || grown > 2*size || stats.Field("dataset.bytes").Int() < size {
		t.Errorf("the dataset grew by %d; MEMORY STATS: %v", grown, stats)
	}
	for _, step := range []string{"PING", "ROCKEVICT big"} {
		c.Run(step)
		if usage := c.Must("MEMORY", "USAGE", "big", "SAMPLES", "0").Int(); usage < size || usage > 2*size {
			t.Errorf("after %s, MEMORY USAGE is %d", step, usage)
		}
	}
	c.Expect("MEMORY PURGE", "OK")
	c.Expect("MEMORY MALLOC-STATS", `"index ...`)
	if reads := c.InfoInt("stat_key_rock"); reads != 0 {
		t.Errorf("MEMORY read the disk %d times", reads)
	}
}

func TestMemoryStatsHasTheFieldsOfRedis(t *testing.T) {
	p := startPair(t)
	p.agree("SET", "a", "b")
	names := func(c *harness.Client) (names []string) {
		for field := range slices.Chunk(c.Must("MEMORY", "STATS").Elems, 2) {
			names = append(names, field[0].Text+string(field[1].Type))
		}
		return names
	}
	if got, want := names(p.ours), names(p.oracle); !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestMemoryDoctorSeesKeysNearTheLimit(t *testing.T) {
	c := harness.RedRock(t, "--maxrockmem", "4mb").Client()
	c.Expect("MEMORY DOCTOR", `"No problem found...`)
	c.Must("DEBUG", "POPULATE", "20000", strings.Repeat("k", 200))
	c.Expect("MEMORY DOCTOR", `"...Keys alone take ... Raise maxrockmem to ...`)
}
