package aof

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"strconv"

	"redrock/internal/number"
)

// A page that a power cut has zeroed breaks the framing of short commands, but can
// lie unseen inside a long value. So a command of pageSize or more follows an
// annotation with its length and its CRC-32C, which Redis passes over.
const (
	checksumPrefix = "#CRC1:"
	pageSize       = 4096
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum is that of the next command, if it has this length.
type checksum struct{ length, sum int64 }

func appendChecksum(dst, command []byte) []byte {
	dst = strconv.AppendInt(append(dst, checksumPrefix...), int64(len(command)), 10)
	dst = strconv.AppendInt(append(dst, ':'), int64(crc32.Checksum(command, castagnoli)), 10)
	return append(dst, lineEnd...)
}

// parseChecksum returns the zero checksum for any other annotation.
func parseChecksum(line []byte) checksum {
	text, isChecksum := bytes.CutPrefix(line, []byte(checksumPrefix))
	first, second, _ := bytes.Cut(bytes.TrimSpace(text), []byte(":"))
	length, hasLength := number.ParseInt(first)
	sum, hasSum := number.ParseInt(second)
	if !isChecksum || !hasLength || !hasSum {
		return checksum{}
	}
	return checksum{length, sum}
}

// verify returns where the command has a run of zeroes, or else 0, with its error.
func (c checksum) verify(command []byte) (at int, err error) {
	if c.length != int64(len(command)) || c.sum == int64(crc32.Checksum(command, castagnoli)) {
		return 0, nil
	}
	return max(bytes.Index(command, make([]byte, sectorSize)), 0), fmt.Errorf("%w: the command does not match its checksum", errFormat)
}
