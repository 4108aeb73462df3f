package appendlog

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"redrock/aof"
	"redrock/server/engine"
	"redrock/server/persist"
)

const (
	defaultMaxBulk = 512 << 20
	checkUsage     = "usage: redrock check-aof [--fix | --truncate-to-timestamp SECONDS] FILE"
)

// checker reads a file as a load would, and changes nothing.
type checker struct {
	e        *engine.Engine // whose commands the file must hold, if set
	commands int64
}

func (c *checker) begin(string) aof.Player { return c }

func (c *checker) Snapshot(in io.Reader, fileSize int64) (int64, error) {
	return persist.CheckStream(in, fileSize)
}

func (c *checker) Commands(in io.Reader) io.Reader { return in }

func (c *checker) Command(args [][]byte) error {
	if c.commands++; c.e == nil {
		return nil
	}
	_, err := vet(c.e, args)
	return err
}

// Check is `redrock check-aof`: it validates a manifest's files or one file,
// and may cut the last. It needs no server.
func Check(args []string, out io.Writer) error {
	flags := flag.NewFlagSet("check-aof", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	fix, until := flags.Bool("fix", false, ""), flags.Int64("truncate-to-timestamp", 0, "")
	if err := flags.Parse(args); err != nil || flags.NArg() != 1 || *fix && *until != 0 || *until < 0 {
		return errors.Join(err, errors.New(checkUsage))
	}
	paths, err := filesToCheck(flags.Arg(0))
	if err != nil {
		return err
	}
	var c checker
	tail, err := aof.Replay{MaxBulk: defaultMaxBulk, Until: *until}.Files(paths, c.begin)
	if err != nil {
		return err
	}
	if tail == nil {
		_, err = fmt.Fprintf(out, "%d files, %d commands\nAOF %s is valid\n", len(paths), c.commands, flags.Arg(0))
		return err
	}
	if !*fix && !errors.Is(tail, aof.ErrLater) {
		return fmt.Errorf("%w\nAOF is not valid: --fix would cut it to %d bytes and drop %d", tail, tail.Edge, tail.Size-tail.Edge)
	}
	if err := tail.Cut(); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "%v\nSuccessfully truncated AOF %s from %d to %d bytes\n", tail, tail.Path, tail.Size, tail.Edge)
	return err
}

func filesToCheck(path string) ([]string, error) {
	manifest, err := aof.ReadManifest(path)
	if err != nil && !strings.HasSuffix(path, ".manifest") {
		return []string{path}, nil
	}
	return manifest.Paths(filepath.Dir(path)), err
}
