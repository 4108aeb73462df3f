package value_test

import (
	"errors"
	"testing"

	"redrock/internal/number"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

func newHashByField(t *testing.T, limit int) *modelled {
	m := newModelled(t, value.TypeHash, 0)
	m.env.HashMaxRockEntries, m.env.PartEveryField, m.disk.Tight = limit, true, false
	return m
}

func TestAHashFollowsItsSetting(t *testing.T) {
	m := newHashByField(t, 40)
	expect := func(when string, byField bool) {
		t.Helper()
		if m.Hash().Refit(0); m.Hash().ByField() != byField {
			t.Fatalf("%s: ByField is %v", when, !byField)
		}
		m.check()
	}
	m.fill(40)
	expect("at the limit", false)
	m.fill(41)
	expect("past the limit", true)
	_, err := m.remove("m40")
	m.worked(err)
	delete(m.model, "m40")
	expect("after shrinking", true)
	item, _, _ := m.Hash().Find([]byte("m7"))
	m.disk.Chill(item.Part)
	m.env.HashMaxRockEntries, m.disk.Lend = 0, true
	expect("switched off with a cold field", true)
	m.fill(8)
	expect("switched off and all hot", false)
	m.env.HashMaxRockEntries = 39
	expect("switched on again", true)
}

func TestAHashByFieldReadsOnlyValuesAndAFailedReadChangesNothing(t *testing.T) {
	m := newHashByField(t, 3)
	m.fill(500)
	m.Hash().Refit(0)
	m.disk.ChillAll()
	m.disk.Fails = func() bool { return true }
	if length, err := m.Hash().ValueLen([]byte("m1")); err != nil || length != len(m.model["m1"]) {
		t.Errorf("the length is %d: %v", length, err)
	}
	_, intErr := m.Hash().IncrBy([]byte("m1"), 1)
	_, floatErr := m.Hash().IncrByFloat([]byte("m1"), number.LongDouble{})
	for _, err := range []error{intErr, floatErr, m.ReadAll(func(_, _ []byte) error { return nil })} {
		if !errors.Is(err, parttest.ErrRead) {
			t.Errorf("got the error %v", err)
		}
	}
	m.check()
}
