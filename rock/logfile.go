package rock

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"os"
	"path/filepath"
	"strings"
)

// RocksDB's write-ahead logs and manifests share one format. A file is blocks of
// 32 KB, and a record is one fragment or several, none of which crosses a block.
// A fragment is a checksum, a length, a kind and the bytes.
const (
	logBlockSize   = 32 << 10
	fragmentHeader = 7

	fragmentWhole = 1
	fragmentFirst = 2
	fragmentLast  = 4

	// currentName is the file that names the manifest in use.
	currentName = "CURRENT"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// readLogFile calls each for every record that is whole, and returns the offset
// of the first damage, or else the file's length. After damage it goes on at
// the next block.
func readLogFile(file []byte, each func(record []byte)) (good int) {
	good = len(file)
	var record []byte // nil outside one
	for at := 0; at < len(file); {
		room := logBlockSize - at%logBlockSize
		if room < fragmentHeader {
			at += room
			continue
		}
		kind, data, ok := parseFragment(file[at:min(at+room, len(file))])
		if !ok {
			good, record, at = min(good, at), nil, at+room
			continue
		}
		at += fragmentHeader + len(data)
		if kind == fragmentWhole || kind == fragmentFirst {
			record = []byte{}
		}
		if record == nil {
			continue
		}
		record = append(record, data...)
		if kind == fragmentWhole || kind == fragmentLast {
			each(record)
			record = nil
		}
	}
	return good
}

func parseFragment(rest []byte) (kind byte, data []byte, ok bool) {
	if len(rest) < fragmentHeader {
		return 0, nil, false
	}
	end := fragmentHeader + int(binary.LittleEndian.Uint16(rest[4:]))
	if end > len(rest) {
		return 0, nil, false
	}
	const mask = 0xa282ead8
	sum := bits.RotateLeft32(crc32.Checksum(rest[fragmentHeader-1:end], castagnoli), -15) + mask
	return rest[fragmentHeader-1], rest[fragmentHeader:end], sum == binary.LittleEndian.Uint32(rest)
}

// tornFiles returns, by name, how much is whole of each log or manifest that is
// damaged. RocksDB accepts a file that is cut short. But it refuses a manifest
// whose end a power cut has partly zeroed, and reads on past zeroes in a log, where
// it might find a commit whose records were in them.
func tornFiles(folder string) (map[string]int, error) {
	entries, err := os.ReadDir(folder)
	torn := map[string]int{}
	for _, entry := range entries {
		name := entry.Name()
		if !strings.HasPrefix(name, "MANIFEST-") && !isLog(name) {
			continue
		}
		file, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			return nil, err
		}
		if good := readLogFile(file, func([]byte) {}); good < len(file) {
			torn[name] = good
		}
	}
	return torn, err
}

// isLog tells RocksDB's logs, which are numbered, from others' files.
func isLog(name string) bool { return strings.TrimLeft(name, "0123456789") == ".log" }
