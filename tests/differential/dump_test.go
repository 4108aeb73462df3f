package differential

import (
	"testing"

	"redrock/tests/harness"
)

// restoreAll copies every key of database 0 from one server into database 2 of
// the other, which holds the same data, and expects the copies to be equal.
func restoreAll(t *testing.T, from, to *harness.Client) {
	t.Helper()
	for _, key := range from.Must("KEYS", "*").Strings() {
		from.Must("PERSIST", key)
		want := from.Must("DEBUG", "DIGEST-VALUE", key)
		got := to.Pipeline([][]string{
			{"PERSIST", key}, {"SELECT", "2"}, {"RESTORE", key, "0", from.Must("DUMP", key).Text, "REPLACE"}, {"DEBUG", "DIGEST-VALUE", key}, {"SELECT", "0"},
		})[3]
		if !got.Equal(want) {
			t.Errorf("the %v at %q changed on its way through DUMP and RESTORE", from.Must("TYPE", key), key)
		}
	}
}

func TestDumpPayloadsExchangeWithRedis(t *testing.T) {
	for name, flags := range map[string][2][]string{
		"hot":           {nil, nil},
		"cold and tiny": {append(TinyFlags(harness.KindRedRock), "--rock-evict-always", "yes"), TinyFlags(harness.KindRedis)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := Run{Ours: harness.RedRock(t, flags[0]...), Theirs: harness.Redis(t, flags[1]...), Commands: 100}
			ours, theirs := run.Ours.Client(), run.Theirs.Client()
			for _, seed := range seeds(t) {
				for step := range uint64(10) {
					run.Seed = seed + step
					run.Check(t)
					restoreAll(t, ours, theirs)
					restoreAll(t, theirs, ours)
				}
			}
		})
	}
}
