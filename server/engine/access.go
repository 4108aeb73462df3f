package engine

import (
	"math"

	"redrock/conf"
	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/value"
)

const keptSlots = 64

// A slot is a value that the present command has open.
type slot struct {
	value.Value
	key     keyspace.Key
	db      *keyspace.DB
	scratch []byte
	writing bool

	// The object that was last stored from here, and its size then.
	stored     value.Object
	storedSize int
}

func (e *Engine) openSlot(db *keyspace.DB, k keyspace.Key) *slot {
	if e.openSlots == len(e.slots) {
		e.slots = append(e.slots, new(slot))
	}
	s := e.slots[e.openSlots]
	e.openSlots++
	s.db, s.key, s.writing = db, k, false
	return s
}

// closeSlots ends a command's access to its values.
func (c *Call) closeSlots() {
	e := c.Engine
	for _, s := range e.slots[c.firstSlot:e.openSlots] {
		if s.writing && s.Object != nil {
			e.settle(s)
		}
		s.Value, s.key, s.stored = value.Value{}, keyspace.Key{}, nil
	}
	e.openSlots, e.writeSlots = c.firstSlot, e.writeSlots[:0]
	if len(e.slots) > keptSlots && c.firstSlot == 0 {
		e.slots = append([]*slot{}, e.slots[:keptSlots]...)
	}
}

// blameKey names, in the error for a part that cannot be read, the open value
// that has the part.
func (c *Call) blameKey() {
	e := c.Engine
	for _, s := range e.slots[c.firstSlot:e.openSlots] {
		if parted, ok := s.Object.(value.Parted); ok && evict.Unblamed(c.Err) {
			for ref := range parted.EachPart {
				if e.openSlots == c.firstSlot+1 || e.Keyspace.Parts.State(ref).At == e.Tier.Unreadable() {
					c.Err = evict.Blame(c.Err, s.key.Name, s.db.ID())
					break
				}
			}
		}
	}
}

// CloseValues ends the use of every value that the command has open, and makes
// room for those that were read in place. It is for a command that reads keys
// without number.
func (c *Call) CloseValues() {
	c.closeSlots()
	if e := c.Engine; e.roomMadeAt != e.Tier.Stats.InPlaceReads {
		e.roomMadeAt = e.Tier.Stats.InPlaceReads
		e.Tier.MakeRoom()
	}
}

// settle deals with an object that was opened for writing, whether or not a
// change was reported: it may have grown, been converted, or never been stored.
func (e *Engine) settle(s *slot) {
	if s.stored == s.Object && s.storedSize == s.Object.Size() {
		return
	}
	switch entry := s.db.Find(s.key); {
	case !entry.Exists():
		s.Release()
	case entry.Boxed() && e.Keyspace.Value(entry).Object == s.Object:
		e.Keyspace.Recount(entry)
	default:
		s.db.Adopt(s.key, &s.Value, entry.Expiry())
	}
}

func (c *Call) writeSlot(db *keyspace.DB, name []byte) *slot {
	for _, s := range c.Engine.writeSlots {
		if s.writing && s.db == db && string(s.key.Name) == string(name) {
			return s
		}
	}
	return nil
}

// dropSlot ends the writing of a value that is being replaced or deleted.
func (c *Call) dropSlot(db *keyspace.DB, name []byte) {
	if s := c.writeSlot(db, name); s != nil {
		if s.Object != nil {
			c.Engine.settle(s)
		}
		s.Value, s.writing = value.Value{}, false
	}
}

// find looks a key up, and expires it if it is due.
func (c *Call) find(db *keyspace.DB, k keyspace.Key, writing bool) keyspace.Entry {
	e := c.Engine
	if e.Config.RockEvictAlways {
		e.noteTouched(db, k.Name)
	}
	entry := db.Find(k)
	if entry.Exists() && entry.Expired(e.now) && e.expireIfAllowed(c.Client, db, k, writing) {
		return keyspace.Entry{}
	}
	return entry
}

// use counts a lookup as a use of the entry, and returns its earlier stamp.
func (c *Call) use(entry keyspace.Entry) (stamp uint32) {
	stamp = entry.Stamp()
	c.Engine.Tier.Stats.KeyVisits++
	if !c.quiet {
		entry.SetStamp(c.Engine.Keyspace.Clock.Touch(stamp))
	}
	return stamp
}

// findToRead is find that counts a hit or a miss.
func (c *Call) findToRead(db *keyspace.DB, k keyspace.Key) keyspace.Entry {
	entry := c.find(db, k, false)
	if entry.Exists() {
		c.Engine.Stats.KeyspaceHits++
	} else {
		c.Engine.Stats.KeyspaceMisses++
		c.Engine.Notify(db.ID(), k.Name, conf.EventKeyMiss, "keymiss")
	}
	return entry
}

// Quietly makes the call's lookups leave LRU and LFU state alone.
func (c *Call) Quietly() *Call {
	c.quiet = true
	return c
}

// Refcount is the count of references that Redis would have to a value. It shares
// the integers below 10,000, unless each key needs an LRU or LFU stamp of its own.
func (e *Engine) Refcount(v *value.Value) int {
	const longestShared = len("9999")
	stamped := e.Config.MaxMemory > 0 && (e.Config.MaxMemoryPolicy.LRU() || e.Config.MaxMemoryPolicy.LFU())
	if v.Encoding == value.Int && len(v.Bytes) <= longestShared && v.Bytes[0] != '-' && !stamped {
		return math.MaxInt32
	}
	return 1
}

