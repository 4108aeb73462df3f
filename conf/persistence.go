package conf

import "slices"

// persistenceFlags say how the data is kept. rocksdb_folder does too: it may be
// scratch space, where a durable store would not last.
var persistenceFlags = []string{"appendonly", "save", "nds", "dbfilename", "rocksdb_folder"}

// ndsSave is the default of save with NDS, where a flush writes only what has changed.
const ndsSave = "1 1"

// followNDS changes the default of save, so that Rewrite adds no line for it.
func (c *Config) followNDS() {
	if save := c.mustLookup("save"); c.NDS && !save.given {
		save.fallback = ndsSave
		_ = save.setText(ndsSave) // it is valid
	}
}

// ManageVolume makes dir a volume that outlives the flags, as a container's
// does. NDS is then on unless the user has chosen otherwise, or wants maxmemory
// to delete keys, which it never does with NDS. With a config file that does not
// choose, a volume whose data is kept in another way goes on so.
func (c *Config) ManageVolume(keptWithoutNDS func(*Config) bool) {
	c.Volume = true
	chosen := c.Offline || slices.ContainsFunc(persistenceFlags, func(name string) bool { return c.mustLookup(name).given })
	cache := c.MaxMemory > 0 && c.MaxMemoryPolicy != NoEviction
	if hasFile := c.File != "" || c.fromStdin; chosen || cache || hasFile && keptWithoutNDS(c) {
		return
	}
	c.NDS = true
	c.followNDS()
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
