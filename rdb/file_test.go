package rdb_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"redrock/internal/digest"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
	"redrock/rdb"
)

// content is a Receiver that keeps everything.
type content struct {
	env    *value.Env
	disk   *parttest.Disk
	other  []string
	keys   []rdb.Key
	values []value.Value
}

// newContent has limits so low that a few elements reach every encoding.
func newContent() *content {
	disk := parttest.NewDisk()
	return &content{disk: disk, env: &value.Env{Parts: disk.Parts, Limits: value.Limits{
		HashMaxListpackEntries: 2, HashMaxListpackValue: 64, HashMaxRockEntries: 4, SetMaxIntsetEntries: 3,
		ZSetMaxListpackEntries: 2, ZSetMaxListpackValue: 64, ListMaxListpackSize: 3, ListPackedThreshold: 40,
		StreamNodeMaxEntries: 2,
	}}}
}

func (c *content) Aux(name, text string) error {
	c.other = append(c.other, name+"="+text)
	return nil
}

func (c *content) Function(code []byte) error { return c.Aux("function", string(code)) }

func (c *content) Key(key rdb.Key, v *value.Value) error {
	key.Name, v.Bytes = bytes.Clone(key.Name), bytes.Clone(v.Bytes)
	c.keys, c.values = append(c.keys, key), append(c.values, *v)
	return nil
}

// read takes a file a byte at a time, with every part going cold at each step.
func (c *content) read(file []byte, verify bool) (rdb.Summary, error) {
	d := rdb.NewStreamDecoder(iotest.OneByteReader(bytes.NewReader(file)), rdb.UnknownSize, c.env)
	d.OnStep = func() error { c.disk.ChillAll(); return nil }
	return d.File(c, verify)
}

