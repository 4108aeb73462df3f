package conf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// A kind reads and writes one variable as text. The error texts are those that
// Redis gives to CONFIG SET, capitals and full stops included.
type kind struct {
	// set changes nothing when it fails.
	set func(args []string) error
	// get spells the value as CONFIG GET does.
	get func() string
	// keep returns a function that puts the present value back.
	keep func() (restore func())
	// lines gives the arguments of each line that stands for the value in a file.
	lines func() [][]string
	// list is whether the value is several words. If not, set gets exactly one.
	list bool
	// hint says what to write, after an error in a file.
	hint string
}

// refusal is an error whose text clients see.
type refusal string

func (r refusal) Error() string { return string(r) }

const (
	errArgumentCount = refusal("wrong number of arguments")
	errNotSize       = refusal("argument must be a memory value")
)

// words makes the kind of a value that is several words.
func words[T any](p *T, parse func(args []string) (T, error), format func(T) string) kind {
	return kind{
		list: true,
		set: func(args []string) error {
			v, err := parse(args)
			if err == nil {
				*p = v
			}
			return err
		},
		get: func() string { return format(*p) },
		keep: func() func() {
			old := *p
			return func() { *p = old }
		},
		lines: func() [][]string { return [][]string{strings.Split(format(*p), " ")} },
	}
}

// word makes the kind of a value that is one argument.
func word[T any](p *T, parse func(arg string) (T, error), format func(T) string) kind {
	k := words(p, func(args []string) (T, error) { return parse(args[0]) }, format)
	k.list = false
	k.lines = func() [][]string { return [][]string{{format(*p)}} }
	return k
}

func yesNo(p *bool) kind {
	return word(p, func(arg string) (bool, error) {
		if arg = strings.ToLower(arg); arg != "yes" && arg != "no" {
			return false, refusal("argument must be 'yes' or 'no'")
		}
		return arg == "yes", nil
	}, func(on bool) string {
		if on {
			return "yes"
		}
		return "no"
	})
}

func oneOf[T ~string](p *T, choices ...T) kind {
	return word(p, func(arg string) (T, error) { return choose(arg, choices...) }, verbatim)
}

func choose[T ~string](arg string, choices ...T) (T, error) {
	names := make([]string, len(choices))
	for i, choice := range choices {
		if names[i] = string(choice); strings.EqualFold(arg, names[i]) {
			return choice, nil
		}
	}
	return "", refusal("argument(s) must be one of the following: " + strings.Join(names, ", "))
}

func verbatim[T ~string](v T) string { return string(v) }

func access(p *Access) kind { return oneOf(p, AccessNo, AccessYes, AccessLocal) }

func oomScoreMode(p *OOMScoreMode) kind {
	return word(p, func(arg string) (OOMScoreMode, error) {
		mode, err := choose(arg, OOMScoreOff, OOMScoreRelative, "relative", OOMScoreAbsolute)
		if mode == "relative" {
			mode = OOMScoreRelative
		}
		return mode, err
	}, verbatim)
}

func integer(p *int, low, high int64) kind {
	return word(p, func(arg string) (int, error) {
		n, err := strconv.ParseInt(arg, 10, 64)
		if err != nil || decimal(n) != arg {
			return 0, refusal("argument couldn't be parsed into an integer")
		}
		if n < low || n > high {
			return 0, outOfRange(low, high)
		}
		return int(n), nil
	}, strconv.Itoa)
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

func outOfRange(low, high int64) error {
	return fmt.Errorf("argument must be between %d and %d inclusive", low, high)
}

// clamped moves a value that k has accepted into a narrower range.
func clamped[T int | int64](p *T, k kind, low, high T) kind {
	set := k.set
	k.set = func(args []string) error {
		err := set(args)
		if err == nil {
			*p = min(max(*p, low), high)
		}
		return err
	}
	return k
}

func permissions(p *fs.FileMode) kind {
	return word(p, func(arg string) (fs.FileMode, error) {
		n, err := strconv.ParseInt(arg, 8, 64)
		if err != nil {
			return 0, refusal("argument couldn't be parsed as an octal number")
		}
		if n < 0 || n > 0o777 {
			return 0, outOfRange(0, 777)
		}
		return fs.FileMode(n), nil
	}, func(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) })
}

func text(p *string) kind { return checkedText(p, func(string) error { return nil }) }

func checkedText(p *string, check func(arg string) error) kind {
	return word(p, func(arg string) (string, error) { return arg, check(arg) }, verbatim)
}

func baseName(setting, noun string) func(arg string) error {
	return func(arg string) error {
		if arg == "" {
			return fmt.Errorf("%s can't be empty", setting)
		}
		if strings.ContainsAny(arg, `/\`) {
			return fmt.Errorf("%s can't be a path, just a %s", setting, noun)
		}
		return nil
	}
}

func checkDBFilename(arg string) error {
	if arg == "" {
		return nil
	}
	return baseName("dbfilename", "filename")(arg)
}

var hostname = regexp.MustCompile(`^[A-Za-z0-9.-]*$`)

func checkHostname(arg string) error {
	if len(arg) >= 256 {
		return refusal("Hostnames must be less than 256 characters")
	}
	if !hostname.MatchString(arg) {
		return refusal("Hostnames may only contain alphanumeric characters, hyphens or dots")
	}
	return nil
}

var titleTemplate = regexp.MustCompile(`^([^{]|\{\{|\{(title|listen-addr|server-mode|port|tls-port|unixsocket|config-file)\})+$`)

func checkTitleTemplate(arg string) error {
	if !titleTemplate.MatchString(arg) {
		return refusal("template format is invalid or contains unknown variables")
	}
	return nil
}

// folder is the kind of dir. A relative path starts from the previous value,
// as if the process had already moved there.
func folder(p *string) kind {
	return word(p, func(arg string) (string, error) {
		if arg == "" {
			return "", refusal("No such file or directory")
		}
		path, err := filepath.Abs(under(*p, arg))
		if err != nil {
			return "", systemCause(err)
		}
		if _, err := os.Stat(path + "/."); err != nil {
			return "", systemCause(err)
		}
		return filepath.EvalSymlinks(path)
	}, verbatim)
}

// under resolves a path that may be relative to dir.
func under(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// systemCause strips the path from a file error and capitalises the rest, as
// the C library does.
func systemCause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	cause := err.Error()
	return refusal(strings.ToUpper(cause[:1]) + cause[1:])
}
