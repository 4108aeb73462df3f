package repl

import (
	"redrock/internal/keyspace"
	"redrock/server/engine"
)

// expiryChecks is how many keys one tick looks at.
const expiryChecks = 1000

type dbKey struct {
	db   int
	name string
}

// localExpiry is the expiring keys that clients have written to a writable
// replica. No master will delete them.
type localExpiry struct{ localKeys map[dbKey]struct{} }

func (n *Node) entry(key dbKey) keyspace.Entry {
	return n.e.Keyspace.DB(key.db).Find(n.e.Keyspace.Key([]byte(key.name)))
}

func (n *Node) modified(by *engine.Client, db int, name []byte) {
	if !n.e.Replica || by == nil || by.Trusted && len(n.localKeys) == 0 {
		return
	}
	key := dbKey{db, string(name)}
	if entry := n.entry(key); by.Trusted || !entry.Exists() || entry.Expiry() == keyspace.NoExpiry {
		delete(n.localKeys, key)
		return
	}
	if n.localKeys == nil {
		n.localKeys = map[dbKey]struct{}{}
	}
	n.localKeys[key] = struct{}{}
}

// expireLocalKeys relies on each walk of a map starting somewhere else.
func (n *Node) expireLocalKeys() {
	if n.e.Loading || n.e.NoActiveExpiry || n.e.Paused() != engine.NotPaused {
		return
	}
	checked := 0
	for key := range n.localKeys {
		if checked++; checked > expiryChecks {
			return
		}
		switch entry := n.entry(key); {
		case !entry.Exists() || entry.Expiry() == keyspace.NoExpiry:
			delete(n.localKeys, key)
		case entry.Expired(n.e.Now()):
			n.e.ExpireKey(key.db, []byte(key.name))
			delete(n.localKeys, key)
		}
	}
}
