package command

import (
	"redrock/internal/value"
	"redrock/server/engine"
)

func listCommands() []engine.Command {
	const pushFlags = write | denyOOM | fast
	head, tail := value.Head, value.Tail
	reads, adds, removes := engine.Key(1, ro|accesses), engine.Key(1, rw|inserts), engine.Key(1, rw|deletes)
	return []engine.Command{
		{
			Name: "lpush", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(head), Run: push(head, true),
			Summary: "Adds elements at the head of a list.",
		},
		{
			Name: "rpush", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(tail), Run: push(tail, true),
			Summary: "Adds elements at the tail of a list.",
		},
		{
			Name: "lpushx", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(head), Run: push(head, false),
			Summary: "Is LPUSH for a list that must already exist.",
		},
		{
			Name: "rpushx", Arity: -3, Flags: pushFlags, Keys: adds, Needs: pushNeeds(tail), Run: push(tail, false),
			Summary: "Is RPUSH for a list that must already exist.",
		},
		{
			Name: "llen", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: lengthOf(value.TypeList),
			Summary: "Counts the elements of a list.",
		},
		{
			Name: "lindex", Arity: 3, Flags: readOnly, Keys: reads, Needs: listIndexNeeds, Run: lindex,
			Summary: "Returns the element at a position.",
		},
		{
			Name: "lset", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, rw|updates), Needs: listIndexNeeds, Run: lset,
			Summary: "Overwrites the element at a position.",
		},
		{
			Name: "lrange", Arity: 4, Flags: readOnly, Keys: reads, Needs: lrangeNeeds, Run: lrange,
			Summary: "Returns the elements between two positions.",
		},
		{
			Name: "ltrim", Arity: 4, Flags: write, Keys: removes, Needs: ltrimNeeds, Run: ltrim,
			Summary: "Keeps only the elements between two positions.",
		},
		{
			Name: "linsert", Arity: 5, Flags: write | denyOOM, Keys: adds, Needs: linsertNeeds, Run: linsert,
			Summary: "Adds an element next to the first that equals a pivot.",
		},
		{
			Name: "lrem", Arity: 4, Flags: write, Keys: removes, Needs: lremNeeds, Run: lrem,
			Summary: "Deletes some or all occurrences of an element.",
		},
		{
			Name: "lpos", Arity: -3, Flags: readOnly, Keys: reads, Needs: lposNeeds, Run: lpos,
			Summary: "Finds where an element occurs.",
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
			Summary: "Takes elements from the head of a list.",
		},
		{
			Name: "rpop", Arity: -2, Flags: write | fast, Keys: takes, Needs: listPopNeeds(tail), Run: listPop(tail),
			Summary: "Takes elements from the tail of a list.",
		},
		{
			Name: "lmpop", Arity: -4, Flags: write, Keys: engine.CountedKeys(1, rw|accesses|deletes), Needs: lmpopNeeds(1), Run: lmpop,
			Summary: "Takes elements from the first list that has any.",
		},
		{
			Name: "lmove", Arity: 5, Flags: write | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: lmove,
			Summary: "Moves an element from an end of one list to an end of another.",
		},
		{
			Name: "rpoplpush", Arity: 3, Flags: write | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: lmove,
			Summary: "Is LMOVE from the tail to the head.",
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
			Summary: "Waits for an element at the head of one of several lists, and takes it.",
		},
		{
			Name: "brpop", Arity: -3, Flags: waits, Keys: takes, Needs: blockingListPopNeeds(tail), Run: blockingListPop(tail),
			Summary: "Waits for an element at the tail of one of several lists, and takes it.",
		},
		{
			Name: "blmpop", Arity: -5, Flags: write | blocking, Keys: engine.CountedKeys(2, rw|accesses|deletes), Needs: lmpopNeeds(2), Run: blmpop,
			Summary: "Is LMPOP that waits for an element.",
		},
		{
			Name: "blmove", Arity: 6, Flags: waits | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: blockingListMove("LMOVE"),
			Summary: "Is LMOVE that waits for an element.",
		},
		{
			Name: "brpoplpush", Arity: 4, Flags: waits | denyOOM, Keys: moves, Needs: lmoveNeeds, Run: blockingListMove("RPOPLPUSH"),
			Summary: "Is RPOPLPUSH that waits for an element.",
		},
	}
}
