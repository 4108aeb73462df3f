package persist

import (
	"fmt"
	"io"
	"time"

	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rdb"
)

// checkLimits only have to be sane, as a check keeps no value.
var checkLimits = value.Limits{ListMaxListpackSize: -2, ListPackedThreshold: 1 << 30}

// CheckFile validates an RDB file as a load would, and describes it. It needs
// no server. It does not compile functions.
func CheckFile(path string, out io.Writer) error {
	file, size, err := openFile(path)
	if err != nil {
		return err
	}
	defer file.Close()
	c, d := newCheck(file, size, out)
	summary, err := d.File(c, true)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	checksum := "no checksum"
	if summary.Verified {
		checksum = "checksum OK"
	}
	if rest := size - d.Offset(); rest > 0 {
		checksum += fmt.Sprintf(", followed by %d other bytes", rest)
	}
	_, err = fmt.Fprintf(out, "%d keys, %d with an expiry time, %d expired, %d empty and left out; %d libraries\n"+
		"RDB version %d, %s\nRDB looks OK\n",
		len(c.seen), c.expiring, c.expired, summary.EmptyKeys, c.libraries, summary.Version, checksum)
	return err
}

// CheckStream is CheckFile for the head of a stream of a size. It returns the
// length of the RDB data.
func CheckStream(in io.Reader, size int64) (int64, error) {
	c, d := newCheck(in, size, io.Discard)
	c.seen = nil // a server that checks must stay within its memory
	_, err := d.File(c, true)
	return d.Offset(), err
}

func newCheck(in io.Reader, size int64, out io.Writer) (*checker, *rdb.Decoder) {
	return &checker{out: out, seen: map[keyName]struct{}{}, now: time.Now().UnixMilli()},
		rdb.NewStreamDecoder(in, size, &value.Env{Limits: checkLimits, Parts: new(part.Pool)})
}

type keyName struct {
	db   int
	name string
}

type checker struct {
	out                          io.Writer
	seen                         map[keyName]struct{}
	now                          int64
	expiring, expired, libraries int
}

func (c *checker) Aux(name, text string) error {
	_, err := fmt.Fprintf(c.out, "%.100q = %.100q\n", name, text)
	return err
}

func (c *checker) Function([]byte) error {
	c.libraries++
	return nil
}

func (c *checker) Key(key rdb.Key, v *value.Value) error {
	if v.Release(); c.seen == nil {
		return nil
	}
	before := len(c.seen)
	if c.seen[keyName{key.DB, string(key.Name)}] = struct{}{}; len(c.seen) == before {
		return errDuplicateKey
	}
	if key.ExpireAt != rdb.Absent {
		if c.expiring++; key.ExpireAt < c.now {
			c.expired++
		}
	}
	return nil
}
