package rdb

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

func longTexts() map[string][]byte {
	noise := make([]byte, 1200<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return map[string][]byte{
		"noise":       noise,
		"zeros":       make([]byte, 300_001),
		"far repeats": bytes.Repeat(noise[:lzfMaxDistance], 40),
		"mixed":       slices.Concat(make([]byte, 100_000), noise[:100_000], bytes.Repeat([]byte("abc"), 50_000)),
	}
}

func TestLongStringsAreReadIntoChunksAndWrittenFromThem(t *testing.T) {
	for name, text := range longTexts() {
		for _, compress := range []bool{false, true} {
			disk := parttest.NewDisk()
			disk.Parts.PageSize, disk.Tight = 1024, true
			whole := Encoder{Compress: compress}
			whole.String(text)
			d := NewStreamDecoder(iotest.HalfReader(bytes.NewReader(whole.Bytes())), UnknownSize, &value.Env{Parts: disk.Parts})
			v := d.Value(KindString)
			if !value.AsString(&v).Chunked() || disk.Parts.HotBytes() > stringStep || cap(d.window) > WindowSize {
				t.Fatalf("%s: %d bytes are in memory, and %d in the window: %v", name, disk.Parts.HotBytes(), cap(d.window), d.Err())
			}
			chunked := Encoder{Compress: compress, Parts: disk.Parts}
			chunked.Value(&v)
			if got := NewDecoder(chunked.Bytes(), nil).String(); !bytes.Equal(got, text) {
				t.Errorf("%s came back changed, as %d bytes: %v", name, len(got), chunked.Err())
			}
			if size := len(chunked.Bytes()); size > len(text)+5 || compress && name == "zeros" && size > len(text)/50 {
				t.Errorf("%s takes %d bytes for %d", name, size, len(text))
			}
		}
	}
}

func TestADamagedLongStringLeavesNoChunks(t *testing.T) {
	text := longTexts()["mixed"]
	packed := new(compressor).compress(text)
	compressed := func(packed []byte, size int) []byte {
		return append(appendLength(appendLength([]byte{stringLZF}, uint64(len(packed))), uint64(size)), packed...)
	}
	for name, data := range map[string][]byte{
		"cut plain":         append(appendLength(nil, uint64(len(text))), text[1:]...),
		"cut stream":        compressed(packed, len(text))[:len(packed)],
		"cut item":          compressed(packed[:len(packed)-1], len(text)),
		"too long":          compressed(packed, len(text)-1),
		"too short":         compressed(packed, len(text)+1),
		"copy before start": compressed(append([]byte{0x20, 0}, packed...), len(text)+3),
	} {
		disk := parttest.NewDisk()
		disk.Parts.PageSize = 32
		d := NewStreamDecoder(bytes.NewReader(data), UnknownSize, &value.Env{Parts: disk.Parts})
		if v := d.Value(KindString); d.OK() || v.Type != value.None || disk.Held() > 0 {
			t.Errorf("%s gave a %s and left %d parts: %v", name, v.Type, disk.Held(), d.Err())
		}
	}
}
