package aof

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"redrock/internal/resp"
)

func wire(lines ...string) (data []byte) {
	for _, line := range lines {
		data = resp.AppendCommand(data, bytes.Fields([]byte(line))...)
	}
	return data
}

// readAll returns the commands spelt again, the edge, and what ended the reading.
func readAll(in io.Reader, size int) (commands []byte, edge int64, err error) {
	r := NewReader(in, 0, int64(size))
	for {
		args, err := r.Next()
		if err != nil {
			return commands, r.Edge(), err
		}
		if len(args) > 0 {
			commands = resp.AppendCommand(commands, args...)
		}
	}
}

func TestEveryTornFileIsCutAtAnEdge(t *testing.T) {
	var file []byte
	edges := []int{0}
	for _, unit := range [][]byte{wire("SET k v"), appendStamp(nil, 12), wire("MULTI", "INCR n", "DEL k", "exec"), wire("PING")} {
		file = append(file, unit...)
		edges = append(edges, len(file))
	}
	for size := range len(file) + 1 {
		want, wantErr := size, io.EOF
		if i, whole := slices.BinarySearch(edges, size); !whole {
			want, wantErr = edges[i-1], ErrTorn
		}
		if _, edge, err := readAll(iotest.OneByteReader(bytes.NewReader(file)), size); edge != int64(want) || !errors.Is(err, wantErr) {
			t.Errorf("%d bytes: edge %d and %v, want %d and %v", size, edge, err, want, wantErr)
		}
	}
}

func TestCommandsOfAnySizeCrossTheWindow(t *testing.T) {
	var file []byte
	for _, size := range []int{1, windowSize - 40, 3, 5 * windowSize, 0, windowSize} {
		file = resp.AppendCommand(file, []byte("SET"), bytes.Repeat([]byte("k"), size), bytes.Repeat([]byte("v"), size))
	}
	file = append(file, wire("SADD s"+strings.Repeat(" member", windowSize))...)
	if got, _, err := readAll(bytes.NewReader(file), len(file)); !errors.Is(err, io.EOF) || !bytes.Equal(got, file) {
		t.Fatalf("read %d bytes of %d: %v", len(got), len(file), err)
	}
}

var damagedFiles = map[string]string{
	"SET k v\r\n":                  `offset 0: bad file format: expected "*" and found "S"`,
	"*0\r\n":                       "not a valid length",
	"*99999999999\r\n":             "not a valid length",
	"*1\n$1\nx\n":                  "not a valid length",
	"*1\r\n$-1\r\n":                "offset 4: bad file format",
	"*1\r\n$1\r\nxy\r\n":           "no line end",
	"*" + strings.Repeat("1", 99):  "more than 32 bytes",
	string(wire("EXEC")):           "offset 0: unexpected EXEC",
	string(wire("MULTI", "MULTI")): "offset 15: unexpected MULTI",
	"*1\r\n$99\r\nx\r\n" + string(wire("PING")): "a length of 99 passes the end",
}

func TestDamageIsNotTakenForATornTail(t *testing.T) {
	for file, want := range damagedFiles {
		if _, _, err := readAll(strings.NewReader(file), len(file)); errors.Is(err, ErrTorn) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %s", file, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(slices.Concat(appendStamp(nil, 1), wire("SELECT 1", "MULTI", "SET k v", "EXEC")))
	f.Add([]byte("*2\r\n$9223372036854775807\r\n"))
	for file := range damagedFiles {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		commands, edge, _ := readAll(bytes.NewReader(file), len(file))
		kept, _, err := readAll(bytes.NewReader(file), int(edge))
		if !errors.Is(err, io.EOF) || !bytes.HasPrefix(commands, kept) {
			t.Fatalf("cut to %d bytes it gives %q and %v, after %q", edge, kept, err, commands)
		}
	})
}

var badManifests = map[string]string{
	"":                         "empty AOF manifest",
	"file a seq 1 type i":      "the line has no end",
	"file a seq 1\n":           "line 1, offset 0: invalid AOF manifest",
	"# note\n\n":               "line 2, offset 7: invalid AOF manifest",
	"file a seq -1 type i\n":   "invalid AOF manifest",
	"file 'a seq 1 type i\n":   "invalid AOF manifest",
	"file ../a seq 1 type i\n": "can't be a path",
	"file a seq 1 type x\n":    "unknown AOF file type",
	strings.Repeat("#", 2000):  "too long line",
	"file a seq 1 type b\nfile b seq 2 type b\n": "duplicate base",
	"file a seq 2 type i\nfile b seq 2 type i\n": "non-monotonic",
	"file a seq 1 type i\nfile a seq 2 type i\n": "listed twice",
}

func TestBadManifestsAreRefused(t *testing.T) {
	for text, want := range badManifests {
		if _, err := ParseManifest(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: %v, want %s", text, err, want)
		}
	}
}

const goodManifest = "# note\ntype i seq 7 file \"a b\" startoffset 0\r\nfile old seq 1 type h\nfile base seq 2 type b\n"

func TestManifestFieldsComeInAnyOrder(t *testing.T) {
	got, err := ParseManifest(strings.NewReader(goodManifest))
	if want := (Manifest{{"base", 2, Base}, {"a b", 7, Increment}}); err != nil || !slices.Equal(got.Live(), want) {
		t.Fatalf("got %v and %v, want %v", got.Live(), err, want)
	}
}

func FuzzManifest(f *testing.F) {
	f.Add(goodManifest)
	for text := range badManifests {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		manifest, err := ParseManifest(strings.NewReader(text))
		if err != nil || len(manifest.Bytes()) > maxManifestLine {
			return
		}
		again, err := ParseManifest(bytes.NewReader(manifest.Bytes()))
		if err != nil || !slices.Equal(again, manifest.With(Base, History, Increment)) {
			t.Fatalf("%v comes back as %v: %v", manifest, again, err)
		}
	})
}

func TestEveryNameOfAFileSurvivesTheManifest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		name, alphabet := make([]byte, 1+random.IntN(255)), []string{"a #\"'\n\r\t\x01\x1a\x7f\xc3\xa9", "\xff"}[random.IntN(2)]
		for i := range name {
			name[i] = alphabet[random.IntN(len(alphabet))]
		}
		manifest := Manifest{{string(name), maxSeq, Base}}
		if again, err := ParseManifest(bytes.NewReader(manifest.Bytes())); err != nil || !slices.Equal(again, manifest) {
			t.Fatalf("%q comes back as %v: %v", name, again, err)
		}
	}
}
