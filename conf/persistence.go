package conf

import "slices"

// persistenceFlags say how the data is kept. rocksdb_folder does too: it may be
// scratch space, where a durable store would not last.
var persistenceFlags = []string{"appendonly", "save", "nds", "dbfilename", "rocksdb_folder"}

// ManageVolume makes dir a volume that outlives the flags, as a container's
// does. NDS is then on unless the user has chosen otherwise, or wants maxmemory
// to delete keys, which it never does with NDS.
func (c *Config) ManageVolume() {
	c.Volume = true
	chosen := c.File != "" || c.fromStdin || c.Offline ||
		slices.ContainsFunc(persistenceFlags, func(name string) bool { return c.mustLookup(name).given })
	if cache := c.MaxMemory > 0 && c.MaxMemoryPolicy != NoEviction; !chosen && !cache {
		c.NDS = true
	}
}

// Persistence says in words how the data is kept.
func (c *Config) Persistence() string {
	switch {
	case c.NDS:
		return "the NDS store"
	case c.AppendOnly && !c.Offline:
		return "the append-only log"
	case len(c.Save) > 0 && !c.Offline:
		return "the RDB file"
	}
	return "none"
}
