package conf

import (
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"redrock/internal/quote"
)

// blank reports whether a list is empty, which a file spells as "".
func blank(args []string) bool { return len(args) == 0 || len(args) == 1 && args[0] == "" }

// joinLines spells a value of several lines as one.
func joinLines(lines [][]string) string { return strings.Join(slices.Concat(lines...), " ") }

const maxBindAddresses = 16

func addresses(p *[]string) kind {
	return words(p, func(args []string) ([]string, error) {
		if len(args) > maxBindAddresses {
			return nil, refusal("Too many bind addresses specified.")
		}
		if blank(args) {
			return nil, nil
		}
		// Such an address would not read back from a rewritten file.
		if strings.ContainsAny(strings.Join(args, ""), quote.Blanks+`"'`) {
			return nil, refusal("an address cannot hold blanks or quotes")
		}
		return slices.Clone(args), nil
	}, func(list []string) string { return strings.Join(list, " ") })
}

// A SaveRule asks for a save once both Seconds have passed and Changes were made.
type SaveRule struct {
	Seconds, Changes int
}

func saveRules(p *[]SaveRule) kind {
	k := words(p, parseSaveRules, func(rules []SaveRule) string { return joinLines(saveLines(rules)) })
	k.lines = func() [][]string { return saveLines(*p) }
	k.hint = `write pairs of seconds and changes, or "" for no automatic saves`
	return k
}

func parseSaveRules(args []string) ([]SaveRule, error) {
	const invalid = refusal("Invalid save parameters")
	if blank(args) || len(args) == 1 && args[0] == "0" {
		return nil, nil
	}
	if len(args)%2 != 0 {
		return nil, invalid
	}
	var rules []SaveRule
	for pair := range slices.Chunk(args, 2) {
		seconds, okSeconds := between(pair[0], 1, maxLong)
		changes, okChanges := between(pair[1], 0, maxLong)
		if !okSeconds || !okChanges {
			return nil, invalid
		}
		rules = append(rules, SaveRule{seconds, changes})
	}
	return rules, nil
}

func between(arg string, low, high int) (n int, ok bool) {
	n, err := strconv.Atoi(arg)
	return n, err == nil && low <= n && n <= high
}

func saveLines(rules []SaveRule) [][]string {
	if len(rules) == 0 {
		return [][]string{{""}}
	}
	lines := make([][]string, len(rules))
	for i, rule := range rules {
		lines[i] = []string{strconv.Itoa(rule.Seconds), strconv.Itoa(rule.Changes)}
	}
	return lines
}

// A BufferLimit closes a client whose unsent replies pass Hard, or stay above
// Soft for SoftSeconds. A size of zero is no limit.
type BufferLimit struct {
	Hard, Soft  int64
	SoftSeconds int
}

// BufferLimits is the value of client-output-buffer-limit.
type BufferLimits struct {
	Normal, Replica, PubSub BufferLimit
}

func (l *BufferLimits) class(name string) *BufferLimit {
	switch strings.ToLower(name) {
	case "normal":
		return &l.Normal
	case "replica", "slave":
		return &l.Replica
	case "pubsub":
		return &l.PubSub
	}
	return nil
}

