package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"redrock/rdb"
)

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
	// Progress is that of the log, if it is known.
	Progress Progress
}

// ErrLater is the cause when a replay has reached Until.
var ErrLater = errors.New("the commands that follow are of a later time")

// file plays one file, which its errors name.
func (r Replay) file(path string, player Player) error {
	file, size, err := openRegular(path, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer file.Close()
	var offset int64
	if beginsWithRDB(file) {
		if offset, err = player.Snapshot(file, size); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	reader := NewReader(player.Commands(io.NewSectionReader(file, offset, size-offset)), offset, size)
	defer reader.Close()
	reader.MaxBulk, reader.OnDivergence, reader.File = r.MaxBulk, r.OnDivergence, file
	if commands, err := r.play(reader, player); err != nil {
		return &Fault{Path: path, Edge: reader.Edge(), Size: size, Cause: err, at: reader.position(), commands: commands}
	}
	return nil
}

// beginsWithRDB is true of a base file, and of an old single file that has a preamble.
func beginsWithRDB(file *os.File) bool {
	head := make([]byte, len("VALKEY"))
	n, _ := file.ReadAt(head, 0) // a failure comes again with the commands
	return bytes.HasPrefix(head[:n], []byte("REDIS")) || string(head[:n]) == "VALKEY"
}

func (r Replay) play(reader *Reader, player Player) (commands int64, _ error) {
	for {
		args, err := reader.Next()
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped one is a file that has shrunk
			return commands, nil
		case err != nil:
			return commands, err
		case r.Until != 0 && reader.Stamp > r.Until:
			err = ErrLater
		case len(args) > 0:
			commands++
			err = player.Command(args)
		}
		if err != nil {
			return commands, &rdb.Error{Offset: reader.Offset(), Cause: err}
		}
	}
}

// Files plays the files of a log, each to a new player, up to the first fault. A
// fault among the commands that were appended is returned as such. One in a base
// is an error, as no cut of a base leaves a state that the data ever had.
func (r Replay) Files(paths []string, newPlayer func(path string) Player) (*Fault, error) {
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil {
			return nil, fmt.Errorf("a file of the log is missing: %w", err)
		}
	}
	for i, path := range paths {
		err := r.file(path, newPlayer(path))
		if err == nil {
			continue
		}
		fault, ok := errors.AsType[*Fault](err)
		if !ok {
			return nil, err
		}
		if strings.HasSuffix(path, plainBaseSuffix) {
			return nil, fmt.Errorf("%w, and it is a base file", err)
		}
		fault.Later = slices.DeleteFunc(slices.Clone(paths[i+1:]), func(path string) bool { return sizeOf(path) == 0 })
		synced, known := r.Progress.synced(paths, i)
		if err := fault.explainZeroes(synced, known); err != nil {
			return nil, err
		}
		// After a failed sync the log goes on in a new file while it is repaired.
		if lost := r.Progress.Failed && known && fault.Edge >= synced; len(fault.Later) > 0 && !lost {
			fault.Cause = &notLast{fault.Cause}
		}
		return fault, nil
	}
	return nil, nil
}

// notLast is a fault that later files follow.
type notLast struct{ cause error }

func (e *notLast) Error() string { return e.cause.Error() + ", and it is not the last file" }

// Is hides the causes that allow a cut, since the end of such a file is not the end of the log.
func (e *notLast) Is(target error) bool {
	return !errors.Is(target, ErrTorn) && !errors.Is(target, ErrLater) && errors.Is(e.cause, target)
}
