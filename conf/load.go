package conf

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Load reads the arguments of the server, `[file] [-] [--name value ...] [-]`,
// without the program's name. Flags override stdin, which "-" asks for, and
// stdin overrides the file. Load changes nothing outside the Config: moving
// into Dir is up to the caller.
func Load(args []string, stdin io.Reader) (*Config, error) { return LoadOver("", args, stdin) }

// LoadOver is Load that first reads a file of defaults, unless its path is empty.
func LoadOver(defaults string, args []string, stdin io.Reader) (*Config, error) {
	l, err := newLoader(Default(), defaults)
	if err != nil {
		return nil, err
	}
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		if l.File, err = filepath.Abs(args[0]); err != nil {
			return nil, err
		}
		if err := l.loadFile(args[0]); err != nil {
			return nil, err
		}
		args = args[1:]
	}
	if args, l.fromStdin = cutStdin(args); l.fromStdin {
		if err := l.loadStream("stdin", stdin); err != nil {
			return nil, err
		}
	}
	if err := l.loadFlags(args); err != nil {
		return nil, err
	}
	if err := l.check(); err != nil {
		return nil, err
	}
	return l.Config, nil
}

func cutStdin(args []string) (rest []string, found bool) {
	switch last := len(args) - 1; {
	case last >= 0 && args[0] == "-":
		return args[1:], true
	case last >= 0 && args[last] == "-":
		return args[:last], true
	}
	return args, false
}

// A loader applies directives to a new Config.
type loader struct {
	*Config
	open       []string          // the files being read, outermost first
	including  int               // how many include lines are being followed
	sawSave    bool              // the default save rules have been replaced
	lastSet    map[string]string // where each setting got its value
	userOrigin map[string]string // the file that declared each user
}

func newLoader(c *Config, defaults string) (*loader, error) {
	l := &loader{Config: c, lastSet: map[string]string{}, userOrigin: map[string]string{}}
	if c.startDir = c.Dir; defaults == "" {
		return l, nil
	}
	c.defaultsFile = under(c.Dir, defaults)
	l.including = 1 // Rewrite must override this file as it does an included one
	err := l.loadFile(defaults)
	l.including, l.sawSave = 0, false
	return l, err
}

// A directive is a line of a file, or a flag with its values.
type directive struct {
	name   string // in lower case
	args   []string
	source string // the file, or the command line
	where  string
}

func (l *loader) loadFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, systemCause(err))
	}
	defer file.Close()
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if slices.Contains(l.open, absolute) {
		return fmt.Errorf("%s includes itself", path)
	}
	l.open = append(l.open, absolute)
	defer func() { l.open = l.open[:len(l.open)-1] }()
	return l.loadStream(path, file)
}

func (l *loader) loadStream(source string, r io.Reader) error {
	lines, _, err := readLines(r)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	for i, line := range lines {
		where := fmt.Sprintf("%s:%d", source, i+1)
		list, err := splitLine(line)
		if err == nil && len(list) > 0 {
			err = l.apply(directive{strings.ToLower(list[0]), list[1:], source, where})
		}
		if err != nil {
			return fmt.Errorf("%s: %w", where, err)
		}
	}
	return nil
}

func (l *loader) apply(d directive) error {
	if e := l.byName[d.name]; e != nil {
		return l.set(e, d)
	}
	switch {
	case d.name == "include":
		return l.include(d)
	case d.name == "user":
		return l.user(d)
	case d.name == "rename-command":
		if len(d.args) != 2 {
			return errors.New(`rename-command: write the command and its new name, or "" to remove it`)
		}
		l.Renames = append(l.Renames, Rename{d.args[0], d.args[1], d.where})
	case d.name == "loadmodule":
		return errors.New("loadmodule: RedRock cannot load Redis modules; remove this line")
	case d.name == "sentinel":
		return errors.New("sentinel: RedRock is not a Sentinel; run redis-sentinel with this file")
	case d.name == "offline":
		return errors.New("offline: give --offline on the command line")
	case slices.Contains(foreignDirectives, d.name):
		l.Notes = append(l.Notes, fmt.Sprintf("%s: %s belongs to another Redis release and is ignored", d.where, d.name))
	default:
		return l.unknown(d.name)
	}
	return nil
}

