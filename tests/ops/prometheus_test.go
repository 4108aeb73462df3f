//go:build soak

package ops_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// background runs a program until the test ends.
func background(t *testing.T, name string, args ...string) {
	cmd := exec.CommandContext(t.Context(), harness.Tool(t, name), args...)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), harness.Tool(t, "promtool"), args...)
	cmd.Stdin = strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, out)
	}
}

func dashboardQueries(t *testing.T, instance string) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	check(t, json.Unmarshal([]byte(contents(fromRoot("packaging/monitoring/dashboard.json"))), &dashboard))
	variables := strings.NewReplacer("$instance", instance, "$__rate_interval", "1m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	if len(queries) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	return queries
}

func TestPrometheusAnswersEveryDashboardQuery(t *testing.T) {
	t.Parallel()
	port, dir, rules := harness.FreePort(t), t.TempDir(), fromRoot("packaging/monitoring/alerts.yml")
	s := harness.RedRock(t, "--metrics-port", strconv.Itoa(port))
	c := s.Client()
	fill(c)
	promtool(t, get(metricsURL(port)), "check", "metrics")
	promtool(t, "", "check", "rules", rules)

	instance, address := fmt.Sprint("127.0.0.1:", port), fmt.Sprint("127.0.0.1:", harness.FreePort(t))
	config := filepath.Join(dir, "prometheus.yml")
	check(t, os.WriteFile(config, fmt.Appendf(nil, `
global: { scrape_interval: 1s, evaluation_interval: 1s }
rule_files: [%q]
scrape_configs: [{ job_name: redrock, static_configs: [{ targets: [%q] }] }]
`, rules, instance), 0o600))
	background(t, "prometheus", "--config.file", config, "--storage.tsdb.path", dir, "--web.listen-address", address)
	await := func(query string, meanwhile func()) {
		harness.Eventually(t, "data for "+query, func() bool {
			meanwhile()
			answer := get("http://" + address + "/api/v1/query?query=" + url.QueryEscape(query))
			return strings.Contains(answer, `"value":`) && !strings.Contains(answer, "NaN")
		})
	}
	for _, query := range dashboardQueries(t, instance) {
		await(query, func() { fill(c) })
	}
	c.Must("REPLICAOF", "127.0.0.1", strconv.Itoa(harness.FreePort(t)))
	await(`ALERTS{alertname="RedRockReplicaLinkDown"}`, func() {})
}

func TestRedisExporterCountsKeys(t *testing.T) {
	t.Parallel()
	s, port := harness.RedRock(t), harness.FreePort(t)
	c := s.Client()
	fill(c)
	c.Must("SELECT", "3")
	c.Must("SET", "brief", "x", "EX", "1000")
	background(t, "prometheus-redis-exporter", "-redis.addr", s.Addr(), "-web.listen-address", fmt.Sprint("127.0.0.1:", port))
	var page string
	harness.Eventually(t, "the exporter", func() bool {
		page = get(metricsURL(port))
		return page != ""
	})
	for _, line := range []string{`up 1`, `db_keys{db="db0"} 5`, `db_keys{db="db3"} 1`, `db_keys_expiring{db="db3"} 1`} {
		expectText(t, page, "...\nredis_"+line+"\n...")
	}
}
