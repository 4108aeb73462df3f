package command

import "redrock/server/engine"

// setOption is a set of the options of SET and GETEX.
type setOption uint16

const (
	optionNX setOption = 1 << iota
	optionXX
	optionGet
	optionKeepTTL
	optionPersist
	optionEX
	optionPX
	optionEXAT
	optionPXAT

	timeOptions   = optionEX | optionPX | optionEXAT | optionPXAT
	expiryOptions = timeOptions | optionKeepTTL | optionPersist
	setOptions    = optionNX | optionXX | optionGet | optionKeepTTL | timeOptions
	getexOptions  = optionPersist | timeOptions
)

// Options of one family exclude each other, though each may be repeated.
var setOptionWords = [...]struct {
	word           string
	option, family setOption
	unit           timeUnit
}{
	{"ex", optionEX, expiryOptions, seconds},
	{"px", optionPX, expiryOptions, milliseconds},
	{"nx", optionNX, optionNX | optionXX, timeUnit{}},
	{"xx", optionXX, optionNX | optionXX, timeUnit{}},
	{"get", optionGet, optionGet, timeUnit{}},
	{"keepttl", optionKeepTTL, expiryOptions, timeUnit{}},
	{"persist", optionPersist, expiryOptions, timeUnit{}},
	{"exat", optionEXAT, expiryOptions, unixSeconds},
	{"pxat", optionPXAT, expiryOptions, unixMilliseconds},
}

type parsedSetOptions struct {
	given  setOption
	timeAt int // the argument that holds the time, or 0
	unit   timeUnit
}

func (p parsedSetOptions) has(options setOption) bool { return p.given&options != 0 }

func parseSetOptions(c *Call, from int, allowed setOption) (p parsedSetOptions, err error) {
	for i := from; i < len(c.Args); i++ {
		w := 0
		for w < len(setOptionWords) && !c.Is(i, setOptionWords[w].word) {
			w++
		}
		if w == len(setOptionWords) {
			return p, engine.ErrSyntax
		}
		o := setOptionWords[w]
		if o.option&timeOptions != 0 {
			i++
			p.timeAt, p.unit = i, o.unit
		}
		if o.option&allowed == 0 || p.has(o.family&^o.option) || i == len(c.Args) {
			return p, engine.ErrSyntax
		}
		p.given |= o.option
	}
	return p, nil
}