// with returns the limits after the classes that args names have been changed.
func (l *BufferLimits) with(args []string) (BufferLimits, error) {
	limits := *l
	if len(args)%4 != 0 {
		return limits, refusal("Wrong number of arguments in buffer limit configuration.")
	}
	for group := range slices.Chunk(args, 4) {
		limit := limits.class(group[0])
		if limit == nil {
			return limits, refusal("Invalid client class specified in buffer limit configuration.")
		}
		hard, errHard := parseUnsignedSize(group[1])
		soft, errSoft := parseUnsignedSize(group[2])
		seconds, ok := between(group[3], 0, maxInt)
		if errHard != nil || errSoft != nil || !ok {
			return limits, refusal("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
		}
		*limit = BufferLimit{hard, soft, seconds}
	}
	return limits, nil
}

func (l *BufferLimits) lines(replica string, spell func(int64) string) (lines [][]string) {
	for _, name := range []string{"normal", replica, "pubsub"} {
		limit := l.class(name)
		lines = append(lines, []string{name, spell(limit.Hard), spell(limit.Soft), strconv.Itoa(limit.SoftSeconds)})
	}
	return lines
}

func bufferLimits(p *BufferLimits) kind {
	k := words(p, p.with, func(l BufferLimits) string { return joinLines(l.lines("slave", decimal)) })
	k.lines = func() [][]string { return p.lines("replica", sizeWithUnit) }
	return k
}

func oomScores(p *[3]int) kind {
	return words(p, func(args []string) (scores [3]int, err error) {
		if len(args) != len(scores) {
			return scores, errArgumentCount
		}
		for i, arg := range args {
			var ok bool
			if scores[i], ok = between(arg, -2000, 2000); !ok {
				return scores, refusal("Invalid oom-score-adj-values, elements must be between -2000 and 2000.")
			}
		}
		return scores, nil
	}, func(s [3]int) string {
		return strconv.Itoa(s[0]) + " " + strconv.Itoa(s[1]) + " " + strconv.Itoa(s[2])
	})
}

func percentiles(p *[]float64) kind {
	return words(p, func(args []string) (list []float64, err error) {
		if blank(args) {
			return nil, nil
		}
		for _, arg := range args {
			percent, err := strconv.ParseFloat(arg, 64)
			if err != nil || strings.EqualFold(arg, "nan") {
				return nil, refusal("Invalid latency-tracking-info-percentiles parameters")
			}
			if percent < 0 || percent > 100 {
				return nil, refusal("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]")
			}
			list = append(list, percent)
		}
		return list, nil
	}, func(list []float64) string {
		spelt := make([]string, len(list))
		for i, percent := range list {
			spelt[i] = FormatPercentile(percent)
		}
		return strings.Join(spelt, " ")
	})
}

// FormatPercentile spells a percentile as CONFIG GET and INFO do.
func FormatPercentile(percent float64) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(percent, 'f', 6, 64), "0"), ".")
}

// Master is the value of replicaof. The zero value means that there is none.
type Master struct {
	Host string
	Port int
}

func master(p *Master) kind {
	k := words(p, func(args []string) (Master, error) {
		if blank(args) || strings.EqualFold(strings.Join(args, " "), "no one") {
			return Master{}, nil
		}
		if len(args) != 2 {
			return Master{}, errArgumentCount
		}
		port, ok := between(args[1], 0, maxPort)
		if !ok {
			return Master{}, refusal("Invalid master port")
		}
		return Master{args[0], port}, nil
	}, func(m Master) string { return joinLines(m.lines()) })
	k.lines = func() [][]string { return p.lines() }
	k.hint = "write the host, a space and the port"
	return k
}

func (m Master) lines() [][]string {
	if m.Host == "" {
		return nil
	}
	return [][]string{{m.Host, strconv.Itoa(m.Port)}}
}

// StatsD is the value of statsd. The zero value means that nothing is sent.
type StatsD struct {
	Address string // host:port
	Prefix  string
}

// The prefix goes into every packet, so it cannot hold the protocol's separators.
var statsdForm = regexp.MustCompile(`^((?:\[[0-9A-Za-z:.%]+\]|[\w.-]+):\d+)(?::([^\s:|@[:cntrl:]]*))?$`)

func statsdTarget(p *StatsD) kind {
	return word(p, func(arg string) (StatsD, error) {
		const invalid = refusal("argument must be host:port or host:port:prefix")
		if arg == "" {
			return StatsD{}, nil
		}
		match := statsdForm.FindStringSubmatch(arg)
		if match == nil {
			return StatsD{}, invalid
		}
		_, port, err := net.SplitHostPort(match[1])
		if _, ok := between(port, 1, maxPort); err != nil || !ok {
			return StatsD{}, invalid
		}
		return StatsD{Address: match[1], Prefix: match[2]}, nil
	}, func(s StatsD) string { return strings.TrimSuffix(s.Address+":"+s.Prefix, ":") })
}
