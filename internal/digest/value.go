package digest

import (
	"maps"
	"slices"

	"redrock/internal/number"
	"redrock/internal/value"
)

// typeNumbers are those of Redis's objects.
var typeNumbers = [...]int{
	value.TypeString: 0, value.TypeList: 1, value.TypeSet: 2, value.TypeZSet: 3, value.TypeHash: 4, value.TypeStream: 6,
}

// Dataset gathers the digest of all keys, in any order.
type Dataset struct {
	databases map[int]Sum
}

// Add includes a key. Only whether it expires counts, not when.
func (d *Dataset) Add(db int, key []byte, v *value.Value, expires bool, parts value.PartSource) error {
	var entry Sum
	entry.Mix(key)
	err := entry.AddValue(v, expires, parts)
	if d.databases == nil {
		d.databases = map[int]Sum{}
	}
	keys := d.databases[db]
	keys.Xor(entry[:])
	d.databases[db] = keys
	return err
}

// Sum returns the digest of the keys added so far.
func (d *Dataset) Sum() (sum Sum) {
	for _, db := range slices.Sorted(maps.Keys(d.databases)) {
		sum.mixNumber(db)
		sum.merge(d.databases[db])
	}
	return sum
}

// AddValue adds the type and content of a value, whatever its encoding.
func (s *Sum) AddValue(v *value.Value, expires bool, parts value.PartSource) (err error) {
	s.mixNumber(typeNumbers[v.Type])
	switch v.Type {
	case value.TypeList:
		err = s.addList(v, parts)
	case value.TypeSet:
		s.addSet(v)
	case value.TypeZSet:
		s.addZSet(v)
	case value.TypeHash:
		err = s.addHash(v, parts)
	case value.TypeStream:
		err = s.addStream(v, parts)
	default:
		s.Mix(v.Bytes)
	}
	if expires {
		s.Xor([]byte("!!expire!!"))
	}
	return err
}

func (s *Sum) addList(v *value.Value, parts value.PartSource) error {
	var spelling value.Spelling
	return value.WalkList(v, parts, 0, v.Len(), func(node value.ListNode) error {
		for element := range node.Elements {
			s.Mix(spelling.Of(element))
		}
		return nil
	})
}

func (s *Sum) addSet(v *value.Value) {
	var spelling value.Spelling
	for member := range value.AsSet(v, nil).Members {
		s.Xor(spelling.Of(member))
	}
}

func (s *Sum) addZSet(v *value.Value) {
	var score []byte
	for c := value.AsZSet(v, nil).Walk(0, v.Len(), false); c.Next(); {
		score = number.AppendFloat(score[:0], c.Score())
		s.XorPair(c.Member(), score)
	}
}

func (s *Sum) addHash(v *value.Value, parts value.PartSource) error {
	return value.AsHash(v, nil).Walk(parts, func(field, text []byte) error {
		s.XorPair(field, text)
		return nil
	})
}

// addStream covers the entries alone: consumer groups are no part of a digest.
func (s *Sum) addStream(v *value.Value, parts value.PartSource) error {
	var (
		spelling value.Spelling
		id       []byte
	)
	return value.AsStream(v).Walk(parts, value.WholeStream, func(entry value.StreamEntry) error {
		id = entry.ID.AppendTo(id[:0])
		id[slices.Index(id, '-')] = '.'
		s.Mix(id)
		for range entry.Fields {
			field, text := entry.Next()
			s.Mix(spelling.Of(field))
			s.Mix(spelling.Of(text))
		}
		return nil
	})
}
