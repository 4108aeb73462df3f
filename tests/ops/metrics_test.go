package ops_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const gaugeNames = `FreeMem UsedMem Rss TotalKey TotalEvictKey TotalDiskKey TotalHash TotalHashField TotalDiskField
	KeyTotalVisits KeyDiskVisits FieldTotalVisits FieldDiskVisits KeySpaceHits KeySpaceMisses TotalReads TotalWrites
	ConnectedClients MaxClients BlockedClients RdbSaveSecs RdbCowBytes AofRewriteSecs AofCowBytes TotalReceivedConnections
	TotalProcessedCommands InstantOpsPerSecond LatestForkUsec EstimateRocksdbDiskSize EstimateRocksdbKeyNumber
	cmds.set.calls cmds.set.usecPerCall cmds.config_set.calls`

func fromRoot(path string) string { return filepath.Join(must(harness.Root()), path) }

// fill leaves five keys, four of them on disk, after one cold read.
func fill(c *harness.Client) {
	for i := range 5 {
		c.Must("SET", strconv.Itoa(i), strings.Repeat("v", 500))
	}
	c.Must("ROCKALL")
	c.Must("APPEND", "0", "!")
}

// get returns the body at a URL, or nothing if there is no answer.
func get(url string) string {
	response, err := http.Get(url)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	return string(must(io.ReadAll(response.Body)))
}

func metricsURL(port int) string { return fmt.Sprintf("http://127.0.0.1:%d/metrics", port) }

func TestStatsDReceivesEveryGauge(t *testing.T) {
	t.Parallel()
	listener := must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer listener.Close()
	c := harness.RedRock(t).Client()
	fill(c)
	c.Must("CONFIG", "SET", "statsd", listener.LocalAddr().String()+":shop.cache")
	form, got := regexp.MustCompile(`^shop\.cache\.([\w.]+):([0-9.]+)\|g\n$`), map[string]string{}
	for _, name := range strings.Fields(gaugeNames) {
		for tries := 0; got[name] == ""; tries++ {
			if tries == 10 {
				t.Fatalf("%s is not among %v", name, got)
			}
			for line := range strings.Lines(nextDatagram(t, listener)) {
				match := form.FindStringSubmatch(line)
				if match == nil {
					t.Fatalf("%q is not a gauge", line)
				}
				got[match[1]] = match[2]
			}
		}
	}
	for name, want := range map[string]string{"TotalKey": "5", "TotalDiskKey": "4", "KeyDiskVisits": "1", "cmds.set.calls": "5"} {
		expectText(t, name+":"+got[name], name+":"+want)
	}
}

func TestStatsDHostThatIsDownIsOnlyLogged(t *testing.T) {
	t.Parallel()
	host := must(net.ListenPacket("udp", "127.0.0.1:0"))
	s := harness.RedRock(t, "--statsd", host.LocalAddr().String())
	expectText(t, nextDatagram(t, host), "FreeMem:...")
	check(t, host.Close())
	s.AwaitLog("Cannot send to StatsD")
	s.Client().Expect("PING", "PONG")
	s.Stop()
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	first, second := harness.FreePort(t), harness.FreePort(t)
	s := harness.RedRock(t, "--metrics-port", strconv.Itoa(first), "--maxrockmem", "16mb")
	c := s.Client()
	fill(c)
	page := get(metricsURL(first))
	for _, line := range []string{
		`keys{db="0"} 5`, `values_on_disk 4`, `commands_total{command="set"} 5`, `memory_limit_bytes 1.6777216e+07`, `master 1`,
		`cold_read_seconds_count 1`, `cold_read_seconds_bucket{le="+Inf"} 1`, `rdb_last_save_ok 1`,
	} {
		expectText(t, page, "...\nredrock_"+line+"\n...")
	}

	c.Expect("CONFIG SET metrics-port "+s.PortText(), "(error) ERR CONFIG SET failed ...address already in use")
	expectText(t, get(metricsURL(first)), "...redrock_keys...")
	c.Must("CONFIG", "SET", "metrics-port", strconv.Itoa(second))
	expectText(t, get(metricsURL(second)), "...redrock_keys...")
	if conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", first)); err == nil {
		t.Error("the old port is still open", conn.Close())
	}
}

func TestMonitoringFilesAndMetricsAgree(t *testing.T) {
	t.Parallel()
	port := harness.FreePort(t)
	s := harness.RedRock(t, "--metrics-port", strconv.Itoa(port), "--replicaof", "127.0.0.1", strconv.Itoa(harness.FreePort(t)))
	s.Client().Must("PING")
	page, manual := get(metricsURL(port)), contents(fromRoot("docs/monitoring.md"))
	used := must(filepath.Glob(fromRoot("packaging/monitoring/*")))
	for _, file := range used {
		for _, name := range regexp.MustCompile(`redrock_\w+`).FindAllString(contents(file), -1) {
			if !strings.Contains(page, "\n"+name+" ") && !strings.Contains(page, "\n"+name+"{") {
				t.Errorf("%s uses %s, which the server lacks", file, name)
			}
		}
	}
	served := regexp.MustCompile(`# TYPE redrock_(\w+)`).FindAllStringSubmatch(page, -1)
	for _, match := range served {
		if !strings.Contains(manual, "`"+match[1]+"`") {
			t.Errorf("the manual lacks %s", match[1])
		}
	}
	if len(used) == 0 || len(served) < 20 {
		t.Errorf("%d files and %d metrics", len(used), len(served))
	}
}
