package engine

import "slices"

// Flags say how a command behaves. They are Redis's, as COMMAND INFO names them.
type Flags uint32

// The flags, in the order of flagNames.
const (
	Write Flags = 1 << iota
	ReadOnly
	DenyOOM
	Admin
	PubSub
	NoScript
	Blocking
	Loading
	Stale
	SkipMonitor
	SkipSlowlog
	Asking
	Fast
	NoAuth
	NoMandatoryKeys
	NoAsyncLoading
	NoMulti
	MovableKeys // set by Register
	AllowBusy

	// The rest are not shown.

	// MayReplicate marks a command that is not a write and yet may propagate.
	MayReplicate
	// Protected marks a command that enable-debug-command guards.
	Protected
	// Immediate marks a command that MULTI does not queue.
	Immediate
	// Subscribed marks a command that a RESP2 subscriber may send.
	Subscribed
)

var flagNames = []string{
	"write", "readonly", "denyoom", "admin", "pubsub", "noscript", "blocking", "loading", "stale",
	"skip_monitor", "skip_slowlog", "asking", "fast", "no_auth", "no_mandatory_keys", "no_async_loading",
	"no_multi", "movablekeys", "allow_busy",
}

// Names lists the flags that COMMAND INFO shows.
func (f Flags) Names() []string { return namesOf(uint32(f), flagNames) }

func namesOf(bits uint32, all []string) (names []string) {
	for i, name := range all {
		if bits&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Categories is a set of ACL categories.
type Categories uint32

// The categories, in the order of CategoryNames.
const (
	InKeyspace Categories = 1 << iota
	InRead
	InWrite
	InSet
	InSortedSet
	InList
	InHash
	InString
	InBitmap
	InHyperLogLog
	InGeo
	InStream
	InPubSub
	InAdmin
	InFast
	InSlow
	InBlocking
	InDangerous
	InConnection
	InTransaction
	InScripting
)

// CategoryNames has the name of each category, by bit.
var CategoryNames = []string{
	"keyspace", "read", "write", "set", "sortedset", "list", "hash", "string", "bitmap", "hyperloglog", "geo",
	"stream", "pubsub", "admin", "fast", "slow", "blocking", "dangerous", "connection", "transaction", "scripting",
}

// Names lists the categories, without the @.
func (c Categories) Names() []string { return namesOf(uint32(c), CategoryNames) }

// Group is a family of commands, as COMMAND DOCS names it.
type Group string

// The groups.
const (
	GroupGeneric      Group = "generic"
	GroupString       Group = "string"
	GroupList         Group = "list"
	GroupSet          Group = "set"
	GroupSortedSet    Group = "sorted-set"
	GroupHash         Group = "hash"
	GroupPubSub       Group = "pubsub"
	GroupTransactions Group = "transactions"
	GroupConnection   Group = "connection"
	GroupServer       Group = "server"
	GroupScripting    Group = "scripting"
	GroupHyperLogLog  Group = "hyperloglog"
	GroupCluster      Group = "cluster"
	GroupGeo          Group = "geo"
	GroupStream       Group = "stream"
	GroupBitmap       Group = "bitmap"
)

// category is the ACL category that a group's commands have by default.
func (g Group) category() Categories {
	name := map[Group]string{
		GroupGeneric: "keyspace", GroupSortedSet: "sortedset", GroupTransactions: "transaction", GroupPubSub: "-",
	}[g]
	if name == "" {
		name = string(g)
	}
	if i := slices.Index(CategoryNames, name); i >= 0 {
		return 1 << i
	}
	return 0
}

// impliedBy returns the categories with those that follow from flags.
func (c Categories) impliedBy(f Flags) Categories {
	for _, rule := range []struct {
		applies bool
		adds    Categories
	}{
		{f&Write != 0, InWrite},
		{f&ReadOnly != 0 && c&InScripting == 0, InRead},
		{f&Admin != 0, InAdmin | InDangerous},
		{f&PubSub != 0, InPubSub},
		{f&Blocking != 0, InBlocking},
		{f&Fast != 0, InFast},
		{f&Fast == 0, InSlow},
	} {
		if rule.applies {
			c |= rule.adds
		}
	}
	return c
}
