package command

import (
	"redrock/internal/number"
	"redrock/server/engine"
)

// multiPop takes from the first of several lists or sorted sets that exists.
type multiPop[End any] struct {
	keys  [][]byte
	end   End
	count int // 0: one element, not in an array
}

// parseMultiPop reads the arguments of LMPOP or ZMPOP, from numkeys on.
func parseMultiPop[End any](args [][]byte, parseEnd func([]byte) (End, error)) (pop multiPop[End], err error) {
	keys, ok := number.ParseInt(args[0])
	if !ok || keys <= 0 {
		return pop, engine.Error("ERR numkeys should be greater than 0")
	}
	if keys >= int64(len(args)-1) {
		return pop, engine.ErrSyntax
	}
	pop.keys, pop.count = args[1:1+keys], 1
	if pop.end, err = parseEnd(args[1+keys]); err != nil {
		return pop, err
	}
	options := args[2+keys:]
	if len(options) >= 2 && engine.Is(options[0], "count") {
		count, ok := number.ParseInt(options[1])
		if !ok || count <= 0 {
			return pop, engine.Error("ERR count should be greater than 0")
		}
		pop.count, options = int(count), options[2:]
	}
	if len(options) > 0 {
		return pop, engine.ErrSyntax
	}
	return pop, nil
}