func (l *loader) set(e *entry, d directive) error {
	earlier := l.Save
	if err := d.setWith(e); err != nil {
		return err
	}
	if e.name == "save" {
		// The first save line replaces the defaults, and later ones add to it.
		if l.sawSave && len(l.Save) > 0 {
			l.Save = slices.Concat(earlier, l.Save)
		}
		l.sawSave = true
	}
	e.given, e.included = true, e.included || l.including > 0
	l.lastSet[e.name] = d.where
	return nil
}

// setWith gives the directive's arguments to e, and words any failure.
func (d directive) setWith(e *entry) error {
	args, err := d.args, error(nil)
	if e.list && len(args) == 1 && args[0] != "" {
		args, err = splitWords(args[0], false)
	}
	hint := e.hint
	switch {
	case err != nil:
	case len(args) == 0:
		return fmt.Errorf("%s: the value is missing", d.name)
	case len(args) > 1 && (args[0] == "=" || args[0] == ":"):
		err, hint = errArgumentCount, "write the name and the value with only a space between"
	case len(args) > 1 && !e.list:
		if err = errArgumentCount; hint == "" {
			hint = "put a value that has spaces in quotes"
		}
	default:
		err = e.set(args)
	}
	if err == nil {
		return nil
	}
	subject := d.name
	if !e.is(sensitive) {
		subject += fmt.Sprintf(" %.200q", strings.Join(d.args, " "))
	}
	if hint != "" {
		return fmt.Errorf("%s: %w: %s", subject, err, hint)
	}
	return fmt.Errorf("%s: %w", subject, err)
}

// include reads the files that a path or a wildcard names. As in Redis, a
// relative path starts from dir; failing that, from the including file.
func (l *loader) include(d directive) error {
	if len(d.args) != 1 {
		return errors.New("include: write one path, in quotes if it has spaces")
	}
	pattern := under(l.Dir, d.args[0])
	paths, err := filepath.Glob(pattern)
	if err == nil && len(paths) == 0 && len(l.open) > 0 {
		paths, err = filepath.Glob(under(filepath.Dir(l.open[len(l.open)-1]), d.args[0]))
	}
	if !strings.ContainsAny(d.args[0], "*?[") && len(paths) == 0 {
		paths, err = []string{pattern}, nil
	}
	if err != nil {
		return fmt.Errorf("include %q: %w", d.args[0], err)
	}
	l.including++
	defer func() { l.including-- }()
	for _, path := range paths {
		if err := l.loadFile(path); err != nil {
			return fmt.Errorf("include: %w", err)
		}
	}
	return nil
}

// user lets another file declare a user again, because Rewrite puts every user
// in the main file, those from included files too.
func (l *loader) user(d directive) error {
	if len(d.args) == 0 {
		return errors.New("user: the name is missing")
	}
	name := d.args[0]
	if l.userOrigin[name] == d.source {
		return fmt.Errorf("user %q: Duplicate user found. A user can only be defined once in config files", name)
	}
	l.userOrigin[name] = d.source
	l.Users = slices.DeleteFunc(l.Users, func(u User) bool { return u.Name == name })
	l.Users = append(l.Users, User{name, d.args[1:], d.where})
	return nil
}

// check refuses settings that are each valid but cannot hold together.
func (l *loader) check() error {
	if err := l.checkHashLimits(); err != nil {
		return fmt.Errorf("%s: %w", l.lastSet["hash-max-rock-entries"], err)
	}
	if l.ClusterEnabled && l.ReplicaOf.Host != "" {
		return fmt.Errorf("%s: replicaof directive not allowed in cluster mode", l.lastSet["replicaof"])
	}
	if l.ACLFile != "" && len(l.Users) > 0 {
		return fmt.Errorf("%s: user lines and aclfile cannot be used together: move the users into %q", l.Users[0].Where, l.ACLFile)
	}
	if l.ClusterEnabled {
		l.Databases = 1
	}
	l.followNDS()
	return nil
}
