package admin_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// settingNames lists all of Redis's settings but those that the harness makes differ.
func (p pair) settingNames() []string {
	names := []string{"rdb-key-save-delay", "key-load-delay", "loading-process-events-interval-bytes", "use-exit-on-panic"}
	for setting := range slices.Chunk(p.oracle.Must("CONFIG", "GET", "*").Strings(), 2) {
		if setting[0] != "port" && setting[0] != "dir" {
			names = append(names, setting[0])
		}
	}
	return names
}

func TestSettingsHaveRedisNamesAndDefaults(t *testing.T) {
	p := startPair(t)
	ours, theirs := p.ours.Must("CONFIG", "GET", "*"), p.oracle.Must("CONFIG", "GET", "*")
	for _, name := range p.settingNames() {
		p.agree("CONFIG", "GET", name)
		if !ours.Field(name).Equal(theirs.Field(name)) {
			t.Errorf("CONFIG GET * has %s = %v, want %v", name, ours.Field(name), theirs.Field(name))
		}
	}
}

// Each value is tried inside a CONFIG SET that then fails on hz, so that it is
// parsed but never applied: the error tells which of the two was refused, and why.
func TestSettingsRefuseWhatRedisRefuses(t *testing.T) {
	p := startPair(t)
	values := []string{
		"", "x", "yes", "NO", "0", "1", "-1", "-2", "01", "+1", "11", "100", "101", "1001", "1023", "65536", "1kb", "1MB", "1 1", "1 2 3",
		"1.5", "50%", "101%", "2147483648", "-2147483649", "4294967296", "9223372036854775807", "9223372036854775808", "{x}",
	}
	acceptedHereOnly := []string{"save 0", "activedefrag yes", "maxmemory-clients 9223372036854775808"}
	for _, name := range p.settingNames() {
		for _, value := range values {
			if !slices.Contains(acceptedHereOnly, name+" "+value) {
				p.agree("CONFIG", "SET", name, value, "hz", "never")
			}
		}
		p.agree("CONFIG", "GET", name)
	}
}

func TestConfigAnswersAsRedisDoes(t *testing.T) {
	for _, protocol := range []string{"2", "3"} {
		p := startPair(t, "--enable-protected-configs", "local")
		p.hello(protocol)
		p.agreeOn(`
			CONFIG
			CONFIG NOPE
			CONFIG GET
			CONFIG GET nope
			CONFIG GET HZ hz H[z]
			CONFIG GET key-load-d*
			CONFIG GET slave-prio*
			CONFIG SET hz
			CONFIG SET hz 1 timeout
			CONFIG SET nope 1
			CONFIG SET hz 1 HZ 2
			CONFIG SET DAEMONIZE no
			CONFIG SET hz 9999 lua-time-limit 7
			CONFIG GET hz
			CONFIG GET busy-reply-threshold
			CONFIG SET dbfilename a/b
			CONFIG SET dir /no/such
			CONFIG SET save "900 1 10 0"
			CONFIG GET save
			CONFIG SET notify-keyspace-events mEKx$gn
			CONFIG GET notify-keyspace-events
			CONFIG SET client-output-buffer-limit "replica 1mb 2k 3 normal 1g 0 0"
			CONFIG GET client-output-buffer-limit
			CONFIG SET client-output-buffer-limit "master 1 1 1"
			CONFIG SET client-output-buffer-limit "normal 1 x 1"
			CONFIG SET latency-tracking-info-percentiles "0.0 99.99999999 50.50"
			CONFIG GET latency-tracking-info-percentiles
			CONFIG SET shutdown-on-sigint "force default now"
			CONFIG GET shutdown-on-sigint
			CONFIG SET shutdown-on-sigint "save nosave"
			CONFIG SET maxmemory-clients 10% repl-backlog-size 1
			CONFIG GET maxmemory-clients
			CONFIG GET repl-backlog-size
			CONFIG REWRITE
			CONFIG RESETSTAT
			CONFIG RESETSTAT now`)
	}
}

func TestRewrittenSettingsSurviveARestart(t *testing.T) {
	file := filepath.Join(t.TempDir(), "redrock.conf")
	if err := os.WriteFile(file, []byte("# mine\nhz 20\nrename-command ECHO say\nrename-command KEYS \"\"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	server := harness.RedRock(t, file)
	c := server.Client()
	c.Must("CONFIG", "SET", "maxrockmem", "64mb", "hz", "30", "masterauth", "a b\n\"c")
	c.Expect("CONFIG REWRITE", "OK")
	c.Expect("DEBUG CONFIG-REWRITE-FORCE-ALL", "OK")
	server.Restart()

	c = server.Client()
	c.Expect("CONFIG GET maxrockmem hz masterauth", `["maxrockmem", "67108864", "hz", "30", "masterauth", "a b\n\"c"]`)
	c.Expect("SAY hi", `"hi"`)
	c.Expect("ECHO hi", "(error) ERR unknown command...")
	c.Expect("KEYS *", "(error) ERR unknown command...")
}

func TestCheckConfig(t *testing.T) {
	binary, err := harness.KindRedRock.Binary()
	if err != nil {
		t.Fatal(err)
	}
	check := func(content string) (string, error) {
		cmd := exec.Command(binary, "--check-config", "-")
		cmd.Stdin = strings.NewReader(content)
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	if output, err := check("port 6379\nrequirepass secret\nMAXROCKMEM 2048mb"); err != nil ||
		!strings.HasSuffix(output, "defaults:\nrequirepass (redacted)\nmaxrockmem 2gb\n") {
		t.Errorf("a good file: %v\n%s", err, output)
	}
	if output, err := check("\nmaxrokmem 2gb"); err == nil || !strings.Contains(output, "stdin:2: unknown setting") {
		t.Errorf("a bad file: %v\n%s", err, output)
	}
}

func TestOOMScoreFollowsItsSettings(t *testing.T) {
	server := harness.RedRock(t, "--oom-score-adj", "absolute", "--oom-score-adj-values", "990", "0", "0")
	expect := func(want string) {
		t.Helper()
		if got, err := os.ReadFile(fmt.Sprintf("/proc/%d/oom_score_adj", server.Pid())); err != nil || string(got) != want {
			t.Errorf("score = %q, %v; want %q", got, err, want)
		}
	}
	expect("990\n")
	server.Client().Must("CONFIG", "SET", "oom-score-adj-values", "2000 0 0")
	expect("1000\n")
}
