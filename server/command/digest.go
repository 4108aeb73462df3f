package command

import (
	"redrock/evict"
	"redrock/internal/digest"
	"redrock/internal/keyspace"
	"redrock/rdb"
	"redrock/server/engine"
)

// Both commands see keys that have expired and are not yet removed, count as no
// use of them, and hold the engine lock while they read the disk.
func installDigest(e *engine.Engine) {
	e.RegisterDebug(
		engine.DebugCommand{Name: "digest", Arity: 2, Run: debugDigest, Summary: "Returns a fingerprint of all the data."},
		engine.DebugCommand{
			Name: "digest-value", Arity: -2, Run: debugDigestValue,
			Syntax: "[key [key ...]]", Summary: "Returns a fingerprint of each value.",
		},
	)
}

func debugDigest(c *Call) error {
	snapshot := c.Engine.Tier.StillSnapshot()
	defer snapshot.Close()
	var dataset digest.Dataset
	for {
		items, err := snapshot.Next()
		for i := 0; i < len(items) && err == nil; i++ {
			err = items[i].Blame(digestItem(&dataset, &items[i], snapshot))
		}
		if err != nil {
			return err
		}
		if len(items) == 0 {
			c.Reply.Status(dataset.Sum().String())
			return nil
		}
	}
}

func digestItem(dataset *digest.Dataset, item *evict.Item, snapshot *evict.Snapshot) (err error) {
	if item.Record != nil {
		if item.Value, err = rdb.ParseRecord(item.Record); err != nil {
			return err
		}
	}
	return dataset.Add(item.DB, item.Key, &item.Value, item.Expiry != keyspace.NoExpiry, snapshot)
}

func debugDigestValue(c *Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, key := range c.Args[2:] {
		sum, err := digestValue(c, key)
		if err != nil {
			return err
		}
		c.Reply.Status(sum.String())
	}
	return nil
}

func digestValue(c *Call, key []byte) (sum digest.Sum, err error) {
	ks := c.Engine.Keyspace
	c.CloseValues()
	entry := c.DB().Find(ks.Key(key))
	if !entry.Exists() {
		return sum, nil
	}
	expires := entry.Expiry() != keyspace.NoExpiry
	v, err := c.Inspect(key, entry)
	if err == nil {
		err = sum.AddValue(&v, expires, &ks.Parts)
	}
	return sum, err
}
