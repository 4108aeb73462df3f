return 1, 2
return {1, 2, 3.9, -3.9, 1e100, 0/0, 'x', true, false, {1, {2}}, nil, 5}
return {tostring(1e15), tostring(123456789012345), tostring(0.1), tostring(1/3), tostring(1e100), tostring(2^53), tostring(-1/0), tostring(1e-5), tostring(99999999999999)}
return 1e15 .. '|' .. 0.1 + 0.2 .. '|' .. 1700000000123 .. '|' .. 2^63 .. '|' .. -7
return {tostring(0/0), tostring(-(0/0)), tostring(nil), tostring(true)}
return {010, 0x10, 0XfF, 1e2, .5e1, 3., '010' + 0, '0x10' * 1, ' 5 ' - 1, '1e1' / 2, -'2', '2' ^ '3', '7' % '4'}
return '1_0' + 0
local s = 'abc' return 1 + s
local s = 'abc' return -s
return {-5 % 3, 5 % -3, tostring(5.5 % 2), tostring(1 % 0), tostring(5 % math.huge), tostring((1103515245 * 1234567891 + 12345) % 2147483647)}
local n = 0 for i = ARGV[1], ARGV[2], '2' do n = n + i end return n
for i = 1, 'x' do end
for i = nil, 1 do end
for i = 1, 2, {} do end
local t = {} for i = 10, 1, -3 do t[#t + 1] = i end return t
local a, b = 1, 2 a, b = b, a return {a, b}
local a, b, c = 1, 2, 3 a, b, c = c, a + b return {a, b, tostring(c)}
local a, b = 0, 1 for i = 1, 20 do a, b = b, a + b end return a
local t, i = {1, 2, 3}, 1 i, t[i] = i + 1, 20 t[1], t[3] = t[3], t[1] return {i, t}
local function f() return 1, 2, 3 end local a, b, c, d a, b, c, d = 0, f() return {a, b, c, d}
local function f(a) a = a .. 'x' a = #a + 1 a = a % 2 return a end return f('q')
local function f(s, a) a = s .. a .. s return a end return f('q', 'r')
local function g(x, y) return y end local function f(a) a = g(1, a) return a end return f('q')
local function f(a) local k = 5 a = tostring(a) a = a:upper() return a .. k end return f('q')
local function f(a) a = {a, a} return a end return f('q')
local a = 1 a = {a, {a}} return a
local a, b = 1, nil a = b or a and a + 1 return a
local a, b = false, 2 local c = a and b or not a and 3 return c
local x = 1 local function f() x = 10 return 1 end return {x + 0, f(), x}
local tostring = function(v) return '<' .. tostring(v) .. '>' end return tostring(1)
local function fact(n) if n < 2 then return 1 end return n * fact(n - 1) end return fact(15)
local n = 0 local function inc() n = n + 1 end pcall(error, 'x') inc() pcall(function() inc() local y = nil + 1 end) inc() return n
local keep pcall(function() local v = 'kept' keep = function() return v end error('x') end) pcall(function() local a, b, c = 1, 2, 3 end) return keep()
local fs = {} for i = 1, 3 do fs[i] = function() return i end end return {fs[1](), fs[2](), fs[3]()}
local fs = {} local i = 0 while true do i = i + 1 local j = i fs[i] = function() return j end if i == 3 then break end end local z = 9 return {fs[1](), fs[3]()}
local fs = {} local i = 0 repeat i = i + 1 local j = i fs[i] = function() return j end until j == 3 return {fs[1](), fs[2](), fs[3]()}
local fs = {} for i = 1, 3 do local j = i * 2 if i == 2 then fs[1] = function() return j end break end end local a, b, c, d, e = 7, 7, 7, 7, 7 return fs[1]()
for i = 1, 3 do local x if i == 1 then x = 5 elseif x then return 'stale' end end return 'fresh'
local function f(...) return select('#', ...), ... end return {f(1, nil, 3)}
local function f(...) return arg.n end return f(1, 2)
local function f(...) return 'a' .. ... end return f('b', 'c')
local function f() return 'x', 'y' end return {#f(), 'a' .. f(), (f()), f()}
return {select(-1, 1, 2, 3), select(2, 1, 2, 3)}
return select(0)
local function loop(n) if n == 0 then return 'done' end return loop(n - 1) end return loop(100000)
local function depth(n) if n == 0 then return 0 end return 1 + depth(n - 1) end return depth(10000)
local function f() return 1 + f() end return f()
local t = setmetatable({}, {__index = function(t, k) return t[k] end}) return (pcall(function() return t.x end))
local function f() return pcall(f) end return select(-1, f())
local t = {} t[1000] = 1 local u = {1, 2, 3} u[50000000] = 1 return {#t, #u, #{1, nil, 3}, #{nil, 2}, #{1, 2, nil}, u[50000000]}
local t = {} for i = 1, 100000 do t[#t + 1] = i end for i = 1, 99990 do t[#t] = nil end return t
local t = {10, 20, 30, x = 1} local n = 0 for k in pairs(t) do t[k] = nil n = n + 1 end return {n, next(t) == nil}
local t = {[0] = 'z', 'a', [-1] = 'm', [1.5] = 'f'} local n = 0 for _ in pairs(t) do n = n + 1 if n > 9 then break end end return n
local t = {[0] = 'z'} local n = 0 for _ in pairs(t) do n = n + 1 if n > 9 then break end end return n
local t = {1, 2, 3, 4, x = 1, y = 2} local n = 0 for k in pairs(t) do if k == 4 then table.remove(t) table.remove(t) local _ = #t end n = n + 1 end return n
local t = {} t[nil] = 1
local t = {} t[0/0] = 1
local t = {} return t.a.b
local t = {} t.a.b = 1
local t = {} return t[1][2]
local up local function f() return up.x end return f()
local t = {} return t:nope()
local t return t:nope()
local t = {} t.nope()
local f = 5 f()
local t = {} return t.a + 1
local t = {} return 1 - t
local t = {} return -t
local t = {} return t % 2
local t = {} return 'a' .. t.b .. 'c'
return 'a' .. ARGV[9]
return redis.call('get', 'missing') .. 'x'
return redis.call('get', 'missing') + 1
local n = 5 return #n
return 1 < 'x'
return {} <= {}
return nil > 1
return {'a' < 'b', 'a' < 'B', '10' < '9', 1 == '1'}
for k in 5 do end
for k in pairs(nil) do end
local mt = {} mt.__add = function(a, b) return 'add' end mt.__concat = function(a, b) return 'cat' end mt.__mod = function() return 'mod' end mt.__unm = function() return 'unm' end mt.__len = function() return 9 end mt.__call = function(self, x) return x end local t = setmetatable({}, mt) return {t + 1, '1' + t, t .. 'x', 'x' .. 'y' .. t, 1 % t, -t, #t, t(4), select(2, pcall(t, 5))}
local mt = {__eq = function() return true end, __lt = function() return true end, __tostring = function() return 'obj' end} local a, b = setmetatable({}, mt), setmetatable({}, mt) return {a == b, a < b, a <= b, rawequal(a, b), tostring(a)}
local log = {} local t = setmetatable({}, {__newindex = function(t, k, v) rawset(t, k, v * 2) end, __index = {d = 4}}) t.a = 1 t.a = t.a + 1 return {t.a, t.d, rawget(t, 'd') == nil}
local t = setmetatable({}, {__metatable = 'no'}) return {getmetatable(t), pcall(setmetatable, t, {})}
return setmetatable(1, {})
return setmetatable({})
local o = {n = 2} function o:twice(x) return self.n * x end function o.plain(x) return x end return {o:twice(4), o.plain(1)}
error('plain')
error('bare', 0)
local function f() error('up', 2) end\nf()
error(12)
error(true)
error()
error({err = 'MINE text'})
return {pcall(error, {err = 'E x'})}
return select(2, pcall(error, {code = 7})).code
return {pcall(error)}
return {pcall(5)}
return {xpcall(function() error('x') end, function(e) return 'handled ' .. e end)}
return {xpcall(function() return 1, 2 end, error)}
return select(2, xpcall(function() redis.call('nope') end, function(e) return e.err end))
assert(false)
assert(nil, '100%s sure')
return {assert(1, 2, 3)}
return {tonumber('0x1A'), tonumber(' 12 '), tonumber('1e2'), tonumber('010'), tostring(tonumber('')), tostring(tonumber('1 2')), tostring(tonumber('1_0')), tostring(tonumber('inf')), tostring(tonumber({})), tostring(tonumber('1e')), tostring(tonumber('0b1')), tostring(tonumber('1e999'))}
return {tonumber('ff', 16), tonumber('0xff', 16), tonumber('z', 36), tonumber(11, 2), tostring(tonumber('9', 8)), tostring(tonumber('-1', 16))}
return tonumber()
return tonumber('1', 99)
return {type(nil), type(1), type(''), type({}), type(type), type(true), type(cjson.null), _VERSION}
return {unpack({1, 2, 3}, 2), unpack({1, 2, 3}, -1, 1)}
return select('#', unpack({}, 1, 7990))
return unpack({}, 1, 8000)
return unpack({1, 2, 3}, 0, 2147483647)
return unpack({1, 2, 3}, -2147483648, 2147483647)
return {unpack({1, 2, 3}, 1, -1)}
return loadstring('return 1 + ...')(2)
return loadstring('error("x")')()
return loadstring('error("x")', '=named')()
return loadstring('\27Lua') == nil
local parts, i = {'return ', '4', '2'}, 0 return load(function() i = i + 1 return parts[i] end)()
return {collectgarbage(), collectgarbage('count') > 0, gcinfo() > 0}
return collectgarbage('x')
local co = coroutine.create(function(a) local b, c = coroutine.yield(a + 1) return b, c == nil end) return {{coroutine.resume(co, 1)}, coroutine.status(co), {coroutine.resume(co, 5)}, coroutine.status(co), {coroutine.resume(co)}}
local t = {} for v in coroutine.wrap(function() for i = 1, 3 do coroutine.yield(i) end end) do t[#t + 1] = v end return t
return {coroutine.resume(coroutine.create(function() local t return t.x end))}
coroutine.wrap(function() error('inner') end)()
return {coroutine.resume(coroutine.create(function() return pcall(coroutine.yield) end))}
return coroutine.wrap(function() return {coroutine.status(coroutine.running()), redis.call('ping')} end)()
return coroutine.wrap(function() return coroutine.yield(1) end)()
local function f() return coroutine.wrap(f)() end return (pcall(f))
return coroutine.running() == nil
return coroutine.create(1)
return {'\65\066\0679', "\a\b\f\v\\\"", [[x]], [==[]]]==], '\q'} --[[ comment ]]
return +
return 'open
return 1 1
x x
break
if true then
return 0x
return 1..2
local s = 0 for i = 1, 300 do s = s + #('x'):rep(i) end return s
local t, n = {}, 0 for i = 1, 140000 do table.insert(t, i) end for i, v in ipairs(t) do n = n + v end for i = 1, 9000 do table.remove(t) end return {#t, n, #table.concat(t), t[#t]}
local get pcall(function() local kept = 'before' get = function() return kept end error('x') end) pcall(function() local a, b = 'after', 'after' return get() end) return get()
local get pcall(function() local kept = 'before' get = function() return kept end return kept .. {} end) return {pcall(function() local a = 'after' return get() end)}
local n = 0 local function bump() n = n + 1 error({}) end for i = 1, 50 do pcall(bump) n = n + 1 end return n
local function deep(n) if n == 0 then error('bottom') end return 1 + deep(n - 1) end local r = {} for _, n in ipairs{0, 5, 6, 7, 8, 15, 16, 100, 3} do r[#r + 1] = select(2, pcall(deep, n)) end return r
local function tail() error('where', 2) end local function caller() return tail() end return {select(2, pcall(caller)), select(2, pcall(tail)), select(2, pcall(error, 'bare'))}
