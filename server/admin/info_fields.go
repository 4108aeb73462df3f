package admin

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"hash/fnv"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"redrock/conf"
	"redrock/server/engine"
)

func installInfo(e *engine.Engine, memory memoryReport) {
	e.Register(engine.GroupServer, []engine.Command{{
		Name: "info", Arity: -1, Flags: anytime, ACL: engine.InDangerous, Run: info,
		Summary: "Reports the server's state and counters.",
	}})
	e.AddInfo("memory", memory.info)
	for name, fill := range map[string]func(*engine.Engine, *engine.Info){
		"server":       newProcess().info,
		"clients":      clientsInfo,
		"stats":        statsInfo,
		"cpu":          cpuInfo,
		"commandstats": commandStatsInfo,
		"errorstats":   errorStatsInfo,
		"latencystats": latencyStatsInfo,
		"cluster":      func(e *engine.Engine, info *engine.Info) { info.Flag("cluster_enabled", e.Config.ClusterEnabled) },
		"keyspace":     keyspaceInfo,
	} {
		e.AddInfo(name, func(info *engine.Info) { fill(e, info) })
	}
	watchOverLimit(e)
}

// process is what does not change while the server runs.
type process struct {
	runID, system, executable string
}

func newProcess() process {
	var id [20]byte
	_, _ = rand.Read(id[:]) // it never fails
	p := process{runID: hex.EncodeToString(id[:]), system: runtime.GOOS, executable: os.Args[0]}
	if path, err := os.Executable(); err == nil {
		p.executable = path
	}
	if name := new(unix.Utsname); unix.Uname(name) == nil {
		text := unix.ByteSliceToString
		p.system = text(name.Sysname[:]) + " " + text(name.Release[:]) + " " + text(name.Machine[:])
	}
	return p
}

// lruClock is a time as Redis's 24-bit clock shows it.
func lruClock(at time.Time) int64 { return at.Unix() & (1<<24 - 1) }

func (p process) info(e *engine.Engine, info *engine.Info) {
	now, s := time.Now(), &e.Config.Settings
	uptime := int64(now.Sub(e.Started) / time.Second)
	build := fnv.New64a()
	build.Write([]byte(e.Version + runtime.Version()))
	mode, port := "standalone", s.Port
	if s.ClusterEnabled {
		mode = "cluster"
	}
	if port == 0 {
		port = s.TLSPort
	}
	info.Text("redis_version", engine.RedisVersion)
	info.Text("redrock_version", e.Version)
	info.Text("redis_build_id", strconv.FormatUint(build.Sum64(), 16))
	info.Text("redis_mode", mode)
	info.Text("os", p.system)
	info.Count("arch_bits", strconv.IntSize)
	info.Text("monotonic_clock", "POSIX clock_gettime")
	info.Text("multiplexing_api", "epoll")
	info.Text("go_version", runtime.Version())
	info.Count("process_id", os.Getpid())
	info.Text("process_supervised", string(s.Supervised))
	info.Text("run_id", p.runID)
	info.Count("tcp_port", port)
	info.Int("server_time_usec", now.UnixMicro())
	info.Int("uptime_in_seconds", uptime)
	info.Int("uptime_in_days", uptime/(24*60*60))
	info.Count("hz", s.Hz)
	info.Count("configured_hz", s.Hz)
	info.Int("lru_clock", lruClock(now))
	info.Text("executable", p.executable)
	info.Text("config_file", e.Config.File)
	info.Flag("io_threads_active", s.IOThreads > 1)
}

func clientsInfo(e *engine.Engine, info *engine.Info) {
	var connected, blocked, timed, input, output int
	for _, cl := range e.Clients() {
		input, output = max(input, cl.QueryMemory), max(output, cl.OutputBytes())
		if !cl.IsReplica {
			connected++
		}
		if cl.Blocked() {
			blocked++
		}
		if s := cl.Suspension(); s != nil && s.HasDeadline() {
			timed++
		}
	}
	info.Count("connected_clients", connected)
	info.Count("maxclients", e.Config.MaxClients)
	info.Count("client_recent_max_input_buffer", input)
	info.Count("client_recent_max_output_buffer", output)
	info.Count("blocked_clients", blocked)
	info.Count("clients_in_timeout_table", timed)
}

