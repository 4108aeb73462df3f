package aof

import (
	"errors"
	"fmt"
	"io"
	"os"

	"redrock/rdb"
)

// rdbSign begins a base file, and an old single file that has a preamble.
const rdbSign = "REDIS"

// A Player is given the content of one file. An error of its ends the replay.
type Player interface {
	// Snapshot reads the RDB data that the file begins with, and returns its length.
	Snapshot(in io.Reader, fileSize int64) (int64, error)
	// Commands may wrap the input that the commands are read from.
	Commands(in io.Reader) io.Reader
	// Command takes a command. MULTI has been given without its EXEC if the
	// replay fails.
	Command(args [][]byte) error
}

// Replay says how files are read.
type Replay struct {
	// MaxBulk and OnDivergence are those of Reader.
	MaxBulk      int64
	OnDivergence func(cause string)
	// Until, unless 0, ends a file with ErrLater at the first note of a later time.
	Until int64
}

// ErrLater is the cause when a replay has reached Until.
var ErrLater = errors.New("the commands that follow are of a later time")

// Fault is a failure among the commands of a file. All before Edge has been
// played, and is whole.
type Fault struct {
	Path       string
	Edge, Size int64
	Cause      error
}

func (f *Fault) Error() string { return f.Path + ": " + f.Cause.Error() }

func (f *Fault) Unwrap() error { return f.Cause }

// Cut shortens the file to its Edge.
func (f *Fault) Cut() error {
	file, _, err := openRegular(f.Path, os.O_WRONLY)
	if err != nil {
		return err
	}
	return errors.Join(file.Truncate(f.Edge), file.Sync(), file.Close())
}

// File plays one file, which its errors name.
func (r Replay) File(path string, player Player) error {
	file, size, err := openRegular(path, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer file.Close()
	var offset int64
	sign := make([]byte, len(rdbSign))
	if n, _ := file.ReadAt(sign, 0); string(sign[:n]) == rdbSign {
		if offset, err = player.Snapshot(file, size); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	reader := NewReader(player.Commands(io.NewSectionReader(file, offset, size-offset)), offset, size)
	reader.MaxBulk, reader.OnDivergence = r.MaxBulk, r.OnDivergence
	if err := r.play(reader, player); err != nil {
		return &Fault{Path: path, Edge: reader.Edge(), Size: size, Cause: err}
	}
	return nil
}

func (r Replay) play(reader *Reader, player Player) error {
	for {
		args, err := reader.Next()
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped one is a file that has shrunk
			return nil
		case err != nil:
			return err
		case r.Until != 0 && reader.Stamp > r.Until:
			err = ErrLater
		case len(args) > 0:
			err = player.Command(args)
		}
		if err != nil {
			return &rdb.Error{Offset: reader.Offset(), Cause: err}
		}
	}
}

// Files plays the files of a log, each to a new player. A fault with nothing
// but empty files after it is returned as tail, since cutting there leaves a log
// without a gap.
func (r Replay) Files(paths []string, newPlayer func(path string) Player) (tail *Fault, err error) {
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil {
			return nil, fmt.Errorf("a file of the log is missing: %w", err)
		}
	}
	for i, path := range paths {
		err := r.File(path, newPlayer(path))
		if fault, ok := errors.AsType[*Fault](err); ok && Size(paths[i+1:]) == 0 {
			return fault, nil
		} else if ok {
			return nil, fmt.Errorf("%w, and it is not the last file", err)
		} else if err != nil {
			return nil, err
		}
	}
	return nil, nil
}
