package metrics

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
)

const (
	statsdPeriod = time.Second
	// resolvePeriod is how long a host name is taken to keep its address.
	resolvePeriod = time.Minute
	// maxDatagram fits an Ethernet frame.
	maxDatagram = 1400
)

// gauges names the field of INFO behind each gauge.
var gauges = []struct{ name, field string }{
	{"FreeMem", "rock_free_memory"},
	{"UsedMem", "rock_used_memory"},
	{"Rss", "rock_rss"},
	{"TotalKey", "key_num"},
	{"TotalEvictKey", "evict_key_num"},
	{"TotalDiskKey", "key_in_disk_num"},
	{"TotalHash", "evict_hash_num"},
	{"TotalHashField", "evict_field_num"},
	{"TotalDiskField", "field_in_disk_num"},
	{"KeyTotalVisits", "stat_key_total"},
	{"KeyDiskVisits", "stat_key_rock"},
	{"FieldTotalVisits", "stat_field_total"},
	{"FieldDiskVisits", "stat_field_rock"},
	{"KeySpaceHits", "keyspace_hits"},
	{"KeySpaceMisses", "keyspace_misses"},
	{"TotalReads", "total_reads_processed"},
	{"TotalWrites", "total_writes_processed"},
	{"ConnectedClients", "connected_clients"},
	{"MaxClients", "maxclients"},
	{"BlockedClients", "blocked_clients"},
	{"RdbSaveSecs", "rdb_last_bgsave_time_sec"},
	{"RdbCowBytes", "rdb_last_cow_size"},
	{"AofRewriteSecs", "aof_last_rewrite_time_sec"},
	{"AofCowBytes", "aof_last_cow_size"},
	{"TotalReceivedConnections", "total_connections_received"},
	{"TotalProcessedCommands", "total_commands_processed"},
	{"InstantOpsPerSecond", "instantaneous_ops_per_sec"},
	{"LatestForkUsec", "latest_fork_usec"},
	{"EstimateRocksdbDiskSize", "estimate_rocksdb_disk_size"},
	{"EstimateRocksdbKeyNumber", "estimate_rocksdb_key_num"},
}

// startStatsD replaces the sender by one for the present setting.
func (m *Metrics) startStatsD() {
	m.stopStatsD()
	if target := m.e.Config.StatsD; target.Address != "" {
		var ctx context.Context
		ctx, m.stopStatsD = context.WithCancel(context.Background())
		go m.sendTo(ctx, target)
	}
}

func (m *Metrics) sendTo(ctx context.Context, target conf.StatsD) {
	ticks := time.NewTicker(statsdPeriod)
	defer ticks.Stop()
	for warned := false; ctx.Err() == nil; {
		if err := m.sendForAWhile(ctx, target, ticks.C); err != nil && !warned && ctx.Err() == nil {
			m.e.Log.Warn("Cannot send to StatsD, and will keep trying in silence", zap.Error(err))
			warned = true
		}
		select {
		case <-ctx.Done():
		case <-ticks.C:
		}
	}
}

func (m *Metrics) sendForAWhile(ctx context.Context, target conf.StatsD, ticks <-chan time.Time) error {
	conn, err := new(net.Dialer).DialContext(ctx, "udp", target.Address)
	if err != nil {
		return err
	}
	defer conn.Close()
	for until := time.Now().Add(resolvePeriod); ; {
		s := m.sample()
		if s == nil {
			return nil
		}
		for _, datagram := range s.datagrams(target.Prefix) {
			if _, err := conn.Write(datagram); err != nil {
				return err
			}
		}
		if time.Now().After(until) {
			return nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
	}
}

func (s *sample) datagrams(prefix string) [][]byte {
	if prefix != "" {
		prefix += "."
	}
	out := [][]byte{nil}
	add := func(name string, n float64) {
		// StatsD reads a number with a sign as a change, and INFO has -1 for "never".
		line := fmt.Sprintf("%s%s:%s|g\n", prefix, name, strconv.FormatFloat(max(n, 0), 'f', -1, 64))
		if len(out[len(out)-1])+len(line) > maxDatagram {
			out = append(out, nil)
		}
		out[len(out)-1] = append(out[len(out)-1], line...)
	}
	for _, g := range gauges {
		if n, ok := s.figure(g.field); ok {
			add(g.name, n)
		}
	}
	for _, c := range s.commands {
		name := "cmds." + strings.ReplaceAll(c.name, "|", "_")
		add(name+".calls", float64(c.Calls))
		add(name+".usecPerCall", float64(c.Time.Nanoseconds()/max(c.Calls, 1))/1e3)
	}
	return out
}