func statsInfo(e *engine.Engine, info *engine.Info) {
	s := &e.Stats
	commands, bytesIn, bytesOut := s.Rates()
	info.Int("total_connections_received", s.Connections)
	info.Int("total_commands_processed", s.Commands)
	info.Int("instantaneous_ops_per_sec", int64(commands))
	info.Int("total_net_input_bytes", s.BytesIn.Load())
	info.Int("total_net_output_bytes", s.BytesOut.Load())
	info.Float("instantaneous_input_kbps", bytesIn/1024)
	info.Float("instantaneous_output_kbps", bytesOut/1024)
	info.Int("rejected_connections", s.RejectedConnections)
	info.Int("expired_keys", s.ExpiredKeys)
	info.Float("expired_stale_perc", s.ExpiredStale*100)
	info.Int("expired_time_cap_reached_count", s.ExpiryTimeCaps)
	info.Int("expire_cycle_cpu_milliseconds", s.ExpiryTime.Milliseconds())
	info.Int("evicted_keys", s.EvictedKeys)
	info.Int("keyspace_hits", s.KeyspaceHits)
	info.Int("keyspace_misses", s.KeyspaceMisses)
	info.Int("total_error_replies", s.ErrorReplies)
	info.Int("total_reads_processed", s.Reads.Load())
	info.Int("total_writes_processed", s.Writes.Load())
	info.Int("client_query_buffer_limit_disconnections", s.QueryLimitKills)
	info.Int("client_output_buffer_limit_disconnections", s.OutputLimitKills)
}

// watchOverLimit times, to within a tick, how long used memory is above maxmemory.
func watchOverLimit(e *engine.Engine) {
	var total, current, last int64 // milliseconds
	e.Hooks.Tick = append(e.Hooks.Tick, func() {
		elapsed := e.Now() - last
		if limit := e.Config.MaxMemory; last > 0 && limit > 0 && e.Tier.Used() > limit {
			total, current = total+elapsed, current+elapsed
		} else {
			current = 0
		}
		last = e.Now()
	})
	e.Hooks.ResetStats = append(e.Hooks.ResetStats, func() { total, current = 0, 0 })
	e.AddInfo("stats", func(info *engine.Info) {
		info.Int("total_eviction_exceeded_time", total)
		info.Int("current_eviction_exceeded_time", current)
	})
}

// cpuInfo gives the whole process as the main thread: commands run on any thread.
func cpuInfo(_ *engine.Engine, info *engine.Info) {
	for _, part := range []struct {
		suffix string
		who    int
	}{{"", unix.RUSAGE_SELF}, {"_children", unix.RUSAGE_CHILDREN}, {"_main_thread", unix.RUSAGE_SELF}} {
		if usage := new(unix.Rusage); unix.Getrusage(part.who, usage) == nil {
			info.Text("used_cpu_sys"+part.suffix, fmt.Sprintf("%d.%06d", usage.Stime.Sec, usage.Stime.Usec))
			info.Text("used_cpu_user"+part.suffix, fmt.Sprintf("%d.%06d", usage.Utime.Sec, usage.Utime.Usec))
		}
	}
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func commandStatsInfo(e *engine.Engine, info *engine.Info) {
	for _, cmd := range e.Commands.All {
		if s := &cmd.Stats; s.Calls+s.Rejected+s.Failed > 0 {
			info.Text("cmdstat_"+cmd.Name, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
				s.Calls, s.Time.Microseconds(), microseconds(s.Time)/float64(max(s.Calls, 1)), s.Rejected, s.Failed))
		}
	}
}

// Scripts make up error codes, which must not pass for INFO's own punctuation.
var infoPunctuation = strings.NewReplacer("#", "_", ":", "_", "\r", "_", "\n", "_")

func errorStatsInfo(e *engine.Engine, info *engine.Info) {
	for _, code := range slices.Sorted(maps.Keys(e.Stats.Errors)) {
		info.Text("errorstat_"+infoPunctuation.Replace(code), fmt.Sprintf("count=%d", e.Stats.Errors[code]))
	}
}

func latencyStatsInfo(e *engine.Engine, info *engine.Info) {
	if !e.Config.LatencyTracking {
		return
	}
	for _, cmd := range e.Commands.All {
		if cmd.Stats.Latency == nil {
			continue
		}
		var figures []string
		for _, p := range e.Config.LatencyTrackingInfoPercentiles {
			figures = append(figures, fmt.Sprintf("p%s=%.3f", conf.FormatPercentile(p), microseconds(cmd.Stats.Latency.Percentile(p))))
		}
		info.Text("latency_percentiles_usec_"+cmd.Name, strings.Join(figures, ","))
	}
}

func keyspaceInfo(e *engine.Engine, info *engine.Info) {
	for id, db := range e.Keyspace.DBs() {
		if db.Len() > 0 {
			info.Text("db"+strconv.Itoa(id), fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", db.Len(), db.Expiring(), e.AverageTTL(id)))
		}
	}
}
