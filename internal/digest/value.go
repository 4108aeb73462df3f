package digest

import (
	"maps"
	"slices"

	"redrock/internal/number"
	"redrock/internal/part"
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
func (d *Dataset) Add(db int, key []byte, v *value.Value, expires bool, parts part.Source) error {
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
func (s *Sum) AddValue(v *value.Value, expires bool, parts part.Source) (err error) {
	s.mixNumber(typeNumbers[v.Type])
	switch v.Type {
	case value.TypeList:
		err = s.addList(v, parts)
	case value.TypeSet:
		err = s.addSet(v, parts)
	case value.TypeZSet:
		err = s.addZSet(v, parts)
	case value.TypeHash:
		err = s.addHash(v, parts)
	case value.TypeStream:
		err = s.addStream(v, parts)
	default:
		err = s.addString(value.AsString(v).From(parts))
	}
	if expires {
		s.Xor([]byte("!!expire!!"))
	}
	return err
}

func (s *Sum) addList(v *value.Value, parts part.Source) error {
	var spelling value.Spelling
	return value.WalkList(v, parts, 0, v.Len(), func(node value.ListNode) error {
		for element := range node.Elements {
			s.Mix(spelling.Of(element))
		}
		return nil
	})
}

func (s *Sum) addSet(v *value.Value, parts part.Source) error {
	return value.AsCollection(v, nil).From(parts).Set().Members(func(member []byte) bool {
		s.Xor(member)
		return true
	})
}

func (s *Sum) addZSet(v *value.Value, parts part.Source) error {
	var text []byte
	return value.AsCollection(v, nil).From(parts).ZSet().Range(0, v.Len(), false, func(member []byte, score float64) bool {
		text = number.AppendFloat(text[:0], score)
		s.XorPair(member, text)
		return true
	})
}

func (s *Sum) addHash(v *value.Value, parts part.Source) error {
	return value.AsCollection(v, nil).From(parts).ReadAll(func(field, text []byte) error {
		s.XorPair(field, text)
		return nil
	})
}

// addStream covers the entries alone: consumer groups are no part of a digest.
func (s *Sum) addStream(v *value.Value, parts part.Source) error {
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
