package script

import (
	"bytes"
	"slices"
	"strings"

	"redrock/internal/quote"
	"redrock/server/engine"
)

// flags are what a script or function declares of itself.
type flags uint8

// The flags, in the order of flagNames.
const (
	noWrites flags = 1 << iota
	allowOOM
	allowStale
	noCluster
	allowCrossSlot
	// undeclared marks a script with no shebang. It is checked command by
	// command, not before it starts.
	undeclared
)

var flagNames = []string{"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"}

func flagNamed(name string) (flags, bool) {
	i := slices.Index(flagNames, name)
	return 1 << max(i, 0), i >= 0
}

func (f flags) names() (names []string) {
	for i, name := range flagNames {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// forCommand gives the command that runs a script the flags by which the
// engine's gates admit it.
func (f flags) forCommand(cmd *engine.Command) engine.Flags {
	result := cmd.Flags &^ engine.Stale
	if f&undeclared != 0 {
		return result
	}
	result &^= engine.MayReplicate
	if f&(allowOOM|noWrites) == 0 {
		result |= engine.DenyOOM
	}
	if f&noWrites == 0 {
		result |= engine.Write
	}
	if f&allowStale != 0 {
		result |= engine.Stale
	}
	return result
}

var shebang = []byte("#!")

// parseShebang returns a script's flags and its Lua source. That keeps the end
// of the first line, so that lines keep their numbers.
func parseShebang(body []byte) (declared flags, source []byte, err error) {
	if !bytes.HasPrefix(body, shebang) {
		return undeclared | allowCrossSlot, body, nil
	}
	end := bytes.IndexByte(body, '\n')
	if end < 0 {
		return 0, nil, engine.Error("ERR Invalid script shebang")
	}
	words, ok := quote.Split(body[:end])
	if !ok {
		return 0, nil, engine.Error("ERR Invalid engine in script shebang")
	}
	if string(words[0]) != "#!lua" {
		return 0, nil, engine.Errorf("ERR Unexpected engine in script shebang: %s", string(words[0]))
	}
	for _, word := range words[1:] {
		list, isFlags := strings.CutPrefix(string(word), "flags=")
		if !isFlags {
			return 0, nil, engine.Errorf("ERR Unknown lua shebang option: %s", string(word))
		}
		for name := range strings.SplitSeq(list, ",") {
			if flag, known := flagNamed(name); known {
				declared |= flag
			} else if list != "" {
				return 0, nil, engine.Errorf("ERR Unexpected flag in script shebang: %s", name)
			}
		}
	}
	return declared, body[end:], nil
}
