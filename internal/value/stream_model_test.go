package value_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

type streamRow struct {
	id   value.StreamID
	text string
}

func streamRowOf(e value.StreamEntry) streamRow {
	var words []string
	for range e.Fields {
		field, text := e.Next()
		words = append(words, string(field.Bytes(nil)), string(text.Bytes(nil)))
	}
	return streamRow{e.ID, strings.Join(words, " ")}
}

func streamPairs(text string) (pairs [][]byte) {
	for word := range strings.SplitSeq(text, " ") {
		pairs = append(pairs, []byte(word))
	}
	return pairs
}

// streamModel runs random operations on a stream and on a plain slice.
type streamModel struct {
	*testing.T
	*rand.Rand
	disk   *parttest.Disk
	limits value.Limits
	stream *value.Stream
	rows   []streamRow
}

func TestStreamAgreesWithASlice(t *testing.T) {
	for seed := range uint64(24) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			m := &streamModel{T: t, Rand: rand.New(rand.NewPCG(seed, 0)), disk: parttest.NewDisk()}
			m.limits = value.Limits{StreamNodeMaxEntries: m.IntN(8), StreamNodeMaxBytes: 150 * m.IntN(3)}
			m.disk.Parts.PageSize = 32 // which gives deep trees
			m.stream = value.InitStream(new(value.Value), &value.Env{Parts: m.disk.Parts})
			for range 6 {
				m.round()
			}
			if m.stream.Release(); m.disk.Held() != 0 {
				t.Errorf("%d parts and records are left after Release", m.disk.Held())
			}
		})
	}
}

// round changes the stream while a clone must stay as it was.
func (m *streamModel) round() {
	clone, rows := m.stream.Clone().(*value.Stream), slices.Clone(m.rows)
	steps := []func() error{m.add, m.add, m.add, m.add, m.add, m.delete, m.trim, m.read, m.read}
	for range 100 {
		m.disk.Lend = m.IntN(2) == 0
		for ref := range m.stream.EachPart {
			if m.IntN(2) == 0 {
				m.disk.Chill(ref)
			}
		}
		if err := steps[m.IntN(len(steps))](); err != nil && !errors.Is(err, parttest.ErrRead) {
			m.Fatal(err)
		}
		m.disk.Fails = nil
		m.audit(m.stream, m.rows)
	}
	m.audit(clone, rows)
	auditParts(m.T, m.disk, m.stream, clone)
	stored := reloadStream(m.T, m.disk, m.stream)
	m.audit(stored, m.rows)
	stored.Release()
	clone.Release()
}

// prepare either loads the parts that an operation declares and forbids any
// other read, or lets reads fail at random.
func (m *streamModel) prepare(declared func(want func(part.Ref) bool)) {
	if m.IntN(2) == 0 {
		m.disk.Fails = func() bool { return m.IntN(3) == 0 }
		return
	}
	if err := m.stream.Load(declared); err != nil {
		m.Fatal(err)
	}
	m.disk.Fails = func() bool {
		m.Fatal("the operation read a part that it had not declared")
		return true
	}
}

func (m *streamModel) someID() value.StreamID {
	if len(m.rows) > 0 && m.IntN(3) > 0 {
		return m.rows[m.IntN(len(m.rows))].id
	}
	return value.StreamID{Ms: m.Uint64N(m.stream.LastID.Ms + 2), Seq: m.Uint64N(3)}
}

func (m *streamModel) someTrim() value.StreamTrim {
	t := value.StreamTrim{By: value.TrimMaxLen, MaxLen: int64(max(0, len(m.rows)+2-m.IntN(10)))}
	if m.IntN(4) == 0 {
		t = value.StreamTrim{By: value.TrimMinID, MinID: m.someID()}
	}
	if t.Approx = m.IntN(2) == 0; t.Approx {
		t.Limit = m.Int64N(8)
	}
	return t
}

func (m *streamModel) checkTrim(t value.StreamTrim, removed int64) {
	exact := max(0, int64(len(m.rows))-t.MaxLen)
	if t.By != value.TrimMaxLen {
		at, _ := slices.BinarySearchFunc(m.rows, t.MinID, func(r streamRow, id value.StreamID) int {
			return r.id.Compare(id)
		})
		exact = int64(at)
	}
	if removed > exact || !t.Approx && removed < exact || t.Limit > 0 && removed > t.Limit {
		m.Fatalf("%+v removed %d entries; an exact trim removes %d", t, removed, exact)
	}
	m.rows = m.rows[removed:]
}

