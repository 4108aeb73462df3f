package resp

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"redrock/internal/spill"
)

// moodyOverflow declines or fails now and then.
type moodyOverflow struct {
	rng    *rand.Rand
	folder string
	log    spill.Log
	stored int
}

func (o *moodyOverflow) Wants(int) bool { return o.rng.IntN(5) > 0 }

func (o *moodyOverflow) Store(data []byte) (spill.Extent, bool) {
	if o.rng.IntN(100) == 0 {
		return spill.Extent{}, false
	}
	extent, err := o.log.Append(o.folder, data)
	o.stored += len(data)
	return extent, err == nil
}

// sender drains a Writer as a driver would, with recalls that take a while.
type sender struct {
	out    Output
	recall *Recall
	got    []byte
}

func (s *sender) step(t *testing.T, w *Writer) {
	t.Helper()
	if s.recall != nil {
		if err := s.recall.Read(); err != nil {
			t.Fatal(err)
		}
		w.Restore(s.recall)
	}
	for s.out.Take(w); s.out.Len() > 0; {
		pieces := bytes.Join(s.out.Pieces(make([][]byte, 0, 3)), nil)
		s.got = append(s.got, pieces...)
		s.out.Advance(len(pieces))
	}
	s.recall = w.Recall()
}

func TestSpilledRepliesMatchAPlainBuffer(t *testing.T) {
	before, stored := BufferBytes(), 0
	noise := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		overflow := &moodyOverflow{rng: rng, folder: t.TempDir()}
		w := Writer{Overflow: overflow}
		var s sender
		var want []byte
		var marks []Mark
		for range 150 {
			text := noise[rng.IntN(1<<19):][:rng.IntN(1<<(rng.IntN(6)+14))]
			switch op := rng.IntN(40); {
			case op < 5:
				marks = append(marks, w.Mark())
			case op < 9 && len(marks) > 0:
				mark := marks[len(marks)-1]
				if marks = marks[:len(marks)-1]; op == 5 {
					w.Truncate(mark)
					want = want[:len(s.got)+int(mark)]
				} else {
					w.ArrayAt(mark, 12)
					want = slices.Insert(want, len(s.got)+int(mark), []byte("*12\r\n")...)
				}
			case op == 9:
				s.step(t, &w)
				marks = nil
			case op < 16:
				w.BulkLent(text)
				want = fmt.Appendf(want, "$%d\r\n%s\r\n", len(text), text)
			default:
				w.Bulk(text)
				want = fmt.Appendf(want, "$%d\r\n%s\r\n", len(text), text)
			}
		}
		for w.Len() > 0 {
			s.step(t, &w)
		}
		if w.Reset(); !bytes.Equal(s.got, want) || BufferBytes() != before {
			t.Fatalf("seed %d: got %d bytes, want %d; %d still counted", seed, len(s.got), len(want), BufferBytes()-before)
		}
		stored += overflow.stored
	}
	if stored < 50<<20 {
		t.Errorf("only %d bytes were spilled", stored)
	}
}

func TestARecallOfDroppedBytesChangesNothing(t *testing.T) {
	before := BufferBytes()
	w := Writer{Overflow: &moodyOverflow{rng: rand.New(rand.NewPCG(1, 0)), folder: t.TempDir()}}
	w.Bulk(make([]byte, 8<<20))
	var s sender
	s.step(t, &w)
	if s.recall == nil || s.recall.Read() != nil {
		t.Fatal("nothing could be recalled")
	}
	w.Reset()
	w.BulkLent([]byte("next"))
	w.Restore(s.recall)
	if got := string(w.Bytes()); got != "$4\r\nnext\r\n" {
		t.Errorf("the Writer holds %.40q", got)
	}
	if w.Reset(); BufferBytes() != before {
		t.Errorf("%d bytes are still counted", BufferBytes()-before)
	}
}
