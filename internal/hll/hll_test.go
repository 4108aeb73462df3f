package hll

import (
	"bytes"
	"crypto/sha1"
	"errors"
	"fmt"
	"testing"
)

const defaultSparseMax = 3000

func sketchOf(t *testing.T, from, to int) Sketch {
	t.Helper()
	s := New(nil)
	s.Invalidate()
	for i := from; i < to; i++ {
		var err error
		if s, _, err = s.Add(fmt.Appendf(nil, "element:%d", i), defaultSparseMax); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// The figures are PFCOUNT and the SHA-1 of GET in Redis 7.0.15 after the same PFADDs.
func TestBytesAndCountsAreThoseOfRedis(t *testing.T) {
	for _, c := range []struct {
		elements int
		count    uint64
		digest   string
	}{
		{0, 0, "e2c2a4d6f667db2d3180523f3c7a9bda5a4db0fc"},
		{3, 3, "2b3b68b27b581be92e7bf988369b91b397217c79"},
		{500, 502, "6c8940e3bb8e4085470524fec02bd03b03437d86"},
		{1500, 1500, "b100a66eeab600d2bd3d0bdf8f8340d0c1cb3801"},
		{2000, 2004, "5b5af8349628ff2f83fe6cfca50f1c2cc671e307"},
		{100000, 100039, "e93ddd40b895726dee7091c32a113a2d5fc36aa8"},
	} {
		s := sketchOf(t, 0, c.elements)
		count, err := s.Count()
		if digest := fmt.Sprintf("%x", sha1.Sum(s)); err != nil || count != c.count || digest != c.digest {
			t.Errorf("%d elements: count %d, digest %s, error %v", c.elements, count, digest, err)
		}
	}
}

func TestAUnionEqualsTheSketchOfAllElements(t *testing.T) {
	var union Registers
	if err := sketchOf(t, 300, 9000).MergeInto(&union); err != nil {
		t.Fatal(err)
	}
	got, err := sketchOf(t, 0, 400).Absorb(&union, defaultSparseMax)
	if err != nil || !bytes.Equal(got, sketchOf(t, 0, 9000)) {
		t.Fatalf("the union differs: %v", err)
	}
}

func TestDamageIsDetected(t *testing.T) {
	good := string(sketchOf(t, 0, 20))
	for _, text := range []string{"", good[:15], "HYLX" + good[4:], "HYLL\x02" + good[5:], "HYLL\x00" + good[5:]} {
		if Valid([]byte(text), len(text)) {
			t.Errorf("%q passes as a sketch", text)
		}
	}
	for _, text := range []string{good[:HeaderSize], good[:len(good)-1], good + "hello", good + "\x83"} {
		_, countErr := Sketch(text).Count()
		_, denseErr := Sketch(text).ToDense()
		if !errors.Is(countErr, ErrCorrupt) || !errors.Is(denseErr, ErrCorrupt) {
			t.Errorf("%q gives %v and %v", text, countErr, denseErr)
		}
	}
}

func TestSelfTestPasses(t *testing.T) {
	if err := SelfTest(1, defaultSparseMax); err != nil {
		t.Fatal(err)
	}
}
