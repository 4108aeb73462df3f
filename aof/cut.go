package aof

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"

	"redrock/internal/atomicfile"
)

// Fault is a failure among the commands of a file. All before Edge has been
// played, and is whole.
type Fault struct {
	Path       string
	Edge, Size int64
	Cause      error
	// Later is the files after it that hold commands, which Cut empties.
	Later []string

	at       int64 // the offset of the failure
	commands int64 // that have been read before it
}

func (f *Fault) Error() string { return f.Path + ": " + f.Cause.Error() }

func (f *Fault) Unwrap() error { return f.Cause }

// Cut shortens the file to its Edge. It first copies what it cuts off to a file
// beside it, and returns the paths of the copies. It may be repeated after a failure.
func (f *Fault) Cut() (copies []string, err error) {
	// The last goes first, so that a crash leaves no gap in the log.
	for _, path := range slices.Backward(f.Later) {
		if copies, err = cutFile(copies, path, 0); err != nil {
			return copies, err
		}
	}
	return cutFile(copies, f.Path, f.Edge)
}

// cutFile appends the path of its copy to copies.
func cutFile(copies []string, path string, edge int64) ([]string, error) {
	file, size, err := openRegular(path, os.O_RDWR)
	if err != nil {
		return copies, err
	}
	defer file.Close()
	if size > edge {
		kept := fmt.Sprintf("%s.cut-%d", path, edge)
		for n := 2; sizeOf(kept) >= 0; n++ {
			kept = fmt.Sprintf("%s.cut-%d-%d", path, edge, n)
		}
		if err := atomicfile.Write(kept, path+".cut-temp", io.NewSectionReader(file, edge, size-edge)); err != nil {
			return copies, fmt.Errorf("cannot keep the %d bytes that are to be cut off %s: %w", size-edge, path, err)
		}
		copies = append(copies, kept)
	}
	return copies, errors.Join(file.Truncate(edge), file.Sync())
}

// logStart is how a file of commands begins, however soon it is torn.
var logStart = regexp.MustCompile(`^(\*\d*(\r|\x00|$)|#([A-Z0-9]+:|[A-Z0-9]*$)|\x00)`)

// IsTail reports whether the fault is only the ragged end of a file of commands:
// the file is of that kind, and no command follows the fault.
func (f *Fault) IsTail() (bool, error) {
	file, size, err := openRegular(f.Path, os.O_RDONLY)
	if err != nil {
		return false, err
	}
	defer file.Close()
	if errors.Is(f, ErrTorn) {
		head := make([]byte, maxHeader)
		n, _ := file.ReadAt(head, f.Edge) // it ends early in a short file
		return f.commands > 0 || logStart.Match(head[:n]), nil
	}
	if f.commands == 0 || !errors.Is(f, errFormat) {
		return false, nil
	}
	follows, err := holdsCommand(io.NewSectionReader(file, f.at, size-f.at))
	return !follows, err
}

// commandStart is the head of a command and of its first argument.
var commandStart = regexp.MustCompile(`\*\d{1,10}\r\n\$\d{1,10}\r\n`)

func holdsCommand(in *io.SectionReader) (bool, error) {
	window := make([]byte, windowSize+maxHeader) // windows overlap by more than a match
	for at := int64(0); at < in.Size(); at += windowSize {
		n, err := in.ReadAt(window, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return false, err
		}
		if commandStart.Match(window[:n]) {
			return true, nil
		}
	}
	return false, nil
}
