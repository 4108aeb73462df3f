package conf

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
)

func expectValue(t *testing.T, c *Config, name, want string) {
	t.Helper()
	if got, _ := c.Get(name); got != want {
		t.Errorf("%s = %q, want %q", name, got, want)
	}
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v, want one with %q", err, want)
	}
}

func mustSet(t *testing.T, c *Config, pairs ...Pair) {
	t.Helper()
	if err := c.Set(Caller{}, pairs...); err != nil {
		t.Fatal(err)
	}
}

func TestEveryDefaultParses(t *testing.T) {
	for _, s := range new(Settings).table() {
		if err := (&entry{kind: s.kind}).setText(s.fallback); err != nil {
			t.Errorf("%s: %v", s.names, err)
		}
	}
}

func TestOurSettings(t *testing.T) {
	for _, tt := range []struct{ name, value, want, refusal string }{
		{"maxrockmem", "2GB", "2147483648", ""},
		{"maxrockmem", "77m", "77000000", ""},
		{"maxrockmem", "-1", "0", "must be a memory value"},
		{"maxrockmem", "99999999999gb", "0", "must be between"},
		{"maxpsmem", "1mb", "1048576", ""},
		{"maxrockpsmem", "-5", "-5", ""},
		{"hash-max-rock-entries", "513", "513", ""},
		{"hash-max-rock-entries", "512", "0", "greater than hash-max-listpack-entries (512)"},
		{"statsd", "[::1]:8125:a.b", "[::1]:8125:a.b", ""},
		{"statsd", "localhost:8125:", "localhost:8125", ""},
		{"statsd", "localhost", "", "host:port"},
		{"statsd", "localhost:70000", "", "host:port"},
		{"statsd", "localhost:1:a|g\nb", "", "host:port"},
		{"save", "0", "", ""},
		{"nds", "yes", "no", "immutable"},
		{"nds", "no", "no", ""},
		{"notify-keyspace-events", "nKA", "AnK", ""},
		{"maxmemory", "18446744073709551615", "9223372036854775807", ""},
	} {
		c := Default()
		err := c.Set(Caller{}, Pair{tt.name, tt.value})
		if tt.refusal != "" {
			expectError(t, err, tt.refusal)
		} else if err != nil {
			t.Error(err)
		}
		expectValue(t, c, tt.name, tt.want)
	}
}

func TestSetIsAllOrNothing(t *testing.T) {
	c := Default()
	c.OnChange(func() error { t.Error("a subscriber heard of a failed Set"); return nil }, "hz", "save")
	expectError(t, c.Set(Caller{}, Pair{"hz", "50"}, Pair{"save", "1 1"}, Pair{"timeout", "soon"}), "'timeout'")
	if !maps.Equal(maps.Collect(c.All()), maps.Collect(Default().All())) {
		t.Error("a failed Set changed a setting")
	}
}

func TestSubscribersHearOnceOfRealChanges(t *testing.T) {
	c := Default()
	calls := 0
	c.OnChange(func() error { calls++; return nil }, "hz", "timeout", "tls-cert-file")
	mustSet(t, c, Pair{"hz", "10"}, Pair{"port", "1"})
	mustSet(t, c, Pair{"hz", "20"}, Pair{"timeout", "5"})
	// A certificate can be renewed under the same name.
	mustSet(t, c, Pair{"tls-cert-file", ""})
	if err := c.Update("hz", "30"); err != nil || calls != 2 || c.Hz != 30 {
		t.Errorf("err = %v, calls = %d, hz = %d", err, calls, c.Hz)
	}
}

func TestFailedApplyRollsBack(t *testing.T) {
	c := Default()
	var seen []int
	c.OnChange(func() error { seen = append(seen, c.Hz); return nil }, "hz")
	c.OnChange(func() error {
		if c.Port == 1 {
			return errors.New("port in use")
		}
		return nil
	}, "port")
	expectError(t, c.Set(Caller{}, Pair{"hz", "50"}, Pair{"port", "1"}), "argument 'port') - port in use")
	if c.Port != 6379 || !slices.Equal(seen, []int{50, 10}) {
		t.Errorf("port = %d, the subscriber saw hz %v", c.Port, seen)
	}
}

func TestSetDependsOnTheCaller(t *testing.T) {
	c := Default()
	c.EnableProtectedConfigs = AccessLocal
	expectError(t, c.Set(Caller{}, Pair{"dbfilename", "a"}), "can't set protected config")
	if err := c.Set(Caller{Local: true}, Pair{"dbfilename", "a"}); err != nil {
		t.Error(err)
	}
	if err := c.Set(Caller{Loading: true}, Pair{"appendonly", "yes"}); !errors.Is(err, ErrLoading) {
		t.Errorf("error = %v", err)
	}
}

func TestClientMemoryLimit(t *testing.T) {
	c := Default()
	mustSet(t, c, Pair{"maxmemory", "1000"}, Pair{"maxmemory-clients", "10%"})
	if got := c.ClientMemoryLimit(); got != 100 {
		t.Errorf("10%% of 1000 = %d", got)
	}
}
