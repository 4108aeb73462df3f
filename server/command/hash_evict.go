package command

import (
	"cmp"

	"redrock/internal/part"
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

// evictableHash returns the hash under the first key if it is ByField, or else the
// status of all its fields. It is no use of the key, and reads only to convert the hash.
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
		hash = value.AsHash(&stored, c.Env())
		switch {
		case hash.Outgrown(hash.Len()):
			v, err := refitHash(c, hash.Len())
			if hash = value.AsHash(cmp.Or(v, &noValue), c.Env()); !hash.ByField() {
				return hash, statusNotParted, err
			}
		case hash.ByField():
		case evictionStatus(c, entry) == statusCold:
			refusal = statusCold
		default:
			refusal = statusNotParted
		}
		return hash, refusal, nil
	}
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
	statuses, chosen := make([]string, len(fields)), map[part.Ref]bool{}
	var parts []part.Ref
	for i, field := range fields {
		if statuses[i] = refusal; refusal != "" {
			continue
		}
		switch e, found, err := hash.Find(field); {
		case err != nil:
			return err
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
