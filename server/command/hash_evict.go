package command

import (
	"redrock/internal/value"
	"redrock/server/engine"
)

// What ROCKEVICTHASH alone says of a field.
const (
	statusFieldCold = "ALREADY_FIELD_ROCK_VAL"
	statusNoField   = "NOT_FOUND_FIELD"
	statusNotParted = "CAN_NOT_EVICT_BECAUSE_NOT_IN_ROCK_HASH"
	statusWrongKind = "CAN_NOT_EVICT_FOR_WRONG_TYPE_OR_ENCODING"
)

func hashEvictCommands() []engine.Command {
	return []engine.Command{{
		Name: "rockevicthash", Arity: -3, Flags: readOnly | waitingCommand, ACL: engine.InHash, Keys: engine.Key(1, ro),
		Run: rockevicthash, Summary: "Moves the values of these fields of a big hash to disk.",
	}}
}

// evictableHash returns the parted hash under the first key, or else the status
// of all its fields. It reads no disk and is no use of the key.
func evictableHash(c *Call) (hash value.Hash, refusal string, err error) {
	switch entry := c.DB().Find(c.Engine.Keyspace.Key(c.Args[1])); {
	case !entry.Exists() || !c.Visible(entry):
		return hash, statusNoKey, nil
	case entry.Type() != value.TypeHash || entry.Encoding() != value.Hashtable:
		return hash, statusWrongKind, nil
	case entry.Cold():
		return hash, statusCold, nil
	default:
		stored := c.Engine.Keyspace.Value(entry)
		v := &stored
		if value.AsHash(v, c.Env()).Outgrown() || !v.Settled() {
			v, err = settleHash(c)
		}
		if hash = value.AsHash(v, c.Env()); v == nil || !hash.Parted() {
			refusal = statusNotParted
		}
		return hash, refusal, err
	}
}

// settleHash finishes a conversion at once, as only a part can be evicted.
func settleHash(c *Call) (*value.Value, error) {
	v, err := refitHash(c)
	for v != nil && !v.Settled() {
		v.Object.(value.Settler).Settle(v.Len())
	}
	return v, err
}

func rockevicthash(c *Call) error {
	if !c.CanWait() {
		return engine.ErrCannotWait
	}
	hash, refusal, err := evictableHash(c)
	if err != nil {
		return err
	}
	fields, _ := engine.CloneArgs(c.Args[2:])
	statuses, chosen := make([]string, len(fields)), map[value.PartRef]bool{}
	var parts []value.PartRef
	for i, field := range fields {
		if statuses[i] = refusal; refusal != "" {
			continue
		}
		switch e, found := hash.Find(field); {
		case !found:
			statuses[i] = statusNoField
		case e.Part == 0:
			statuses[i] = statusTiny
		case chosen[e.Part] || c.Env().Parts.Cold(e.Part):
			statuses[i] = statusFieldCold
		default:
			statuses[i], chosen[e.Part], parts = statusEvicted, true, append(parts, e.Part)
		}
	}
	c.Engine.Tier.EvictParts(parts, afterEviction(c, replyStatuses(fields, statuses)))
	return nil
}