func (c *content) write(tb testing.TB, options rdb.WriterOptions) []byte {
	tb.Helper()
	var file bytes.Buffer
	options.Parts = c.disk.Parts
	w := rdb.NewWriter(&file, options)
	w.Aux("bits", "64")
	w.Function([]byte("code"))
	w.Expect(0, len(c.keys), 1)
	var err error
	for i, key := range c.keys {
		if _, parted := c.values[i].Object.(value.Parted); parted || !options.Compress {
			err = errors.Join(err, w.Value(key, &c.values[i]))
		} else {
			err = errors.Join(err, w.Record(key, rdb.AppendRecord(nil, &c.values[i])))
		}
	}
	if err = errors.Join(err, w.Close()); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func (c *content) digest(tb testing.TB) digest.Sum {
	tb.Helper()
	var dataset digest.Dataset
	for i, key := range c.keys {
		if err := dataset.Add(key.DB, key.Name, &c.values[i], key.ExpireAt != rdb.Absent, c.disk.Parts); err != nil {
			tb.Fatal(err)
		}
	}
	return dataset.Sum()
}

func (c *content) release(tb testing.TB) {
	tb.Helper()
	for i := range c.values {
		c.values[i].Release()
	}
	if held := c.disk.Held(); held != 0 {
		tb.Fatalf("%d parts and records were never released", held)
	}
}

// everyEncoding returns each type at sizes on both sides of its limits.
func everyEncoding(tb testing.TB) *content {
	tb.Helper()
	c := newContent()
	for _, size := range []int{1, 3, 5} {
		var list, set, zset, hash, stream value.Value
		value.InitList(&list)
		value.InitSet(&set)
		value.InitZSet(&zset)
		value.InitHash(&hash)
		entries := value.InitStream(&stream, c.env)
		for i := range size {
			name, text := fmt.Append(nil, i*1000), bytes.Repeat([]byte("ab"), 6*i)
			value.AsList(&list, c.env).Push(value.Tail, text)
			_, setErr := value.AsSet(&set, c.env).Add(name)
			_, _, zsetErr := value.AsZSet(&zset, c.env).Add(name, float64(i)/3, value.ZAddRule{})
			_, hashErr := value.AsHash(&hash, c.env).Set(name, text)
			value.AsHash(&hash, c.env).Refit(1)
			_, err := entries.Add(value.StreamID{Ms: uint64(i + 1)}, [][]byte{name, text}, value.StreamTrim{}, &c.env.Limits)
			if err = errors.Join(err, setErr, zsetErr, hashErr); err != nil {
				tb.Fatal(err)
			}
		}
		group := entries.CreateGroup([]byte("g"), entries.LastID, int64(size))
		pending := value.StreamPending{ID: entries.LastID, Deliveries: 1}
		if _, err := group.Apply([]value.PendingChange{{StreamPending: pending}}, group.CreateConsumer([]byte("c"), 1)); err != nil {
			tb.Fatal(err)
		}
		for _, v := range []value.Value{list, set, zset, hash, stream, value.NewString(bytes.Repeat([]byte("1"), size*size))} {
			c.keys = append(c.keys, rdb.NewKey(len(c.keys)%4/3, fmt.Append(nil, v.Type, size)))
			c.values = append(c.values, v)
		}
	}
	c.keys[0].ExpireAt, c.keys[1].Idle, c.keys[2].Frequency = 1<<50, 77, 200
	return c
}

func TestFileRoundTrip(t *testing.T) {
	want := everyEncoding(t)
	for _, options := range []rdb.WriterOptions{{}, {Compress: true, Checksum: true}} {
		got := newContent()
		summary, err := got.read(want.write(t, options), true)
		if err != nil || summary != (rdb.Summary{Version: 10, Verified: options.Checksum}) {
			t.Fatalf("%+v: %+v, %v", options, summary, err)
		}
		if fmt.Sprint(got.keys) != fmt.Sprint(want.keys) || got.digest(t) != want.digest(t) ||
			!slices.Equal(got.other, []string{"bits=64", "function=code"}) {
			t.Errorf("%+v: read back %v and %q", options, got.keys, got.other)
		}
	}
}

func TestEveryCutAndEveryChangedByteIsRefused(t *testing.T) {
	file := everyEncoding(t).write(t, rdb.WriterOptions{Compress: true, Checksum: true})
	for at := range file {
		changed := bytes.Clone(file)
		changed[at] ^= 1 << (at % 8)
		for _, damaged := range [][]byte{file[:at], changed} {
			c := newContent()
			_, err := rdb.NewDecoder(damaged, c.env).File(c, true)
			if failure, ok := errors.AsType[*rdb.Error](err); !ok || failure.Offset > int64(len(damaged)) {
				t.Fatalf("damage at %d of %d bytes gave %v", at, len(damaged), err)
			}
			c.release(t)
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	for file, want := range map[string]string{
		"*2\r\n$6\r\nSELECT":             "offset 0: wrong signature",
		"REDIS0013\xff":                  "format version 13",
		"REDIS0009\xf7":                  "offset 10: module data",
		"REDIS0009\x07\x01k":             "offset 10: module data",
		"REDIS0012\x18\x01k":             "hash fields with an expiry",
		"REDIS0009\x40":                  "unknown value type 64",
		"REDIS0009\x02\x01k\x02\x00\x00": `key "k": set has a duplicate member`,
		"REDIS0009\xff12345678":          "wrong RDB checksum",
	} {
		if _, err := newContent().read([]byte(file), true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", file, err, want)
		}
	}
}

func TestHintsAndEmptyKeysAreSkipped(t *testing.T) {
	const slotInfo, hugeResize = "\xf4\x01\x02\x03", "\xfb\x80\xff\xff\xff\xff\x00"
	c := newContent()
	file := "REDIS0012" + slotInfo + hugeResize + "\xf9\x05\x02\x01e\x00" + "\xfd\x02\x00\x00\x00\x00\x01k\x01v" + "\xff12345678"
	d := rdb.NewDecoder([]byte(file+"tail"), c.env)
	summary, err := d.File(c, false)
	if err != nil || summary.EmptyKeys != 1 || fmt.Sprint(c.keys) != "[{0 [107] 2000 -1 -1}]" || string(d.Unread()) != "tail" {
		t.Fatalf("read %v, %+v, %v", c.keys, summary, err)
	}
}

// survivesRewriting checks that input which was accepted is sound: it can be
// walked and written, and comes back the same.
func (c *content) survivesRewriting(t *testing.T) {
	t.Helper()
	again := newContent()
	if _, err := again.read(c.write(t, rdb.WriterOptions{Compress: true}), true); err != nil || again.digest(t) != c.digest(t) {
		t.Fatalf("accepted input did not come back the same: %v", err)
	}
}

// oldLayouts are a value of each kind that is read but not written.
var oldLayouts = []string{
	"\x01\x02\x01a\xc0\x07",
	"\x03\x02\x01a\x031.5\x01b\xfe",
	"\x09\x07\x01\x01a\x01\x00b\xff",
	"\x0a" + ziplist, "\x0c" + ziplist, "\x0d" + ziplist, "\x0e\x01" + ziplist,
	"\x14\x0a\x0a\x00\x00\x00\x01\x00\x81a\x02\xff",
}

const ziplist = "\x10\x10\x00\x00\x00\x0d\x00\x00\x00\x02\x00\x00\x01a\x03\xf3\xff"

func TestOldLayoutsAreRead(t *testing.T) {
	var got []string
	for _, body := range oldLayouts {
		v, err := rdb.ParseValue([]byte(body), newContent().env)
		got = append(got, fmt.Sprint(v.Type, v.Len(), err))
	}
	const want = "list 2 <nil>,zset 2 <nil>,hash 1 <nil>,list 2 <nil>,zset 1 <nil>,hash 1 <nil>,list 2 <nil>,set 1 <nil>"
	if strings.Join(got, ",") != want {
		t.Fatalf("read %q", got)
	}
}
