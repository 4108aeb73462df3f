package rdb_test

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/listpack"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/tests/harness"
)

func tableEnv(rockEntries int) (*value.Env, *parttest.Disk) {
	disk := parttest.NewDisk()
	return &value.Env{Parts: disk.Parts, Limits: value.Limits{
		HashMaxListpackEntries: 128, HashMaxListpackValue: 64, HashMaxRockEntries: rockEntries, SetMaxIntsetEntries: 512,
	}}, disk
}

// describeTable gives the encoding and the sorted content of a hash or set.
func describeTable(t *testing.T, v *value.Value, env *value.Env) string {
	t.Helper()
	var items []string
	if err := value.AsCollection(v, env).ReadAll(func(name, text []byte) error {
		if item := string(name); v.Type == value.TypeSet {
			items = append(items, item)
		} else {
			items = append(items, item+"="+string(text))
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	slices.Sort(items)
	return v.Encoding.String() + " " + strings.Join(items, " ")
}

func TestHashesAndSetsExchangeWithRedis(t *testing.T) {
	c := harness.Redis(t, "--hash-max-listpack-entries", "128").Client()
	for _, command := range []string{"HSET", "SADD"} {
		for _, prefix := range []string{"", "word", strings.Repeat("long", 20)} {
			for _, count := range []int{4, 100, 300, 1000} {
				args := []string{command, "k"}
				for i := range count {
					args = append(args, prefix+strconv.Itoa(i*i*i*99-70))
				}
				c.Must("DEL", "k")
				c.Must(args...)
				exchangeTable(t, c)
			}
		}
	}
}

// exchangeTable takes the key k through a record or cold parts, and back to Redis.
func exchangeTable(t *testing.T, c *harness.Client) {
	t.Helper()
	env, disk := tableEnv(200)
	body, err := rdb.OpenPayload([]byte(c.Must("DUMP", "k").Text), true)
	if err != nil {
		t.Fatal(err)
	}
	v, err := rdb.ParseValue(body, env)
	if _, parted := v.Object.(value.Parted); err == nil && !parted {
		v, err = rdb.ParseRecord(rdb.AppendRecord(nil, &v))
	}
	if want := c.Must("OBJECT", "ENCODING", "k").Text; err != nil || v.Encoding.String() != want {
		t.Fatalf("got a %v and the error %v, want a %s", v.Encoding, err, want)
	}
	disk.ChillAll()
	payload, err := (&rdb.Encoder{Parts: disk.Parts, Compress: true}).Payload(&v)
	if err != nil {
		t.Fatal(err)
	}
	c.Must("RESTORE", "back", "0", string(payload), "REPLACE")
	if digests := c.Must("DEBUG", "DIGEST-VALUE", "k", "back").Strings(); digests[0] != digests[1] {
		t.Fatalf("Redis does not recognise %s", describeTable(t, &v, env))
	}
}

func stringBody(kind rdb.Kind, text string) []byte {
	e := rdb.NewSliceEncoder([]byte{byte(kind)})
	e.String([]byte(text))
	return e.Bytes()
}

func listpackBody(kind rdb.Kind, elements string) []byte {
	pack := listpack.New(nil)
	for element := range strings.FieldsSeq(elements) {
		pack = pack.Append(listpack.Text([]byte(element)))
	}
	return stringBody(kind, string(pack))
}

func TestHashAndSetLayoutsAreValidated(t *testing.T) {
	const refused = ""
	manyFields := "a 1 b 1 c 1 d 1 e 1 f 1 g 1 h 1 i 1 j 1 k 1 l 1 m 1 n 1 o 1 p 1 q 1 "
	for name, test := range map[string]struct {
		body []byte
		want string
	}{
		"zipmap":             {stringBody(rdb.KindHashZipmap, "\x02\x01a\x01\x02x..\x01b\xfe\x01\x00\x00\x00\x007\xff"), "listpack a=x b=7"},
		"zipmap count":       {stringBody(rdb.KindHashZipmap, "\x02\x01a\x01\x00x\xff"), refused},
		"zipmap overrun":     {stringBody(rdb.KindHashZipmap, "\x01\x01a\x09\x00x\xff"), refused},
		"zipmap duplicate":   {stringBody(rdb.KindHashZipmap, "\xfe\x01a\x01\x00x\x01a\x01\x00y\xff"), refused},
		"ziplist":            {stringBody(rdb.KindHashZiplist, "\x10\x00\x00\x00\x0d\x00\x00\x00\x02\x00\x00\x01a\x03\xf3\xff"), "listpack a=2"},
		"listpack":           {listpackBody(rdb.KindHashListpack, "a b b a"), "listpack a=b b=a"},
		"lone field":         {listpackBody(rdb.KindHashListpack, "a b c"), refused},
		"packed duplicate":   {listpackBody(rdb.KindHashListpack, "1 a 2 b 1 c"), refused},
		"late duplicate":     {listpackBody(rdb.KindHashListpack, manyFields+"c 2"), refused},
		"plain duplicate":    {[]byte("\x04\x02\x01a\x01x\x01a\x01y"), refused},
		"intset":             {stringBody(rdb.KindSetIntset, "\x02\x00\x00\x00\x02\x00\x00\x00\xff\xff\x01\x00"), "intset -1 1"},
		"intset order":       {stringBody(rdb.KindSetIntset, "\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\x01\x00"), refused},
		"intset width":       {stringBody(rdb.KindSetIntset, "\x03\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00"), refused},
		"intset count":       {stringBody(rdb.KindSetIntset, "\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00"), refused},
		"listpack set":       {listpackBody(rdb.KindSetListpack, "1 a"), "hashtable 1 a"},
		"listpack of ints":   {listpackBody(rdb.KindSetListpack, "2 1"), "intset 1 2"},
		"listpack set twice": {listpackBody(rdb.KindSetListpack, "a b a"), refused},
		"member twice":       {[]byte("\x02\x02\x017\xc0\x07"), refused},
	} {
		env, _ := tableEnv(0)
		got := refused
		v, err := rdb.ParseValue(test.body, env)
		if err == nil {
			got = describeTable(t, &v, env)
		}
		if got != test.want {
			t.Errorf("%s: got %q and the error %v, want %q", name, got, err, test.want)
		}
	}
}

func TestTruncatedHashLeavesNoParts(t *testing.T) {
	body := []byte{byte(rdb.KindHash), 6}
	for field := range byte(6) {
		body = append(append(body, 1, field, 30), bytes.Repeat([]byte{field}, 30)...)
	}
	for size := range body {
		env, disk := tableEnv(2)
		if _, err := rdb.ParseValue(body[:size], env); err == nil || disk.Held() != 0 {
			t.Fatalf("the first %d bytes gave the error %v and left %d parts", size, err, disk.Held())
		}
	}
}
