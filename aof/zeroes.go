package aof

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"redrock/rdb"
)

// sectorSize is the smallest unit in which a disk loses a write.
const sectorSize = 512

// errZeroed is the cause when a power cut has left zeroes in place of commands.
var errZeroed = fmt.Errorf("%w: zeroes follow, as a power cut leaves them", ErrTorn)

// explainZeroes turns bad framing into a torn end if it comes from pages that
// never reached the disk. With known unset, nothing says how much of the file was
// synced, so only zeroes that run to its end count.
func (f *Fault) explainZeroes(synced int64, known bool) error {
	if !errors.Is(f, errFormat) {
		return nil
	}
	from, to, err := findZeroes(f.Path, f.at)
	switch atEnd, toSectorEnd := to == f.Size, from/sectorSize < to/sectorSize; {
	case err != nil:
		return err
	case from == to || !atEnd && !toSectorEnd:
	case f.Edge < synced:
		f.Cause = fmt.Errorf("%w, in a part that had been synced", f.Cause)
	case atEnd || known:
		f.Cause = &rdb.Error{Offset: from, Cause: errZeroed}
	}
	return nil
}

// findZeroes returns the first run of zeroes in the line that begins at an offset.
func findZeroes(path string, offset int64) (from, to int64, err error) {
	file, size, err := openRegular(path, os.O_RDONLY)
	if err != nil {
		return 0, 0, err
	}
	defer file.Close()
	in := bufio.NewReaderSize(io.NewSectionReader(file, offset, size-offset), windowSize)
	head, _ := in.Peek(maxLine) // a failure comes again below
	line, _, _ := bytes.Cut(head, []byte("\n"))
	start := bytes.IndexByte(line, 0)
	if start < 0 {
		return 0, 0, nil
	}
	_, _ = in.Discard(start) // they are buffered
	from = offset + int64(start)
	for to = from; ; to++ {
		switch c, err := in.ReadByte(); {
		case errors.Is(err, io.EOF) || c != 0:
			return from, to, nil
		case err != nil:
			return 0, 0, err
		}
	}
}
