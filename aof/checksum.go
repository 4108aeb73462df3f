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

func appendChecksum(dst []byte, length int64, sum uint32) []byte {
	dst = strconv.AppendInt(append(dst, checksumPrefix...), length, 10)
	dst = strconv.AppendInt(append(dst, ':'), int64(sum), 10)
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

// verify compares the command that has just been read with its checksum. If they
// differ, it moves to where the command has a run of zeroes, or else to its start.
func (r *Reader) verify(want checksum) error {
	command, p := r.window[r.start:][:r.at], r.payload
	if want.length != int64(len(command))+p.len() || want.sum == int64(crc32.Update(p.sum, castagnoli, command[p.at:])) {
		return nil
	}
	if p.blob == nil {
		r.at = max(bytes.Index(command, make([]byte, sectorSize)), 0)
	} else {
		r.at = p.findZeroes() - int(p.len()) // position adds the payload
	}
	return fmt.Errorf("%w: the command does not match its checksum", errFormat)
}
