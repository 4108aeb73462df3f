package rdb

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/listpack"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

func listEnv(nodeSize, plain int) (*value.Env, *parttest.Disk) {
	disk := parttest.NewDisk()
	limits := value.Limits{ListMaxListpackSize: nodeSize, ListPackedThreshold: plain}
	return &value.Env{Limits: limits, Parts: disk.Parts}, disk
}

func listTexts(t *testing.T, v *value.Value, env *value.Env) (texts []string) {
	t.Helper()
	err := value.AsList(v, env).Range(0, v.Len(), func(node value.ListNode) {
		for e := range node.Elements {
			texts = append(texts, string(e.Bytes(nil)))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return texts
}

func TestColdListRoundTripsUnderOtherLimits(t *testing.T) {
	env, disk := listEnv(5, 100)
	var v value.Value
	value.InitList(&v)
	for i := range 200 {
		value.AsList(&v, env).Push(value.ListEnd(i%2), []byte(strings.Repeat("x", i%120)+strconv.Itoa(i)))
	}
	want := listTexts(t, &v, env)
	disk.ChillAll()
	e := Encoder{Parts: disk.Parts, Compress: true}
	e.Byte(byte(KindOf(&v)))
	if e.Value(&v); e.Err() != nil || len(disk.Parts.Resident()) > 0 {
		t.Fatalf("encoding loaded %d parts: %v", len(disk.Parts.Resident()), e.Err())
	}
	for _, nodeSize := range []int{1, 5, -1, -5} {
		other, _ := listEnv(nodeSize, 0)
		back, err := ParseValue(e.Bytes(), other)
		if err != nil || !slices.Equal(listTexts(t, &back, other), want) {
			t.Errorf("with nodes of %d the list came back changed: %v", nodeSize, err)
		}
	}
	for cut := 1; cut < len(e.Bytes()); cut += 37 {
		other, otherDisk := listEnv(5, 0)
		if _, err := ParseValue(e.Bytes()[:cut], other); err == nil || otherDisk.Held() > 0 {
			t.Fatalf("cut at %d: error %v, %d parts left", cut, err, otherDisk.Held())
		}
	}
	disk.Fails = func() bool { return true }
	if e.Value(&v); !errors.Is(e.Err(), parttest.ErrRead) {
		t.Errorf("a failed read gave %v", e.Err())
	}
}

func TestEveryListLayoutIsRead(t *testing.T) {
	ziplist := "\x10" + "\x10\x00\x00\x00\x0d\x00\x00\x00\x02\x00" + "\x00\x01a" + "\x03\xf8" + "\xff"
	empty := "\x07" + string(listpack.New(nil))
	seven := "\x09" + string(listpack.New(nil).Append(listpack.Int(7)))
	for name, body := range map[string]string{
		"elements":              "\x01\x02\x01a\xc0\x07",
		"ziplist":               "\x0a" + ziplist,
		"ziplist nodes":         "\x0e\x01" + ziplist,
		"plain and empty nodes": "\x12\x03\x01\x01a\x02" + empty + "\x02" + seven,
	} {
		env, _ := listEnv(-2, 0)
		v, err := ParseValue([]byte(body), env)
		if err != nil || !slices.Equal(listTexts(t, &v, env), []string{"a", "7"}) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, body := range map[string]string{
		"no nodes":          "\x12\x00",
		"only empty nodes":  "\x12\x01\x02" + empty,
		"unknown container": "\x12\x01\x03" + seven,
	} {
		env, _ := listEnv(-2, 0)
		if _, err := ParseValue([]byte(body), env); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
