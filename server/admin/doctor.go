package admin

import (
	"fmt"
	"strings"
	"time"

	"redrock/evict"
	"redrock/internal/resp"
	"redrock/server/engine"
)

// symptoms are the figures that MEMORY DOCTOR goes by. Sizes are in bytes, and
// counts are since the last CONFIG RESETSTAT.
type symptoms struct {
	limit, used, keys, buffers int64
	rss, processLimit          int64
	visits, coldVisits         int64
	inPlaceReads, readErrors   int64
	heldBack                   time.Duration
	diskLive, diskDead         int64
	diskLimit                  int64
	diskFree                   int64 // negative: unknown
	writeError                 error
}

func memoryDoctor(c *Call) error {
	e, tier, stats := c.Engine, c.Engine.Tier, &c.Engine.Tier.Stats
	s := symptoms{
		limit: tier.Settings().Limit, used: tier.Used(), keys: e.Keyspace.FixedBytes(),
		buffers: resp.BufferBytes() + tier.Charged(evict.ForReplication),
		rss:     evict.ProcessMemory(), processLimit: e.ProcessLimit(),
		visits: stats.KeyVisits + stats.FieldVisits, coldVisits: stats.KeyDiskVisits + stats.FieldDisk,
		inPlaceReads: stats.InPlaceReads, readErrors: stats.ReadErrors, heldBack: stats.HeldBack,
		diskLimit: e.Config.MaxRockDisk, diskFree: -1, writeError: tier.WriteError(),
	}
	if e.Config.MaxMemory > 0 {
		s.limit = min(s.limit, e.Config.MaxMemory)
	}
	s.diskLive, s.diskDead = tier.DiskUse()
	if free, err := tier.Store().FreeSpace(); err == nil {
		s.diskFree = free
	}
	return replyText(c, s.report(limitSetting(e)))
}

// limitSetting names the setting that bounds the values in memory.
func limitSetting(e *engine.Engine) string {
	if limit := e.Config.MaxMemory; limit > 0 && limit < e.Tier.Settings().Limit {
		return "maxmemory"
	}
	return "maxrockmem"
}

// findings is a list of problems, each with its remedy.
type findings []string

func (f *findings) add(found bool, text string) {
	if found {
		*f = append(*f, text)
	}
}

func (f *findings) String() string { return " * " + strings.Join(*f, "\n\n * ") + "\n" }

func (s symptoms) report(setting string) string {
	size := engine.HumanBytes
	summary := fmt.Sprintf("%s of memory is in use, of the %s that %s allows, and %s of values are on disk.\n",
		size(s.used), size(s.limit), setting, size(s.diskLive))
	var found findings
	s.examineMemory(&found, setting)
	s.examineDisk(&found)
	if len(found) == 0 {
		return "No problem found. " + summary
	}
	return summary + "\n" + found.String()
}

// enoughVisits is how many lookups make their share of cold reads mean something.
const enoughVisits = 1000

func (s symptoms) examineMemory(found *findings, setting string) {
	size := engine.HumanBytes
	found.add(ratio(s.keys, s.limit) >= 0.8, fmt.Sprintf(
		"Keys alone take %s, %.0f%% of the limit. Keys never go to disk, so little or no room is left for values. "+
			"Raise %s to %s or more, or keep fewer or shorter keys.",
		size(s.keys), 100*ratio(s.keys, s.limit), setting, megabytes(2*s.keys)))
	found.add(s.visits >= enoughVisits && ratio(s.coldVisits, s.visits) >= 0.2, fmt.Sprintf(
		"%.0f%% of lookups had to read the disk: the values in use do not fit in memory. Raise %s. If some keys are "+
			"much more popular than others, an LFU maxmemory-policy keeps those in memory.",
		100*ratio(s.coldVisits, s.visits), setting))
	found.add(s.heldBack >= time.Second, fmt.Sprintf(
		"Writers were held back for %s in all, because data came faster than the disk took it. Raise %s to absorb "+
			"bursts, raise rock-memory, or put rocksdb_folder on a faster disk.",
		s.heldBack.Round(100*time.Millisecond), setting))
	found.add(ratio(s.buffers, s.limit) >= 0.25, fmt.Sprintf(
		"Client and replication buffers take %s, which pushes values to disk. Find the slow readers with CLIENT LIST, "+
			"and set client-output-buffer-limit or maxmemory-clients, or lower repl-backlog-size.", size(s.buffers)))
	found.add(s.processLimit > 0 && ratio(s.rss, s.processLimit) >= 0.9, fmt.Sprintf(
		"The process takes %s, and writes are refused above %s. Lower %s or raise maxrockpsmem.",
		size(s.rss), size(s.processLimit), setting))
	found.add(s.inPlaceReads >= enoughVisits, fmt.Sprintf(
		"%d disk reads held up every client, because their keys were not known ahead. Declare a script's keys in "+
			"KEYS, and avoid SORT with BY or GET on cold data.", s.inPlaceReads))
}

func (s symptoms) examineDisk(found *findings) {
	const lowSpace, muchDead = 256 << 20, 256 << 20
	size := engine.HumanBytes
	found.add(s.writeError != nil, fmt.Sprintf(
		"Values cannot go to disk: %v. Writes are refused once memory is full. Free space under rocksdb_folder, or "+
			"delete keys.", s.writeError))
	found.add(s.diskFree >= 0 && s.diskFree < max(lowSpace, s.diskLive/10), fmt.Sprintf(
		"The disk is filling up: %s is free. Free some space, move rocksdb_folder, or set maxrockdisk with a "+
			"maxmemory-policy that deletes keys.", size(s.diskFree)))
	found.add(s.diskLimit > 0 && ratio(s.diskLive, s.diskLimit) >= 0.9, fmt.Sprintf(
		"The disk is filling up: values take %s of the %s that maxrockdisk allows. At that size maxmemory-policy "+
			"deletes keys or refuses writes. Raise maxrockdisk.", size(s.diskLive), size(s.diskLimit)))
	found.add(s.diskDead > max(muchDead, s.diskLive), fmt.Sprintf(
		"%s of disk holds values that were deleted or replaced. PURGEROCKSDB reclaims it now.", size(s.diskDead)))
	found.add(s.readErrors > 0, fmt.Sprintf(
		"%d disk reads failed, and their commands got errors. Check the log and the device under rocksdb_folder.", s.readErrors))
}

// megabytes spells a size, rounded up, as a setting takes it.
func megabytes(bytes int64) string { return fmt.Sprintf("%dmb", (bytes+1<<20-1)>>20) }
