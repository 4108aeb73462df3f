package rdb

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"redrock/internal/listpack"
	"redrock/internal/value"
)

func TestChecksumMatchesTheCatalogue(t *testing.T) {
	if got := updateChecksum(updateChecksum(0, []byte("1234")), []byte("56789")); got != 0xe9c6d914c4b8d9ca {
		t.Fatalf("CRC-64/REDIS check value is %#x", got)
	}
}

func TestLengthsRoundTrip(t *testing.T) {
	sizes := map[uint64]int{0: 1, 63: 1, 64: 2, 16383: 2, 16384: 5, math.MaxUint32: 5, 1 << 32: 9, math.MaxUint64: 9}
	for n, size := range sizes {
		data := appendLength(nil, n)
		if got := NewDecoder(data, nil).Length(); got != n || len(data) != size {
			t.Errorf("length %d took %d bytes and came back as %d", n, len(data), got)
		}
	}
}

// mixedText has runs of noise between copies from every distance.
func mixedText(random *rand.Rand, size int) []byte {
	var text []byte
	for len(text) < size {
		if len(text) > 0 && random.IntN(2) == 0 {
			for from, n := random.IntN(len(text)), random.IntN(600); n > 0; from, n = from+1, n-1 {
				text = append(text, text[from])
			}
		}
		for range random.IntN(80) {
			text = append(text, byte(random.Uint32()))
		}
	}
	return text[:size]
}

func TestStringsRoundTripThroughAStream(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	texts := bytes.Fields([]byte("0 -1 127 128 -129 32768 -2147483648 2147483648 007 -0 +1"))
	texts = append(texts, nil, mixedText(random, 3*WindowSize), make([]byte, 2*WindowSize))
	for range 300 {
		texts = append(texts, mixedText(random, random.IntN(1<<random.IntN(16))))
	}
	for _, compress := range []bool{false, true} {
		var file bytes.Buffer
		e := NewEncoder(&file)
		e.Compress = compress
		for _, text := range texts {
			e.String(text)
		}
		if err := e.Flush(); err != nil {
			t.Fatal(err)
		}
		if plain := len(slices.Concat(texts...)); compress && file.Len() > plain/2 {
			t.Errorf("compressed %d bytes to %d", plain, file.Len())
		}
		for _, size := range []int64{UnknownSize, int64(file.Len())} {
			d := NewStreamDecoder(iotest.HalfReader(bytes.NewReader(file.Bytes())), size, nil)
			for i, text := range texts {
				if got := d.String(); !bytes.Equal(got, text) || !d.OK() {
					t.Fatalf("string %d of %d bytes came back with %d: %v", i, len(text), len(got), d.Err())
				}
			}
		}
	}
}

func TestIncompressibleStringsAreWrittenPlainly(t *testing.T) {
	noise := make([]byte, 1000)
	if _, err := rand.NewChaCha8([32]byte{}).Read(noise); err != nil {
		t.Fatal(err)
	}
	e := Encoder{Compress: true}
	if e.String(noise); !bytes.Equal(e.Bytes()[2:], noise) {
		t.Fatalf("noise was written in %d bytes", len(e.Bytes()))
	}
}

