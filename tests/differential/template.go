package differential

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A template is a list of terms, each of which adds arguments to a draft.
//
//	word 'quoted'     itself; quotes protect ( ) [ ] | ; and braces
//	{pool} a{pool}b   a draw from a pool; {zset.score} is from another family's
//	{pool#1}          the same draw wherever it occurs in the template
//	(a|b c) [a|b c]   one of the choices; in square brackets, or nothing
//	(a)+ (a)* (a)x40  1 to 4 times, 0 to 3 times, 1 to 40 times
//	#(a)+             the number of repeats, then the repeats
//	(a)=              as many times as the repeated group before it
//	a ; b             two commands
type template []term

type term func(d *draft)

// draft is one expansion of a template.
type draft struct {
	*Generator
	commands [][]string
	bound    map[string]string
	repeats  int
}

func (d *draft) add(arg string) {
	last := &d.commands[len(d.commands)-1]
	*last = append(*last, arg)
}

func (t template) addTo(d *draft) {
	for _, term := range t {
		term(d)
	}
}

var (
	tokenPattern = regexp.MustCompile(`#?\(|\[|[)\]](?:[+*=]|x\d+)?|[|;]|(?:'[^']*'|[^\s()\[\]|;'])+`)
	piecePattern = regexp.MustCompile(`'[^']*'|\{[^}]*\}|[^'{]+`)
)

// parser panics on a malformed template, which is a mistake in a family's file.
type parser struct {
	source string
	tokens []string
	pool   func(name string) Pool
}

func parseTemplate(source string, pool func(name string) Pool) template {
	p := &parser{source: source, tokens: tokenPattern.FindAllString(source, -1), pool: pool}
	parsed := p.sequence()
	if len(p.tokens) > 0 {
		p.fail("unexpected " + p.tokens[0])
	}
	return parsed
}

func (p *parser) fail(cause string) { panic(fmt.Sprintf("template %q: %s", p.source, cause)) }

func (p *parser) next() string {
	if len(p.tokens) == 0 {
		p.fail("a group is not closed")
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *parser) sequence() template {
	var terms template
	for len(p.tokens) > 0 && !strings.ContainsAny(p.tokens[0][:1], ")]|") {
		switch token := p.next(); token {
		case "(", "#(", "[":
			terms = append(terms, p.group(token))
		case ";":
			terms = append(terms, func(d *draft) { d.commands = append(d.commands, nil) })
		default:
			terms = append(terms, p.word(token))
		}
	}
	return terms
}

func (p *parser) group(opener string) term {
	var choices []template
	closer := "|"
	for closer == "|" {
		choices = append(choices, p.sequence())
		closer = p.next()
	}
	if (opener == "[") != (closer[0] == ']') {
		p.fail(opener + " is closed by " + closer)
	}
	return func(d *draft) {
		if opener == "[" && d.random.IntN(2) == 0 {
			return
		}
		times := d.times(closer[1:])
		if opener == "#(" {
			d.add(strconv.Itoa(times))
		}
		for range times {
			pick(d.random, choices).addTo(d)
		}
	}
}

func (d *draft) times(suffix string) int {
	switch suffix {
	case "":
		return 1
	case "=":
	case "+":
		d.repeats = 1 + d.random.IntN(4)
	case "*":
		d.repeats = d.random.IntN(4)
	default:
		most, _ := strconv.Atoi(suffix[1:]) // tokenPattern admits only digits
		d.repeats = 1 + d.random.IntN(most)
	}
	return d.repeats
}

func (p *parser) word(token string) term {
	var pieces []func(d *draft) string
	for _, piece := range piecePattern.FindAllString(token, -1) {
		if piece[0] == '{' {
			pieces = append(pieces, p.draw(strings.Trim(piece, "{}")))
		} else {
			pieces = append(pieces, func(*draft) string { return strings.Trim(piece, "'") })
		}
	}
	return func(d *draft) {
		var arg strings.Builder
		for _, piece := range pieces {
			arg.WriteString(piece(d))
		}
		d.add(arg.String())
	}
}

func (p *parser) draw(reference string) func(d *draft) string {
	name, _, binds := strings.Cut(reference, "#")
	pool := p.pool(name)
	if pool == nil {
		p.fail("there is no pool " + name)
	}
	return func(d *draft) string {
		if _, drawn := d.bound[reference]; !drawn || !binds {
			d.bound[reference] = pool(d.random)
		}
		return d.bound[reference]
	}
}
