package differential

import (
	"cmp"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// mutatedPercent of the commands are damaged on purpose.
const mutatedPercent = 12

// commonCases run on every family's keys, to show what its commands did to
// their type, encoding and expiry. They take a twentieth of the steps.
var commonCases = []string{
	"4x OBJECT ENCODING {key}", "TYPE {key}", "2x DEL {key}", "EXPIRE {key} {seconds}", "3x TTL {key}",
}

// Generator makes a reproducible stream of commands. None of them blocks for
// long or leaves the connection in a transaction, and many are meant to fail.
type Generator struct {
	random    *rand.Rand
	members   []member
	creates   []template
	evictions []template
	anyKey    Pool
}

// member is a family, ready to draw from.
type member struct {
	cases, common []template
	guests        int
}

// NewGenerator draws from the named families, or from all if none is named.
func NewGenerator(seed uint64, names ...string) *Generator {
	g := &Generator{random: rand.New(rand.NewPCG(seed, 0))}
	var keys []Pool
	for _, name := range Families() {
		keys = append(keys, keysOf(name))
	}
	g.anyKey = Mostly(Either(keys...), oddKeys)
	for _, name := range Families() {
		family := families[name]
		if family.Create != "" {
			g.creates = append(g.creates, g.parse(family, family.Create)...)
		}
		if len(names) == 0 || slices.Contains(names, name) {
			g.join(family)
		}
	}
	if len(g.members) < len(names) {
		panic("no such family among " + strings.Join(names, ", "))
	}
	return g
}

func (g *Generator) join(family *Family) {
	g.members = append(g.members, member{
		cases:  g.parse(family, family.Cases...),
		common: g.parse(family, commonCases...),
		guests: cmp.Or(family.Guests, 3),
	})
	g.evictions = slices.Concat(g.evictions, g.parse(family, family.Evictions...),
		g.parse(family, "8x ROCKEVICT ({key})+", "2x ROCKALL", "ROCKMEM 1m 1", "SELECT (0|0|0|1)"))
}

var weightPattern = regexp.MustCompile(`^(\d+)x `)

// parse returns each template as many times as its weight.
func (g *Generator) parse(family *Family, sources ...string) []template {
	var templates []template
	for _, source := range sources {
		weight := 1
		if match := weightPattern.FindStringSubmatch(source); match != nil {
			weight, _ = strconv.Atoi(match[1]) // the pattern admits only digits
			source = source[len(match[0]):]
		}
		parsed := parseTemplate(source, func(name string) Pool { return g.pool(family, name) })
		templates = append(templates, slices.Repeat([]template{parsed}, weight)...)
	}
	return templates
}

func (g *Generator) pool(family *Family, name string) Pool {
	if owner, rest, ok := strings.Cut(name, "."); ok && families[owner] != nil {
		return g.pool(families[owner], rest)
	}
	switch {
	case family.Pools[name] != nil:
		return family.Pools[name]
	case name == "key":
		own := keysOf(family.Name)
		return Mostly(own, own, g.anyKey)
	case name == "anykey":
		return g.anyKey
	default:
		return commonPools[name]
	}
}

func (g *Generator) percent(n int) bool { return g.random.IntN(100) < n }

func (g *Generator) expand(t template) [][]string {
	d := &draft{Generator: g, commands: [][]string{nil}, bound: map[string]string{}}
	t.addTo(d)
	return slices.DeleteFunc(d.commands, func(args []string) bool { return len(args) == 0 })
}

// Step returns the commands of one case, with those that their rules add.
func (g *Generator) Step() [][]string {
	for {
		commands := g.expand(g.nextTemplate())
		// The commands of a longer case depend on each other, so they stay whole.
		if len(commands) == 1 && g.percent(mutatedPercent) {
			commands[0] = g.mutate(commands[0])
		}
		if !slices.ContainsFunc(commands, avoided) {
			return withRules(commands)
		}
	}
}

// Commands returns whole steps, n commands or a few more.
func (g *Generator) Commands(n int) [][]string {
	var commands [][]string
	for len(commands) < n {
		commands = append(commands, g.Step()...)
	}
	return commands
}

// Eviction returns tiering commands that aim at the generator's keys.
func (g *Generator) Eviction() [][]string { return g.expand(pick(g.random, g.evictions)) }

func (g *Generator) nextTemplate() template {
	family := pick(g.random, g.members)
	switch {
	case g.percent(family.guests):
		return pick(g.random, g.creates)
	case g.percent(5):
		return pick(g.random, family.common)
	default:
		return pick(g.random, family.cases)
	}
}

// mutate never moves an argument, so a number cannot become a timeout or a lifetime.
func (g *Generator) mutate(args []string) []string {
	if len(args) == 1 {
		return append(args, junk(g.random))
	}
	at := 1 + g.random.IntN(len(args)-1)
	switch g.random.IntN(8) {
	case 0, 1:
		return args[:at]
	case 2:
		return append(args, junk(g.random))
	case 3:
		args[at] = g.anyKey(g.random)
	case 4:
		lowerKeywords(args)
	default:
		args[at] = junk(g.random)
	}
	return args
}

var keywordPattern = regexp.MustCompile(`^[A-Z_-]{2,}$`)

func lowerKeywords(args []string) {
	for i, arg := range args {
		if keywordPattern.MatchString(arg) {
			args[i] = strings.ToLower(arg)
		}
	}
}

func avoided(args []string) bool {
	avoid := ruleFor(args).Avoid
	return avoid != nil && avoid(args)
}

func withRules(commands [][]string) [][]string {
	var all [][]string
	for _, args := range commands {
		rule := ruleFor(args)
		all = slices.Concat(all, substitute(rule.Before, args), [][]string{args}, substitute(rule.After, args))
	}
	return all
}

// substitute fills in a rule's commands. It drops them all if one names an
// argument that the command lacks, for then the command does nothing.
func substitute(lines string, args []string) [][]string {
	var commands [][]string
	for line := range strings.FieldsFuncSeq(lines, func(r rune) bool { return r == ';' }) {
		words := strings.Fields(line)
		for i, word := range words {
			if n, err := strconv.Atoi(word[1:]); word[0] == '$' && err == nil {
				if n >= len(args) {
					return nil
				}
				words[i] = args[n]
			}
		}
		commands = append(commands, words)
	}
	return commands
}
