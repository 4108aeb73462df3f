package persist

import (
	"time"

	"go.uber.org/zap"

	"redrock/server/engine"
)

// reportPeriod is how often a load tells the log how far it is.
const reportPeriod = 2 * time.Second

// loading is the progress of a load: of the RDB file, a log or a master's data.
type loading struct {
	active, async, atStart bool
	began, reported        time.Time
	total, done            int64
	usedMemory             int64 // of the server that wrote the data
	changes                int64 // the engine's count at the beginning
}

// StartLoading sets Engine.Loading, or LoadingAside if async, and shows progress
// towards a total of bytes, which is 0 if unknown.
func (p *RDB) StartLoading(total int64, async bool) {
	now := time.Now()
	p.loading = loading{active: true, async: async, began: now, reported: now, total: max(total, 0), changes: p.e.Changes()}
	p.e.Loading, p.e.LoadingAside = !async, async
}

// AddLoaded counts progress. Load calls it for the bytes that it reads.
func (p *RDB) AddLoaded(bytes int64) {
	l := &p.loading
	if l.done += bytes; l.active && time.Since(l.reported) >= reportPeriod {
		l.reported = time.Now()
		p.e.Log.Info("Still loading", zap.Int64("bytes", l.done), zap.Int64("of", l.total))
	}
}

// StopLoading ends what StartLoading began. Changes made by the load do not
// count towards the save rules.
func (p *RDB) StopLoading() {
	if p.loading.active && !p.loading.async {
		p.saved += p.e.Changes() - p.loading.changes
	}
	p.loading, p.e.Loading, p.e.LoadingAside = loading{}, false, false
}

// saving returns the snapshot that counts as a running save, or nil.
func (p *RDB) saving() *Snapshot {
	if p.running != nil {
		return p.running.snapshot
	}
	if p.walking != nil && p.walking.purpose == ForReplica {
		return p.walking
	}
	return nil
}

func (p *RDB) info(i *engine.Info) {
	i.Flag("loading", p.e.Loading)
	i.Flag("async_loading", p.loading.async)
	p.walkInfo(i)
	status, seconds := "ok", int64(-1)
	if p.failed {
		status = "err"
	}
	if s := p.saving(); s != nil {
		seconds = int64(time.Since(s.began) / time.Second)
	}
	i.Int("rdb_changes_since_last_save", p.unsaved())
	i.Flag("rdb_bgsave_in_progress", p.saving() != nil)
	i.Int("rdb_last_save_time", p.lastSave.Unix())
	i.Text("rdb_last_bgsave_status", status)
	i.Int("rdb_last_bgsave_time_sec", int64(p.lastTook/time.Second))
	i.Int("rdb_current_bgsave_time_sec", seconds)
	i.Int("rdb_saves", p.started)
	i.Int("rdb_last_cow_size", p.lastPeak)
	i.Int("rdb_last_load_keys_expired", p.lastLoad.Expired)
	i.Int("rdb_last_load_keys_loaded", p.lastLoad.Keys)
	if p.loading.active {
		p.loading.info(i)
	}
}

func (p *RDB) walkInfo(i *engine.Info) {
	var peak, written, total int64
	if s := p.walking; s != nil {
		peak, written, total = s.PeakBytes(), s.written.Load(), s.total
	}
	i.Int("current_cow_peak", peak)
	i.Int("current_cow_size", peak)
	i.Int("current_cow_size_age", 0)
	i.Float("current_fork_perc", percent(written, total))
	i.Int("current_save_keys_processed", written)
	i.Int("current_save_keys_total", total)
}

func (l *loading) info(i *engine.Info) {
	secondsLeft := int64(1)
	if l.done > 0 && l.total > 0 {
		secondsLeft = int64(time.Since(l.began).Seconds() * float64(max(l.total-l.done, 0)) / float64(l.done))
	}
	i.Int("loading_start_time", l.began.Unix())
	i.Int("loading_total_bytes", l.total)
	i.Int("loading_rdb_used_mem", l.usedMemory)
	i.Int("loading_loaded_bytes", l.done)
	i.Float("loading_loaded_perc", percent(l.done, l.total))
	i.Int("loading_eta_seconds", secondsLeft)
}

func percent(part, whole int64) float64 {
	if whole == 0 {
		return 0
	}
	return 100 * float64(part) / float64(whole)
}