func (m *streamModel) add() error {
	fields := []string{"a %d", "a %d", "b x%d", "a %d 7 " + strings.Repeat("y", m.IntN(200))}
	row := streamRow{m.stream.AutoID(m.stream.LastID.Ms + m.Uint64N(3)), fmt.Sprintf(fields[m.IntN(4)], m.Int64())}
	var trim value.StreamTrim
	if m.IntN(8) == 0 {
		trim = m.someTrim()
	}
	pairs := streamPairs(row.text)
	m.prepare(func(want func(part.Ref) bool) { m.stream.AddParts(pairs, trim, &m.limits, want) })
	removed, err := m.stream.Add(row.id, pairs, trim, &m.limits)
	if err == nil {
		m.rows = append(m.rows, row)
		m.checkTrim(trim, removed)
	}
	return err
}

func (m *streamModel) trim() error {
	trim := m.someTrim()
	m.prepare(func(want func(part.Ref) bool) { m.stream.TrimParts(trim, want) })
	removed, err := m.stream.Trim(trim)
	if err == nil {
		m.checkTrim(trim, removed)
	}
	return err
}

func (m *streamModel) delete() error {
	ids := []value.StreamID{m.someID(), m.someID(), m.someID()}[m.IntN(3):]
	m.prepare(func(want func(part.Ref) bool) { m.stream.DeleteParts(ids, want) })
	deleted, err := m.stream.Delete(ids)
	if err != nil {
		return err
	}
	before := len(m.rows)
	m.rows = slices.DeleteFunc(m.rows, func(r streamRow) bool { return slices.Contains(ids, r.id) })
	if deleted != before-len(m.rows) {
		m.Fatalf("Delete(%v) = %d, want %d", ids, deleted, before-len(m.rows))
	}
	return nil
}

func (m *streamModel) read() error {
	r := value.StreamRange{From: m.someID(), To: m.someID(), Count: m.Int64N(10), Reverse: m.IntN(2) == 0}
	want := slices.DeleteFunc(slices.Clone(m.rows), func(row streamRow) bool {
		return row.id.Less(r.From) || r.To.Less(row.id)
	})
	if r.Reverse {
		slices.Reverse(want)
	}
	if r.Count > 0 {
		want = want[:min(len(want), int(r.Count))]
	}
	if got := m.walk(m.stream, r); !slices.Equal(got, want) {
		m.Fatalf("Walk(%+v) = %v, want %v", r, got, want)
	}
	if got, err := m.stream.Count(m.disk.Parts, r); err != nil || int(got) != len(want) {
		m.Fatalf("Count(%+v) = %d, %v, want %d", r, got, err, len(want))
	}
	m.prepare(func(want func(part.Ref) bool) { m.stream.RangeParts(r, want) })
	var got []streamRow
	found, err := m.stream.Range(r, func(e value.StreamEntry) { got = append(got, streamRowOf(e)) })
	if err == nil && (int(found) != len(want) || !slices.Equal(got, want)) {
		m.Fatalf("Range(%+v) = %d, %v, want %v", r, found, got, want)
	}
	return err
}

func (m *streamModel) walk(s *value.Stream, r value.StreamRange) (rows []streamRow) {
	err := s.Walk(m.disk.Parts, r, func(e value.StreamEntry) error {
		rows = append(rows, streamRowOf(e))
		return nil
	})
	if err != nil {
		m.Fatal(err)
	}
	return rows
}

// audit checks the entries, and the links against the bytes of the nodes.
func (m *streamModel) audit(s *value.Stream, rows []streamRow) {
	if got := m.walk(s, value.WholeStream); s.Len() != len(rows) || !slices.Equal(got, rows) {
		m.Fatalf("the stream has length %d and holds %v, want %v", s.Len(), got, rows)
	}
	if len(rows) > 0 && (s.FirstID() != rows[0].id || s.TopID() != rows[len(rows)-1].id) {
		m.Fatalf("the stream spans %v to %v and holds %v", s.FirstID(), s.TopID(), rows)
	}
	err := s.WalkNodes(m.disk.Parts, func(n *value.StreamNode, data []byte) error {
		actual, err := value.InspectStreamNode(n.Master, data)
		if n.Live == 0 {
			actual.First, actual.Last = n.First, n.Last
		}
		if actual != *n {
			m.Errorf("the link says %+v of a node that is %+v", *n, actual)
		}
		return err
	})
	if err != nil {
		m.Fatal(err)
	}
}
