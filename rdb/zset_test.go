package rdb

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/value"
)

func zsetEnv(maxPacked int) *value.Env {
	return &value.Env{Parts: new(part.Pool), Limits: value.Limits{ZSetMaxListpackEntries: maxPacked, ZSetMaxListpackValue: 64}}
}

func TestZSetRecordKeepsContentAndEncoding(t *testing.T) {
	for _, members := range []int{1, 500} {
		b := value.NewZSetBuilder(zsetEnv(0))
		for i := range members {
			b.AddScore(fmt.Append(nil, i), float64(i%70)/3)
		}
		v, err := b.Finish(nil)
		if err != nil {
			t.Fatal(err)
		}
		record := AppendRecord(nil, &v)
		back, err := ParseRecord(record)
		if err != nil || back.Encoding != value.Skiplist || back.Len() != members || !bytes.Equal(AppendRecord(nil, &back), record) {
			t.Errorf("%d members came back as %d in a %v: %v", members, back.Len(), back.Encoding, err)
		}
	}
}

func packedZSetRecord(elements string) []byte {
	pack := listpack.New(nil)
	for text := range strings.FieldsSeq(elements) {
		pack = pack.Append(listpack.Text([]byte(text)))
	}
	return AppendRecord(nil, &value.Value{Bytes: pack, Type: value.TypeZSet})
}

func binaryZSetRecord(members string, scores ...float64) []byte {
	e := NewSliceEncoder([]byte{byte(KindZSet2), byte(len(scores))})
	for i, member := range strings.Fields(members) {
		e.String([]byte(member))
		e.Double(scores[i])
	}
	return e.Bytes()
}

func TestZSetDecodingValidatesAndReencodes(t *testing.T) {
	for _, c := range []struct {
		input []byte
		want  string
	}{
		{packedZSetRecord("a -inf 7 1.5"), "listpack a=-Inf 7=1.5"},
		{packedZSetRecord("a 1 b 1 c 2"), "skiplist a=1 b=1 c=2"},
		{binaryZSetRecord("a b", 2, 1), "listpack b=1 a=2"},
		{binaryZSetRecord("b a c", 1, 1, 0), "skiplist c=0 a=1 b=1"},
		{[]byte("\x03\x02\x01a\xfe\x01b\x032.5"), "listpack b=2.5 a=+Inf"},
		{packedZSetRecord("a 1 b"), "no score"},
		{packedZSetRecord("a nan"), "not a number"},
		{packedZSetRecord("a 1 a 2"), "twice"},
		{packedZSetRecord("a 2 b 1"), "out of order"},
		{packedZSetRecord("b 1 a 1"), "out of order"},
		{binaryZSetRecord("a", math.NaN()), "not a number"},
		{binaryZSetRecord("a a", 2, 1), "twice"},
		{binaryZSetRecord("a", 1, 2), "unexpected end"},
	} {
		d := NewDecoder(c.input, zsetEnv(2))
		v := d.Value(Kind(d.Byte()))
		got := v.Encoding.String()
		d.Fail(value.AsZSet(&v, nil).Range(0, v.Len(), false, func(member []byte, score float64) bool {
			got += fmt.Sprintf(" %s=%v", member, score)
			return true
		}))
		if got != c.want && (d.OK() || !strings.Contains(d.Err().Error(), c.want)) {
			t.Errorf("%q: got %s and error %v, want %s", c.input, got, d.Err(), c.want)
		}
	}
}
