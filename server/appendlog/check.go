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
	checkUsage     = "usage: redrock check-aof [--fix | --truncate-to-timestamp SECONDS | --truncate-to-offset BYTES] FILE"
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
// and may cut off the log's end. It needs no server.
func Check(args []string, out io.Writer) error {
	flags := flag.NewFlagSet("check-aof", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	fix, until, offset := flags.Bool("fix", false, ""), flags.Int64("truncate-to-timestamp", 0, ""), flags.Int64("truncate-to-offset", -1, "")
	if err := flags.Parse(args); err != nil || flags.NArg() != 1 || flags.NFlag() > 1 || *until < 0 {
		return errors.Join(err, errors.New(checkUsage))
	}
	paths, err := filesToCheck(flags.Arg(0))
	if err != nil {
		return err
	}
	var c checker
	fault, err := aof.Replay{MaxBulk: defaultMaxBulk, Until: *until}.Files(paths, c.begin)
	if err != nil {
		return err
	}
	if fault == nil {
		_, err = fmt.Fprintf(out, "%d files, %d commands\nAOF %s is valid\n", len(paths), c.commands, flags.Arg(0))
		return err
	}
	if *offset != fault.Edge && !errors.Is(fault, aof.ErrLater) {
		if err := checkFixable(fault, *fix); err != nil {
			return fmt.Errorf("%w\nAOF is not valid: %w", fault, err)
		}
	}
	copies, err := fault.Cut()
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "%v\nWhat was cut off is kept in %s\nSuccessfully truncated AOF %s from %d to %d bytes\n",
		fault, strings.Join(copies, " and "), fault.Path, fault.Size, fault.Edge)
	return err
}

// checkFixable returns nil only if --fix was given and may cut at the fault.
// Otherwise it says what can be done.
func checkFixable(fault *aof.Fault, fix bool) error {
	switch tail, err := fault.IsTail(); {
	case err != nil:
		return err
	case !tail || len(fault.Later) > 0:
		return fmt.Errorf("this is not the torn end of a log, so --fix leaves it alone. Restore a backup, or give up "+
			"the %d bytes from there on with --truncate-to-offset %d", fault.Size-fault.Edge+aof.Size(fault.Later), fault.Edge)
	case !fix:
		return fmt.Errorf("--fix would cut it to %d bytes and drop %d", fault.Edge, fault.Size-fault.Edge)
	}
	return nil
}

func filesToCheck(path string) ([]string, error) {
	manifest, err := aof.ReadManifest(path)
	if err != nil && !strings.HasSuffix(path, ".manifest") {
		return []string{path}, nil
	}
	return manifest.Paths(filepath.Dir(path)), err
}
