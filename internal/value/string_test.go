package value

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"redrock/internal/bitmap"
	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/tree"
)

// modelString is a string, with the bytes that it should hold.
type modelString struct {
	v    Value
	want []byte
}

// otherSource hides that it is the pool, as a reader without the lock would.
type otherSource struct{ part.Source }

type stringModel struct {
	*rand.Rand
	t       *testing.T
	disk    *parttest.Disk
	strings []*modelString
}

func (m *stringModel) text(limit int) []byte {
	text := make([]byte, 1+m.IntN(limit))
	if fill := m.IntN(3); fill < 2 {
		return bytes.Repeat([]byte{byte(-fill)}, len(text))
	}
	for i := range text {
		text[i] = byte(m.Uint32())
	}
	return text
}

func writtenAt(data, text []byte, at int) []byte {
	data = slices.Concat(data, make([]byte, max(at+len(text)-len(data), 0)))
	copy(data[at:], text)
	return data
}

func (m *stringModel) write(s *modelString) error {
	text, at := m.text([]int{3, 150, 1500}[m.IntN(3)]), m.IntN(len(s.want)+1)
	if m.IntN(4) == 0 && len(s.want) < 12000 {
		at = len(s.want) + m.IntN(2)*m.IntN(2000)
	}
	editor := EditString(&s.v, m.disk.Parts, at+len(text))
	foreseen := 0
	AsString(&s.v).PartsToWrite(at, at+len(text), func(part.Ref) bool {
		foreseen++
		return true
	})
	reads := m.disk.Reads
	err := editor.WriteAt(text, at)
	if reads = m.disk.Reads - reads; reads > foreseen {
		m.t.Fatalf("a write read %d chunks, of which %d were foreseen", reads, foreseen)
	}
	if err == nil {
		s.want = writtenAt(s.want, text, at)
	}
	return err
}

func (m *stringModel) writeSeveral(s *modelString) error {
	want, editor := s.want, EditString(&s.v, m.disk.Parts, 0)
	err := editor.Atomically(func() error {
		for range min(5, len(want)/3) {
			text, at := m.text(3), m.IntN(len(want)-2)
			if err := editor.WriteAt(text, at); err != nil {
				return err
			}
			want = writtenAt(want, text, at)
			m.disk.Parts.Shed()
		}
		return nil
	})
	if err == nil {
		s.want = want
	}
	return err
}

func (m *stringModel) read(s *modelString) error {
	text := AsString(&s.v)
	if m.IntN(2) == 0 {
		text = text.From(otherSource{m.disk.Parts})
	}
	last := m.Int64N(8 * int64(len(s.want)))
	first, on := m.Int64N(last+1), m.IntN(2) == 0
	window := m.text(300)
	count, countErr := text.CountBits(first, last)
	found, findErr := text.FindBit(on, first, last)
	if err := errors.Join(countErr, findErr, text.ReadAt(window, int(last/8))); err != nil {
		return err
	}
	if count != bitmap.Count(s.want, first, last) || found != bitmap.Find(s.want, on, first, last) {
		m.t.Fatalf("bits %d to %d: counted %d, found %v at %d", first, last, count, on, found)
	}
	if want := slices.Concat(s.want[last/8:], make([]byte, len(window))); !bytes.HasPrefix(want, window) {
		m.t.Fatalf("%d bytes at %d are wrong", len(window), last/8)
	}
	return nil
}

func (m *stringModel) step(s *modelString) error {
	switch n := m.IntN(20); {
	case n < 8:
		return m.write(s)
	case n < 10:
		return m.writeSeveral(s)
	case n < 15:
		return m.read(s)
	case n < 17:
		m.disk.ChillAll()
	case n < 18:
		m.disk.Parts.PageSize = 32 + 8*m.IntN(3)
	default:
		twin := modelString{want: m.text(900)}
		if twin.v = NewString(bytes.Clone(twin.want)); n == 18 && s.v.Object != nil {
			twin = *s
			twin.v.Object = s.v.Object.Clone()
		} else if m.IntN(2) == 0 {
			twin.v = InChunks(m.disk.Parts, twin.want)
		}
		other := m.strings[m.IntN(len(m.strings))]
		other.v.Release()
		*other = twin
	}
	return nil
}

func (m *stringModel) verify() {
	census := part.NewCensus(func(part.Locator) {})
	for _, s := range m.strings {
		var got []byte
		err := AsString(&s.v).From(otherSource{m.disk.Parts}).Walk(0, s.v.Len(), func(piece []byte) bool {
			got = append(got, piece...)
			return true
		})
		if err != nil || !bytes.Equal(got, s.want) {
			m.t.Fatalf("a string of %d bytes reads as %d other ones: %v", len(s.want), len(got), err)
		}
		if parted, ok := s.v.Object.(Parted); ok {
			parted.Trees()[0].Census(census)
		}
	}
	if err := m.disk.Parts.Audit(census); err != nil {
		m.t.Fatal(err)
	}
}

func TestStringsMatchAModel(t *testing.T) {
	failures := 0
	for seed := range uint64(16) {
		t.Log("seed", seed)
		m := &stringModel{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, disk: parttest.NewDisk()}
		m.disk.Parts.PageSize, m.disk.Lend, m.disk.Tight = 32, seed&1 != 0, seed&2 != 0
		for range 3 {
			m.strings = append(m.strings, &modelString{NewString([]byte("start")), []byte("start")})
		}
		for range 600 {
			m.disk.Fails = func() bool { return m.IntN(12) == 0 }
			if err := m.step(m.strings[m.IntN(len(m.strings))]); errors.Is(err, parttest.ErrRead) {
				failures++
			} else if err != nil {
				t.Fatal(err)
			}
			m.disk.Fails = nil
			m.verify()
		}
		for _, s := range m.strings {
			s.v.Release()
		}
		if held := m.disk.Held(); held > 0 {
			t.Fatalf("%d parts and records are left", held)
		}
	}
	if failures == 0 {
		t.Error("no read failed")
	}
}

func TestAGapInAStringTakesOneChunk(t *testing.T) {
	pool := new(part.Pool)
	var v Value
	const at = 512<<20 - 1
	if err := EditString(&v, pool, at+1).WriteAt([]byte{1}, at); err != nil || v.Len() != at+1 {
		t.Fatalf("the string has %d bytes: %v", v.Len(), err)
	}
	if used := pool.HotBytes(); used > 2*chunkPages*tree.DefaultPageSize || pool.Overhead() > 2<<20 {
		t.Errorf("it takes %d bytes of chunks and %d of nodes", used, pool.Overhead())
	}
}