func TestDamagedStringsAreRefusedInLittleMemory(t *testing.T) {
	damaged := map[string]string{
		"length past the end":   "\x80\x7f\xff\xff\xffabc",
		"length past any end":   "\x81\xff\xff\xff\xff\xff\xff\xff\xff",
		"unknown length form":   "\x82",
		"unknown string form":   "\xc4",
		"short integer":         "\xc2\x01",
		"impossible expansion":  "\xc3\x02\x80\x7f\xff\xff\xff\x00a",
		"copy before the start": "\xc3\x04\x04\x00a\x20\x01",
		"copy past the end":     "\xc3\x04\x03\x00a\x20\x00",
		"cut literal":           "\xc3\x02\x02\x01a",
		"cut copy":              "\xc3\x04\x0a\x00a\xe0\x00",
		"too little output":     "\xc3\x02\x02\x00a",
	}
	for name, data := range damaged {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, d := range []*Decoder{
			NewDecoder([]byte(data), nil),
			NewStreamDecoder(strings.NewReader(data), int64(len(data)), nil),
			NewStreamDecoder(strings.NewReader(data), UnknownSize, nil),
		} {
			if got := d.String(); d.OK() {
				t.Errorf("%s: read as %q", name, got)
			}
		}
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 4*WindowSize {
			t.Errorf("%s: allocated %d bytes", name, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestAReadErrorKeepsItsCauseAndOffset(t *testing.T) {
	d := NewStreamDecoder(io.MultiReader(strings.NewReader("\x01a\x05ab"), iotest.ErrReader(io.ErrClosedPipe)), UnknownSize, nil)
	first, _ := d.text(), d.String()
	if first != "a" || !errors.Is(d.Err(), io.ErrClosedPipe) || !strings.HasPrefix(d.Err().Error(), "offset 3:") {
		t.Fatalf("read %q, then %v", first, d.Err())
	}
}

func TestZiplistConversionAndDamage(t *testing.T) {
	ziplist := []byte("\x23\x00\x00\x00\x1c\x00\x00\x00\x05\x00" +
		"\x00\x02hi" + "\x04\xf3" + "\xfe\x02\x00\x00\x00\xfe\x80" + "\x07\xf0\xff\xff\xfe" + "\x05\xd0\x00\x00\x00\x01" + "\xff")
	want := listpack.New(nil).Append(listpack.Text([]byte("hi")))
	for _, n := range []int64{2, -128, -65537, 1 << 24} {
		want = want.Append(listpack.Int(n))
	}
	if got, err := convertZiplist(ziplist); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("converted to %q, %v", got, err)
	}
	for _, at := range []int{0, 4, 8, 10, 11, 14, 17, 23, 28, len(ziplist) - 1} {
		damaged := bytes.Clone(ziplist)
		damaged[at]++
		if _, err := convertZiplist(damaged); err == nil {
			t.Errorf("a change to byte %d went unnoticed", at)
		}
	}
}

func TestPackedRecordsRoundTripWithoutAllocating(t *testing.T) {
	pack := listpack.New(nil).Append(listpack.Int(1)).Append(listpack.Int(2))
	buf := make([]byte, 0, 256)
	for _, v := range []value.Value{
		value.NewString([]byte{}),
		value.NewString([]byte("12")),
		value.NewString(bytes.Repeat([]byte("a"), 100)),
		{Type: value.TypeHash, Encoding: value.Listpack, Bytes: pack},
		{Type: value.TypeZSet, Encoding: value.Listpack, Bytes: pack},
		{Type: value.TypeList, Encoding: value.Quicklist, Bytes: pack},
		{Type: value.TypeSet, Encoding: value.Intset, Bytes: []byte("\x02\x00\x00\x00\x01\x00\x00\x00\x07\x00")},
	} {
		allocations := testing.AllocsPerRun(10, func() {
			buf = AppendRecord(buf[:0], &v)
			got, err := ParseRecord(buf)
			if err != nil || got.Type != v.Type || got.Encoding != v.Encoding || !bytes.Equal(got.Bytes, v.Bytes) {
				t.Fatalf("%v %q did not come back: %v", v.Type, v.Bytes, err)
			}
		})
		var streamed bytes.Buffer
		if err := WriteRecord(&streamed, &v); err != nil || allocations > 0 || !bytes.Equal(streamed.Bytes(), buf) {
			t.Errorf("%v: %v allocations, streamed as %q, %v", v.Type, allocations, streamed.Bytes(), err)
		}
		if _, err := ParseRecord(buf[:len(buf)-1]); err == nil {
			t.Errorf("%v: a cut record was accepted", v.Type)
		}
	}
}

func TestStringPayloadEqualsRedis(t *testing.T) {
	const fromRedis = "\x00\xc0\n\n\x00n\x9fWE\x0e\xaec\xbb" // SET k 10, DUMP k
	ten := value.NewString([]byte("10"))
	if got, err := new(Encoder).Payload(&ten); err != nil || string(got) != fromRedis {
		t.Fatalf("payload is %q, %v", got, err)
	}
	for at := range len(fromRedis) {
		damaged := []byte(fromRedis)
		damaged[at] ^= 0x10
		if _, err := OpenPayload(damaged, true); !errors.Is(err, ErrPayloadFooter) {
			t.Errorf("a change to byte %d gave %v", at, err)
		}
	}
}

func TestFunctionsPayload(t *testing.T) {
	libraries := [][]byte{[]byte("#!lua name=a\n"), bytes.Repeat([]byte("-- b\n"), 50)}
	body, err := OpenPayload(FunctionsPayload(libraries, true), true)
	if err != nil {
		t.Fatal(err)
	}
	early := "\xf6\x01c\x03LUA\x01\x04note\x04code"
	got, err := ParseFunctions(append(body, early...))
	if err != nil || !slices.EqualFunc(got, append(libraries, []byte("#!LUA name=c\ncode")), bytes.Equal) {
		t.Fatalf("read %q, %v", got, err)
	}
	if _, err := ParseFunctions([]byte("\x00\x01a")); !errors.Is(err, ErrNotFunction) {
		t.Fatalf("a string gave %v", err)
	}
}
