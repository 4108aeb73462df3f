package repl

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"redrock/server/engine"
)

// stats are replication's figures since the last reset.
type stats struct {
	full, partial, partialRefused int64
	unexpectedErrors              int64
	sent, received                traffic
}

// traffic counts bytes: in total under the engine lock, and in aside without it.
type traffic struct {
	total int64
	aside atomic.Int64

	sampled, sampledAt int64
	kbps               float64
}

func (t *traffic) bytes() int64 { return t.total + t.aside.Load() }

// sample takes Unix milliseconds.
func (t *traffic) sample(now int64) {
	if elapsed := now - t.sampledAt; elapsed >= 1000 || elapsed < 0 {
		t.kbps = float64(t.bytes()-t.sampled) / 1024 * 1000 / float64(max(elapsed, 1000))
		t.sampled, t.sampledAt = t.bytes(), now
	}
}

func (t *traffic) reset() {
	t.total, t.sampled, t.kbps = 0, 0, 0
	t.aside.Store(0)
}

func (s *stats) sample(now int64) {
	s.sent.sample(now)
	s.received.sample(now)
}

func (s *stats) reset() {
	s.full, s.partial, s.partialRefused, s.unexpectedErrors = 0, 0, 0, 0
	s.sent.reset()
	s.received.reset()
}

func (n *Node) statsInfo(i *engine.Info) {
	s := &n.stats
	i.Int("total_net_repl_input_bytes", s.received.bytes())
	i.Int("total_net_repl_output_bytes", s.sent.bytes())
	i.Float("instantaneous_input_repl_kbps", s.received.kbps)
	i.Float("instantaneous_output_repl_kbps", s.sent.kbps)
	i.Int("sync_full", s.full)
	i.Int("sync_partial_ok", s.partial)
	i.Int("sync_partial_err", s.partialRefused)
	i.Count("slave_expires_tracked_keys", len(n.localKeys))
	i.Int("unexpected_error_replies", s.unexpectedErrors)
}

func (n *Node) memoryInfo(i *engine.Info) {
	var held int64
	if n.backlog != nil {
		held = min(n.backlog.memoryBytes(), n.e.Config.ReplBacklogSize)
	}
	i.Int("mem_replication_backlog", held)
}

// listPunctuation keeps an announced address from passing for more fields.
var listPunctuation = strings.NewReplacer(",", "_", "=", "_")

func (n *Node) info(i *engine.Info) {
	if n.e.Replica {
		i.Text("role", "slave")
		n.linkInfo(i)
	} else {
		i.Text("role", "master")
	}
	var lines []string
	for _, r := range n.replicas {
		if r.client.Closing() {
			continue
		}
		state, lag := [...]string{"wait_bgsave", "wait_bgsave", "send_bulk", "online", "online"}[r.state], int64(0)
		if r.online() {
			lag = n.secondsSince(r.heard)
		} else if n.transfer != nil && slices.Contains(n.transfer.replicas, r) {
			state = "wait_bgsave"
		}
		ip, port := r.address()
		lines = append(lines, fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d", listPunctuation.Replace(ip), port, state, r.acked, lag))
	}
	if i.Count("connected_slaves", len(lines)); n.demandsReplicas() {
		i.Count("min_slaves_good_slaves", n.goodReplicas())
	}
	for number, line := range lines {
		i.Text("slave"+strconv.Itoa(number), line)
	}
	i.Text("master_failover_state", n.failover.state.String())
	i.Text("master_replid", n.id)
	i.Text("master_replid2", n.formerID)
	i.Int("master_repl_offset", n.offset)
	i.Int("second_repl_offset", n.formerEnd)
	var firstByte, length, onDisk int64
	if b := n.backlog; b != nil {
		firstByte, length, onDisk = b.first+1, b.end-b.first, b.diskBytes()
	}
	i.Flag("repl_backlog_active", n.backlog != nil)
	i.Int("repl_backlog_size", n.e.Config.ReplBacklogSize)
	i.Int("repl_backlog_first_byte_offset", firstByte)
	i.Int("repl_backlog_histlen", length)
	i.Int("repl_backlog_disk_bytes", onDisk)
}

func (n *Node) linkInfo(i *engine.Info) {
	l, config := n.link, n.e.Config
	status, silence, read := "down", int64(-1), n.offset
	if n.linkUp() {
		status, silence = "up", n.secondsSince(l.heard.Load())
		read += l.unapplied.Len() + int64(l.client.QueryBytes)
	}
	i.Text("master_host", n.master.Host)
	i.Count("master_port", n.master.Port)
	i.Text("master_link_status", status)
	i.Int("master_last_io_seconds_ago", silence)
	i.Flag("master_sync_in_progress", n.linkState() == linkSyncing)
	i.Int("slave_read_repl_offset", read)
	i.Int("slave_repl_offset", n.offset)
	if n.linkState() == linkSyncing {
		l.syncInfo(i)
	}
	if !n.linkUp() {
		down := int64(-1)
		if n.downSince != 0 {
			down = n.secondsSince(n.downSince)
		}
		i.Int("master_link_down_since_seconds", down)
		i.Text("master_link_last_error", n.lastError)
	}
	var failedSyncs int64
	var pause time.Duration
	if l != nil {
		failedSyncs = l.failedSyncs
	}
	if l != nil && l.state == linkIdle {
		pause = max(time.Until(l.nextTry), 0)
	}
	i.Int("master_sync_failures", failedSyncs)
	i.Int("master_link_retry_in_seconds", int64(math.Ceil(pause.Seconds())))
	priority := config.ReplicaPriority
	if n.diverged() {
		priority = 0 // Sentinel never promotes such a replica
	}
	i.Count("slave_priority", priority)
	i.Flag("slave_read_only", config.ReplicaReadOnly)
	i.Flag("replica_announced", config.ReplicaAnnounced)
	i.Flag("replica_diverged", n.diverged())
	i.Int("master_failed_commands", n.failed)
	if i.Int("master_unknown_commands", n.unknown); n.diverged() {
		i.Text("master_last_failed_command", n.lastFailure)
	}
}

// syncInfo runs under the engine lock.
func (l *link) syncInfo(i *engine.Info) {
	size, read, percent := max(l.syncSize.Load(), 0), l.syncRead.Load(), 0.0
	if size > 0 {
		percent = 100 * float64(read) / float64(size)
	}
	i.Int("master_sync_total_bytes", size)
	i.Int("master_sync_read_bytes", read)
	i.Int("master_sync_left_bytes", size-read)
	i.Float("master_sync_perc", percent)
	i.Int("master_sync_last_io_seconds_ago", l.node.secondsSince(l.heard.Load()))
}
