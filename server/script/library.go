package script

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"redrock/internal/quote"
	"redrock/server/script/sandbox"
)

const (
	loadTimeout = 500 * time.Millisecond
	badName     = "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long"
)

type function struct {
	program
	description *string
}

type library struct {
	name      string
	code      []byte
	functions []*function
	size      footprint
}

// Libraries is the function libraries of a server.
type Libraries struct {
	runner *runner
	vm     *sandbox.VM
	// loadGlobals are all the globals that a library sees while it loads.
	loadGlobals *lua.LTable
	loading     *library

	catalog
	size footprint
}

// catalog is a set of libraries in which no two functions have the same name.
type catalog struct {
	byName    map[string]*library
	functions map[string]*function // by name in lower case
}

func newCatalog() catalog { return catalog{map[string]*library{}, map[string]*function{}} }

func (c catalog) clone() catalog { return catalog{maps.Clone(c.byName), maps.Clone(c.functions)} }

func (c catalog) sorted() []*library {
	return slices.SortedFunc(maps.Values(c.byName), func(a, b *library) int { return strings.Compare(a.name, b.name) })
}

func (c catalog) remove(lib *library) {
	delete(c.byName, lib.name)
	for _, f := range lib.functions {
		delete(c.functions, strings.ToLower(f.name))
	}
}

// add puts a library in place of any of its name, or fails and changes nothing.
func (c catalog) add(lib *library) error {
	old := c.byName[lib.name]
	for _, f := range lib.functions {
		if other := c.functions[strings.ToLower(f.name)]; other != nil && (old == nil || !slices.Contains(old.functions, other)) {
			return fmt.Errorf("Function %s already exists", f.name)
		}
	}
	if old != nil {
		c.remove(old)
	}
	c.byName[lib.name] = lib
	for _, f := range lib.functions {
		c.functions[strings.ToLower(f.name)] = f
	}
	return nil
}

func newLibraries(r *runner) *Libraries {
	l := &Libraries{runner: r, vm: r.newVM(nil), catalog: newCatalog()}
	api := r.baseAPI()
	sandbox.Functions{"register_function": l.register}.AddTo(api)
	l.loadGlobals = l.vm.Strict(tagged("redis", l.vm.Freeze(l.vm.Strict(api))))
	return l
}

// recount tells the tier of the libraries' memory after a change.
func (l *Libraries) recount() {
	e := l.runner.engine
	l.size.add(e, l.size, -1)
	for _, lib := range l.byName {
		l.size.add(e, lib.size, 1)
	}
}

// Code returns the source of each library, which never changes.
func (l *Libraries) Code() (code [][]byte) {
	for _, lib := range l.sorted() {
		code = append(code, lib.code)
	}
	return code
}

// Add adds libraries, all or none, and refuses a name that is taken.
func (l *Libraries) Add(code [][]byte) error { return l.restore(code, appendNew) }

// Restore adds libraries, all or none, in place of those of the same names or,
// with flush, of all others.
func (l *Libraries) Restore(code [][]byte, flush bool) error {
	if flush {
		return l.restore(code, flushAll)
	}
	return l.restore(code, replaceSame)
}

type restorePolicy uint8

const (
	appendNew restorePolicy = iota
	replaceSame
	flushAll
)

func (l *Libraries) restore(code [][]byte, policy restorePolicy) error {
	given := newCatalog()
	for _, source := range code {
		if _, err := l.loadInto(given, source, false, 0); err != nil {
			return err
		}
	}
	next := newCatalog()
	if policy != flushAll {
		next = l.clone()
	}
	for _, lib := range given.sorted() {
		if old := next.byName[lib.name]; old != nil && policy == appendNew {
			return fmt.Errorf("Library %s already exists", lib.name)
		} else if old != nil {
			next.remove(old)
		}
	}
	for _, lib := range given.sorted() {
		if err := next.add(lib); err != nil {
			return err
		}
	}
	l.catalog = next
	l.recount()
	return nil
}

// loadInto runs a library's code and adds its functions to a catalog.
func (l *Libraries) loadInto(c catalog, code []byte, replace bool, timeout time.Duration) (*library, error) {
	name, source, err := parseMetadata(code)
	if err != nil {
		return nil, err
	}
	if c.byName[name] != nil && !replace {
		return nil, fmt.Errorf("Library '%s' already exists", name)
	}
	fn, size, err := l.vm.Compile(string(source), "@user_function")
	if err != nil {
		return nil, fmt.Errorf("Error compiling function: %w", err)
	}
	lib := &library{name: name, code: bytes.Clone(code), size: footprint{int64(len(code)), size}}
	if failure := l.runTopLevel(lib, fn, timeout); failure != nil {
		text, _ := describeThrown(failure.Thrown)
		return nil, errors.New("Error registering functions: " + text)
	}
	if len(lib.functions) == 0 {
		return nil, errors.New("No functions registered")
	}
	l.vm.Bind(fn)
	return lib, c.add(lib)
}

func (l *Libraries) runTopLevel(lib *library, fn *lua.LFunction, timeout time.Duration) *sandbox.Failure {
	vm := l.vm
	vm.Begin(l.runner.limits(func(elapsed time.Duration) {
		if timeout > 0 && elapsed > timeout {
			vm.Abort(errorTable("ERR FUNCTION LOAD timeout"))
		}
	}))
	l.loading = lib
	vm.ShowGlobals(l.loadGlobals)
	ls := vm.Enter()
	ls.Push(fn)
	failure := vm.Try(ls)
	vm.Leave()
	vm.ShowGlobals(vm.Globals)
	l.loading = nil
	return failure
}

// parseMetadata reads a library's first line, "#!lua name=...".
func parseMetadata(code []byte) (name string, source []byte, err error) {
	if !bytes.HasPrefix(code, shebang) {
		return "", nil, errors.New("Missing library metadata")
	}
	end := bytes.IndexByte(code, '\n')
	words, ok := quote.Split(code[:max(end, 0)])
	if end < 0 || !ok {
		return "", nil, errors.New("Invalid library metadata")
	}
	const key = "name="
	named := false
	for _, word := range words[1:] {
		if len(word) < len(key) || !strings.EqualFold(string(word[:len(key)]), key) {
			return "", nil, fmt.Errorf("Invalid metadata value given: %s", word)
		}
		if named {
			return "", nil, errors.New("Invalid metadata value, name argument was given multiple times")
		}
		name, named = string(word[len(key):]), true
	}
	switch language := string(words[0][len(shebang):]); {
	case !named:
		return "", nil, errors.New("Library name was not given")
	case !validName(name):
		return "", nil, errors.New(badName)
	case !strings.EqualFold(language, "lua"):
		return "", nil, fmt.Errorf("Engine '%s' not found", language)
	}
	return name, code[end:], nil
}

func validName(name string) bool {
	return name != "" && strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") == ""
}
