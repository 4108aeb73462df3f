package engine

import (
	"redrock/evict"
	"redrock/internal/value"
)

const defaultPackedThreshold = 1 << 30

func (e *Engine) tierSettings() evict.Settings {
	s := &e.Config.Settings
	limit := s.MaxRockMem
	if limit == 0 {
		limit = e.limits.system.DefaultLimit()
	}
	return evict.Settings{Limit: limit, MaxMemory: s.MaxMemory, MaxDisk: s.MaxRockDisk, Samples: s.MaxMemorySamples}
}

// followSettings copies the settings to the layers that cannot see the
// configuration, now and whenever they change.
func (e *Engine) followSettings() {
	s := &e.Config.Settings
	apply := func() error {
		e.Env.Limits = value.Limits{
			HashMaxListpackEntries: s.HashMaxListpackEntries,
			HashMaxListpackValue:   int(s.HashMaxListpackValue),
			HashMaxRockEntries:     s.HashMaxRockEntries,
			SetMaxIntsetEntries:    s.SetMaxIntsetEntries,
			ZSetMaxListpackEntries: s.ZSetMaxListpackEntries,
			ZSetMaxListpackValue:   int(s.ZSetMaxListpackValue),
			ListMaxListpackSize:    s.ListMaxListpackSize,
			ListPackedThreshold:    e.Env.ListPackedThreshold,
			StreamNodeMaxBytes:     int(s.StreamNodeMaxBytes),
			StreamNodeMaxEntries:   s.StreamNodeMaxEntries,
			HLLSparseMaxBytes:      int(s.HLLSparseMaxBytes),
			PartEveryField:         s.RockEvictAlways,
		}
		e.Keyspace.Parts.PageSize = s.RockPageSize
		clock := &e.Keyspace.Clock
		clock.LFU, clock.LogFactor, clock.DecayMinutes = s.MaxMemoryPolicy.LFU(), s.LFULogFactor, s.LFUDecayTime
		e.limits.process = s.MaxRockPsMem
		if s.MaxRockPsMem == 0 {
			e.limits.process = e.limits.system.DefaultProcessLimit()
		}
		e.limits.active = s.MaxMemory > 0 || s.MaxRockDisk > 0 || e.limits.process > 0
		e.maxBulk.Store(s.ProtoMaxBulkLen)
		e.Tier.Configure(e.tierSettings())
		e.crowdedAt.Store(max(crowdedBytes, e.Tier.Settings().Limit/4))
		return nil
	}
	_ = apply() // it never fails
	e.Config.OnChange(apply,
		"hash-max-listpack-entries", "hash-max-listpack-value", "hash-max-rock-entries", "set-max-intset-entries",
		"zset-max-listpack-entries", "zset-max-listpack-value", "list-max-listpack-size", "stream-node-max-bytes",
		"stream-node-max-entries", "hll-sparse-max-bytes", "maxmemory", "maxmemory-policy", "maxmemory-samples",
		"lfu-log-factor", "lfu-decay-time", "maxrockmem", "maxrockpsmem", "maxrockdisk", "proto-max-bulk-len",
		"rock-evict-always", "rock-page-size")
}
