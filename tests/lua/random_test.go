package lua

import (
	"math/rand/v2"
	"regexp"
	"testing"

	"redrock/tests/harness"
)

// grammar makes programs that stress registers, jumps and upvalues, where a
// compiler goes wrong. The first choice of each rule ends the recursion.
var grammar = map[string][]string{
	"num": {
		"<numvar>", "<numvar>", "<const>", "(<num> + <num>)", "<num> - <num>", "(<num> * <const>) % 97", "- <numvar>", "#t", "#(<num> .. 'x')",
		"id(<num>)", "(two(<num>, <any>))", "o:plus(<num>)", "(<any> and <num> or <num>)", "select('#', <any>, ...)", "({<num>, <any>})[1]",
		"(function(p) p = id(p) + <numvar> return p end)(<const>)",
	},
	"any": {
		"<anyvar>", "<num>", "nil", "true", "false", "not <anyvar>", "<any> and <any>", "<any> or <any>", "(<any> or <any>)", "not (<any>)",
		"'s'", "<num> < <num>", "<num> >= <num>", "(<any>) == (<any>)", "<anyvar> ~= <const>", "id(<any>)", "two(<any>, <any>)", "...",
	},
	"const":  {"1", "2", "3", "7"},
	"numvar": {"a", "b", "p", "u", "t.n", "t[1]"},
	"anyvar": {"x", "y", "q", "v", "t.any"},
	"stmt": {
		"<numvar> = <num>", "<anyvar> = <any>", "<anyvar> = <any>", "<numvar>, <anyvar> = <num>, <any>", "x, y, q = <any>, <any>",
		"local x = <any>", "local a, y = <num>, <any>", "local y", "log(<any>, <any>)", "log(unpack({<any>, <num>}, 1, 2))",
		"if <any> then <block> end", "if <any> then <block> elseif <any> then <block> else <block> end", "do <block> end",
		"for i = 1, 2 do local b = i <block> keep(function() return b end) if <any> then break end end",
		"for _, a in ipairs({1, 2}) do <block> end", "for k in next, {1, 2} do <block> end", "for k in pairs(o) do break end",
		"for a, b in next, id({3}) do <block> end", "<anyvar> = <any>, <any>", "((<any>) and t or t).any = <any>",
		"while true do <block> do local b = <num> keep(function() return b end) break end end",
		"log(({k = <any>, [<const>] = <any>; <any>}).k, (function(...) return <any>, <any> end)(<any>))",
		"do local n = 0 while n < 2 and (<any>) do n = n + 1 <block> end end",
		"do local n = 0 repeat n = n + 1 local b = n keep(function() b = b + 1 return b end) <block> until n > 1 or (<any>) end",
		"keep(function() a = a + 1 return a, x end)", "log(pcall(function(...) <block> error('e', 0) end))",
		"log(id(function(p, q, ...) <block> return <any> end)(<num>, <any>, 5))",
	},
	"block": {"<stmt>;", "<stmt>; <stmt>;", "<stmt>; <stmt>; <stmt>;"},
}

const programFrame = `
local out, kept, u, v, t, o = {}, {}, 4, nil, {5, n = 6}, {}
local function id(...) return ... end
local function two(a, b) return a, b end
function o:plus(n) return n + 1 end
local function keep(f) kept[#kept + 1] = f end
local function log(...) for i = 1, select('#', ...) do
  local value = select(i, ...)
  out[#out + 1] = value == 0 and '0' or tostring(value)
end end
local function main(q, p, ...)
  local a, b, x, y = 1, 2, false, 3
  do <block> <block> <block> log(a, b, x, y) end
  log(a, b, p, q, u, v, x, y, t.n, t[1], t.any)
end
main(true, 8, 9)
for _, f in ipairs(kept) do log(f()) end
return table.concat(out, ' ')`

var symbol = regexp.MustCompile(`<[a-z]+>`)

func expand(random *rand.Rand, text string, depth int) string {
	return symbol.ReplaceAllStringFunc(text, func(name string) string {
		choices := grammar[name[1:len(name)-1]]
		if depth > 4 && len(choices) > 6 {
			return expand(random, choices[0], depth+1)
		}
		return expand(random, choices[random.IntN(len(choices))], depth+1)
	})
}

const programs = 1000

func TestRandomProgramsAnswerAsInRedis(t *testing.T) {
	p := pair{t, harness.RedRock(t).Client(), harness.Redis(t).Client()}
	random := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < programs && !t.Failed(); i++ {
		p.same("EVAL", expand(random, programFrame, 0), "0")
	}
}
