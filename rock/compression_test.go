package rock

import (
	"bytes"
	"testing"
)

func TestCompressionFollowsTheData(t *testing.T) {
	const size, count = 1000, 1000
	s, next := openStore(t, Options{Budget: MinBudget}), uint64(1)
	ends := make([]int, count)
	for i := range ends {
		ends[i] = (i + 1) * size
	}
	// write returns what a batch adds to the disk.
	write := func(data []byte) int64 {
		before := s.Stats().DiskBytes
		must(t, s.Write(next, data, ends))
		must(t, s.db.flush())
		next += count
		return s.Stats().DiskBytes - before
	}
	writeNoise := func() {
		for range maxDoubt / (size * count / sampleStride) {
			write(noise)
		}
		if !s.compression.off {
			t.Fatal("compression is still on for noise")
		}
	}

	writeNoise()
	text := next
	if added := write(bytes.Repeat([]byte("text"), size*count/4)); added > size*count/10 {
		t.Errorf("text after noise takes %d bytes", added)
	}
	writeNoise()

	before, halfLive := s.Stats().DiskBytes, make([]uint64, count/64+1)
	for i := range halfLive {
		halfLive[i] = 0x5555555555555555
	}
	must(t, s.Reclaim(text, count, halfLive))
	if after := s.Stats().DiskBytes; after >= before {
		t.Errorf("rewriting half of the text took the disk from %d to %d bytes", before, after)
	}
}