// Inspect returns the value of an entry of the client's database, only to be read,
// and counts no use of it. The entry is invalid afterwards.
func (c *Call) Inspect(key []byte, entry keyspace.Entry) (value.Value, error) {
	ks := c.Engine.Keyspace
	if !entry.Cold() {
		return ks.Value(entry), nil
	}
	v, _, err := c.Engine.Tier.Fetch(c.DB(), ks.Key(key), entry, entry.Stamp(), false)
	return v, err
}

// Peek looks a key up for what its entry holds: type, encoding, expiry, length.
// It counts as a read and never touches the disk.
func (c *Call) Peek(key []byte) keyspace.Entry {
	entry := c.findToRead(c.DB(), c.Engine.Keyspace.Key(key))
	if entry.Exists() {
		c.use(entry)
	}
	return entry
}

// PeekToWrite is Peek, in any database, for a command that may go on to change
// the key. It counts no hit or miss.
func (c *Call) PeekToWrite(db int, key []byte) keyspace.Entry {
	ks := c.Engine.Keyspace
	entry := c.find(ks.DB(db), ks.Key(key), true)
	if entry.Exists() {
		c.use(entry)
	}
	return entry
}

// Len returns the length of a key's value, or 0. It never touches the disk.
func (c *Call) Len(key []byte, typ value.Type) (int, error) {
	entry := c.Peek(key)
	switch {
	case !entry.Exists():
		return 0, nil
	case entry.Type() != typ:
		return 0, ErrWrongType
	}
	return c.Engine.Keyspace.Len(entry), nil
}

// Read returns a key's value, which must not be changed, or nil if there is no
// such key. The type value.None accepts any. The value is valid until the key
// is changed or the command ends.
func (c *Call) Read(key []byte, typ value.Type) (*value.Value, error) {
	e, db := c.Engine, c.DB()
	k := e.Keyspace.Key(key)
	entry := c.findToRead(db, k)
	if !entry.Exists() {
		return nil, nil
	}
	stamp := c.use(entry)
	if entry.Type() != typ && typ != value.None {
		return nil, ErrWrongType
	}
	s := e.openSlot(db, k)
	if !entry.Cold() {
		s.Value = e.Keyspace.Value(entry)
		return &s.Value, nil
	}
	var err error
	if s.Value, _, err = e.Tier.Fetch(db, k, entry, stamp, false); err != nil {
		return nil, err
	}
	return &s.Value, nil
}

// Write returns a key's value to be changed, or nil if there is no such key. A
// change takes effect with Changed or Amended. Opening a key twice gives the
// same value. Its Bytes belong to it: they may be appended to, and must never
// be pointed at an argument or at another value.
func (c *Call) Write(key []byte, typ value.Type) (*value.Value, error) {
	e := c.Engine
	open := len(e.writeSlots)
	v, err := c.WriteOrNew(key, typ)
	if err != nil || v.Type != value.None {
		return v, err
	}
	if len(e.writeSlots) > open { // a pop may name thousands of missing keys
		e.writeSlots[open].key = keyspace.Key{} // or it would keep the request's memory
		e.writeSlots, e.openSlots = e.writeSlots[:open], e.openSlots-1
	}
	return nil, nil
}

// WriteOrNew is Write that gives a missing key a value of type None with empty
// Bytes, for the handler to initialise. The key is created by Changed.
func (c *Call) WriteOrNew(key []byte, typ value.Type) (*value.Value, error) {
	e, db := c.Engine, c.DB()
	if s := c.writeSlot(db, key); s != nil {
		if s.Type != typ && s.Type != value.None {
			return nil, ErrWrongType
		}
		return &s.Value, nil
	}
	k := e.Keyspace.Key(key)
	entry := c.find(db, k, true)
	if entry.Exists() {
		stamp := c.use(entry)
		if entry.Type() != typ {
			return nil, ErrWrongType
		}
		if entry.Cold() {
			var err error
			if _, entry, err = e.Tier.Fetch(db, k, entry, stamp, true); err != nil {
				return nil, err
			}
		}
	}
	s := e.openSlot(db, k)
	if s.scratch == nil {
		s.scratch = make([]byte, 0, keyspace.InlineMax)
	}
	s.Value, s.writing = value.Value{Bytes: s.scratch}, true
	if entry.Exists() {
		s.Value = db.Edit(k, entry, s.scratch)
	}
	e.writeSlots = append(e.writeSlots, s)
	return &s.Value, nil
}

type touchedKey struct {
	db   *keyspace.DB
	name []byte
}

func (e *Engine) noteTouched(db *keyspace.DB, name []byte) {
	if n := len(e.touched); n == 0 || e.touched[n-1].db != db || string(e.touched[n-1].name) != string(name) {
		e.touched = append(e.touched, touchedKey{db, append([]byte{}, name...)})
	}
}

// evictTouched carries out rock-evict-always.
func (e *Engine) evictTouched() {
	for _, t := range e.touched {
		e.Tier.EvictNow(t.db.Find(e.Keyspace.Key(t.name)))
	}
	e.touched = nil
	e.Tier.EvictPartsNow()
}
