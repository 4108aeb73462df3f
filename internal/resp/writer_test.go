package resp

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestWriterMatchesAPlainBuffer(t *testing.T) {
	before := BufferBytes()
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var w, moved Writer
		var want []byte
		var marks []Mark
		for range 30 {
			text := bytes.Repeat([]byte{byte(rng.IntN(256))}, rng.IntN(1<<rng.IntN(18)))
			switch op := rng.IntN(7); {
			case op < 2:
				marks = append(marks, w.Mark())
			case op < 4 && len(marks) > 0:
				mark := marks[len(marks)-1]
				if marks = marks[:len(marks)-1]; op == 2 {
					w.Truncate(mark)
					want = want[:mark]
				} else {
					w.ArrayAt(mark, 12)
					want = slices.Insert(want, int(mark), []byte("*12\r\n")...)
				}
			case op == 4:
				w.BulkLent(text)
				want = fmt.Appendf(want, "$%d\r\n%s\r\n", len(text), text)
			default:
				w.Bulk(text)
				want = fmt.Appendf(want, "$%d\r\n%s\r\n", len(text), text)
			}
		}
		w.MoveTo(&moved)
		var out Output
		var got []byte
		for out.Take(&moved); out.Len() > 0; {
			pieces := bytes.Join(out.Pieces(make([][]byte, 0, 3)), nil)
			n := rng.IntN(len(pieces) + 1)
			got = append(got, pieces[:n]...)
			out.Advance(n)
		}
		if moved.Reset(); !bytes.Equal(got, want) || BufferBytes() != before {
			t.Fatalf("seed %d: got %d bytes, want %d; %d still counted", seed, len(got), len(want), BufferBytes()-before)
		}
	}
}
