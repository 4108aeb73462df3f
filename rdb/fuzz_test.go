package rdb_test

import (
	"errors"
	"testing"

	"redrock/internal/value"
	"redrock/rdb"
)

func FuzzFile(f *testing.F) {
	f.Add(everyEncoding(f).write(f, rdb.WriterOptions{Compress: true}))
	for _, body := range oldLayouts {
		f.Add([]byte("REDIS0004\xfe\x01" + body[:1] + "\x01k" + body[1:] + "\xff"))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		c := newContent()
		if _, err := c.read(file, false); err == nil {
			c.survivesUse(t)
		}
		c.release(t)
	})
}

func FuzzPayload(f *testing.F) {
	seeds := everyEncoding(f)
	for i := range seeds.values {
		payload, err := (&rdb.Encoder{Parts: seeds.disk.Parts}).Payload(&seeds.values[i])
		if err != nil {
			f.Fatal(err)
		}
		f.Add(payload[:len(payload)-10])
	}
	for _, body := range oldLayouts {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		c := newContent()
		if v, err := rdb.ParseValue(body, c.env); err == nil {
			c.keys, c.values = []rdb.Key{rdb.NewKey(0, nil)}, []value.Value{v}
			c.survivesUse(t)
		}
		c.release(t)
	})
}

// survivesUse checks that accepted values can be saved, changed and saved again.
func (c *content) survivesUse(t *testing.T) {
	t.Helper()
	c.survivesRewriting(t)
	for i := range c.values {
		if err := c.change(&c.values[i]); err != nil {
			t.Fatalf("an accepted %v cannot be changed: %v", c.values[i].Type, err)
		}
	}
	c.survivesRewriting(t)
}

// change removes an element and adds one.
func (c *content) change(v *value.Value) (err error) {
	added := []byte("7")
	switch v.Type {
	case value.TypeList:
		list := value.AsList(v, c.env)
		err = errors.Join(list.Set(list.Len()/2, added), list.Trim(1, list.Len()-1))
		list.Push(value.Head, added)
	case value.TypeSet:
		set := value.AsSet(v, c.env)
		err = removeFirst(set.Collection, set.Remove)
		_, addErr := set.Add(added)
		err = errors.Join(err, addErr)
	case value.TypeZSet:
		set := value.AsZSet(v, c.env)
		err = removeFirst(set.Collection, set.Remove)
		_, _, addErr := set.Add(added, 1, value.ZAddRule{})
		err = errors.Join(err, addErr)
	case value.TypeHash:
		hash := value.AsHash(v, c.env)
		err = removeFirst(hash.Collection, hash.Delete)
		_, addErr := hash.Set(added, added)
		err = errors.Join(err, addErr)
	case value.TypeStream:
		s := value.AsStream(v)
		_, err = s.Delete([]value.StreamID{s.TopID()})
		if id, ok := s.LastID.Next(); ok && err == nil {
			_, err = s.Add(id, [][]byte{added, added}, value.StreamTrim{By: value.TrimMaxLen, MaxLen: 2}, &c.env.Limits)
		}
	default:
	}
	return err
}

func removeFirst(items value.Collection, remove func(name []byte) (bool, error)) error {
	first, err := items.At(0)
	if err != nil {
		return err
	}
	if removed, err := remove(append([]byte{}, first.Name.Bytes(nil)...)); !removed {
		return errors.Join(errors.New("its first item is not found"), err)
	}
	return nil
}
