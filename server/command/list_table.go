package command

import (
	"redrock/internal/value"
	"redrock/server/engine"
)

func listCommands() []engine.Command {
	const pushFlags, pushSyntax = write | denyOOM | fast, "key element [element ...]"
	head, tail := value.Head, value.Tail
	reads, adds, removes := engine.Key(1, ro|accesses), engine.Key(1, rw|inserts), engine.Key(1, rw|deletes)
	return []engine.Command{
		{
			Name: "lpush", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(head), Run: push(head, true),
			Syntax: pushSyntax, Summary: "Adds elements at the head of a list.",
		},
		{
			Name: "rpush", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(tail), Run: push(tail, true),
			Syntax: pushSyntax, Summary: "Adds elements at the tail of a list.",
		},
		{
			Name: "lpushx", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(head), Run: push(head, false),
			Syntax: pushSyntax, Summary: "Is LPUSH for a list that must already exist.",
		},
		{
			Name: "rpushx", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(tail), Run: push(tail, false),
			Syntax: pushSyntax, Summary: "Is RPUSH for a list that must already exist.",
		},
		{
			Name: "llen", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: lengthOf(value.TypeList),
			Syntax: "key", Summary: "Counts the elements of a list.",
		},
		{
			Name: "lindex", Arity: 3, Flags: readOnly, Keys: reads, Needs: listIndexNeeds, Run: lindex,
			Syntax: "key index", Summary: "Returns the element at a position.",
		},
		{
			Name: "lset", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, rw|updates), Needs: listIndexNeeds, Run: lset,
			Syntax: "key index element", Summary: "Overwrites the element at a position.",
		},
		{
			Name: "lrange", Arity: 4, Flags: readOnly, Keys: reads, Needs: lrangeNeeds, Run: lrange,
			Syntax: "key start stop", Summary: "Returns the elements between two positions.",
		},
		{
			Name: "ltrim", Arity: 4, Flags: write, Keys: removes, Needs: ltrimNeeds, Run: ltrim,
			Syntax: "key start stop", Summary: "Keeps only the elements between two positions.",
		},
		{
			Name: "linsert", Arity: 5, Flags: write | denyOOM, Keys: adds, Needs: linsertNeeds, Run: linsert,
			Syntax: "key <BEFORE | AFTER> pivot element", Summary: "Adds an element next to the first that equals a pivot.",
		},
		{
			Name: "lrem", Arity: 4, Flags: write, Keys: removes, Needs: lremNeeds, Run: lrem,
			Syntax: "key count element", Summary: "Deletes some or all occurrences of an element.",
		},
		{
			Name: "lpos", Arity: -3, Flags: readOnly, Keys: reads, Needs: lposNeeds, Run: lpos,
			Syntax: "key element [RANK rank] [COUNT num-matches] [MAXLEN len]", Summary: "Finds where an element occurs.",
		},
	}
}

func listPopCommands() []engine.Command {
	head, tail := value.Head, value.Tail
	takes := engine.Key(1, rw|accesses|deletes)
	moves := takes.And(engine.Key(2, rw|inserts))
	return []engine.Command{
		{
			Name: "lpop", Arity: -2, Flags: write | fast, Keys: takes, Needs: listPopNeeds(head), Run: listPop(head),
			Syntax: "key [count]", Summary: "Takes elements from the head of a list.",
		},
		{
			Name: "rpop", Arity: -2, Flags: write | fast, Keys: takes, Needs: listPopNeeds(tail), Run: listPop(tail),
			Syntax: "key [count]", Summary: "Takes elements from the tail of a list.",
		},
		{
			Name: "lmpop", Arity: -4, Flags: write, Keys: engine.CountedKeys(1, rw|accesses|deletes), Needs: lmpopNeeds(1), Run: lmpop,
			Syntax: "numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", Summary: "Takes elements from the first list that has any.",
		},
		{
			Name: "lmove", Arity: 5, Flags: write | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: lmove,
			Syntax: "source destination <LEFT | RIGHT> <LEFT | RIGHT>", Summary: "Moves an element from an end of one list to an end of another.",
		},
		{
			Name: "rpoplpush", Arity: 3, Flags: write | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: lmove,
			Syntax: "source destination", Summary: "Is LMOVE from the tail to the head.",
		},
	}
}

func listBlockingCommands() []engine.Command {
	const waits = write | noScript | blocking
	head, tail := value.Head, value.Tail
	takes := engine.KeyRange(1, -2, 1, rw|accesses|deletes)
	moves := engine.Key(1, rw|accesses|deletes).And(engine.Key(2, rw|inserts))
	return []engine.Command{
		{
			Name: "blpop", Arity: -3, Flags: waits, Keys: takes, Needs: blockingListPopNeeds(head), Run: blockingListPop(head),
			Syntax: "key [key ...] timeout", Summary: "Waits for an element at the head of one of several lists, and takes it.",
		},
		{
			Name: "brpop", Arity: -3, Flags: waits, Keys: takes, Needs: blockingListPopNeeds(tail), Run: blockingListPop(tail),
			Syntax: "key [key ...] timeout", Summary: "Waits for an element at the tail of one of several lists, and takes it.",
		},
		{
			Name: "blmpop", Arity: -5, Flags: write | blocking, Keys: engine.CountedKeys(2, rw|accesses|deletes), Needs: lmpopNeeds(2), Run: blmpop,
			Syntax: "timeout numkeys key [key ...] <LEFT | RIGHT> [COUNT count]", Summary: "Is LMPOP that waits for an element.",
		},
		{
			Name: "blmove", Arity: 6, Flags: waits | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: blockingListMove("LMOVE"),
			Syntax: "source destination <LEFT | RIGHT> <LEFT | RIGHT> timeout", Summary: "Is LMOVE that waits for an element.",
		},
		{
			Name: "brpoplpush", Arity: 4, Flags: waits | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: blockingListMove("RPOPLPUSH"),
			Syntax: "source destination timeout", Summary: "Is RPOPLPUSH that waits for an element.",
		},
	}
}
