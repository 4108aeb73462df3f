return {('hello'):sub(2, -2), ('hello'):sub(-3), ('hello'):sub(0), ('hello'):sub(4, 2), ('hello'):sub(-99, 99), string.sub(12345, 2, 3), ('x'):len()}
return {('aÄz'):upper(), ('AÄZ'):lower(), ('abc'):reverse(), ('ab'):rep(3), ('ab'):rep(-1), string.char(0, 255, 65)}
return {{('abc'):byte()}, {('abc'):byte(-1)}, {('abc'):byte(1, -1)}, {('abc'):byte(0)}, {('abc'):byte(9)}}
return string.char(256)
return ('x'):rep(9000):byte(1, -1)
return string.rep()
return ('x'):rep({})
return {pcall(string.rep)}
local r = string.rep return r('x')
return string.format('%d|%5d|%-5d|%05d|%+d|% d|%.3d|%i|%d|%d', 1, 2, 3, -4, 5, 6, 7, 8.9, '10', 2^53)
return string.format('%x|%X|%#x|%#x|%08x|%#08x|%o|%#o|%u|%x|%c%c|%3c', 255, 255, 255, 0, 255, 255, 8, 8, 3, -1, 65, 200, 66)
return string.format('%f|%.2f|%10.3f|%-10.1f|%e|%.0e|%E|%g|%g|%g|%.3g|%G|%#g|%.0f|%.17g|%.0g|%010.2f', 1.5, 2.675, 3, 4, 12345.678, 5, 1e-9, 100000, 1000000, 1e-5, 1234.5, 1e-10, 1, 2.5, 0.1, 15, -1.5)
return string.format('%f|%5g|%+f|%E|%05f', 1/0, -1/0, 1/0, 1/0, 1/0)
return string.format('%s|%5s|%-5s|%.2s|%s|%s|%%|%5s|%05s|%s', 'a', 'b', 'c', 'def', 1.5, 1e15, 'é', 'x', 'a\0b')
return string.format('%q', 'a"b\\c\nd\re\0f\200')
return string.format('%d', 'x')
return string.format('%d')
return string.format('%s', {})
return string.format('%s', nil)
return string.format('%y', 1)
return string.format('%100d', 1)
return string.format('%------d', 1)
return string.format('%', 1)
return {{('hello world'):find('o w')}, {('hello'):find('l+')}, {('a.b'):find('.', 1, true)}, {('abc'):find('b', -1)}, {('abc'):find('', 10)}, {('abc'):find('(b)(c)')}, {('abc'):find('^b')}, {('abc'):find('^b', 2)}, {('a\0b'):find('\0')}}
return {{('key:12:x'):match('^(%a+):(%d+)')}, {('abc'):match('()b()')}, {('  trim  '):match('^%s*(.-)%s*$')}, {('f(a(b)c)d'):match('%b()')}, {('THE (quick) fox'):match('%f[%a]%l+')}, {('abab'):match('(ab)%1')}, {('a$b'):match('a$b')}, {('abc'):match('((a)(b))')}}
return {('a-z]'):match('[]%-z]+'), ('x^y'):match('[y^]+'), ('abc1'):match('[^%d]+'), ('a-b'):match('[a-]+'), ('Hex0fG'):match('%x+', 2), ('a.b'):match('%p'), ('a\0'):match('%z') == '\0', ('a\tb'):match('%c'), ('aB'):match('%u'), ('a b'):match('%S+$'), ('color'):match('colou?r'), ('aaa'):match('a-'), ('b'):match('a*b')}
local t = {} for k, v in ('a=1, b=2'):gmatch('(%w+)=(%w+)') do t[#t + 1] = k .. v end for w in ('a,,b'):gmatch('[^,]*') do t[#t + 1] = w end for w in ('^a'):gmatch('^a') do t[#t + 1] = w end return t
return {{('hello'):gsub('l', 'L')}, {('hello'):gsub('', '-')}, {('hello'):gsub('l*', 'x')}, {('abc'):gsub('(a)(b)', '%2%1%0%%')}, {('abc'):gsub('%w', '%1%1', 2)}, {('aaa'):gsub('^a', 'b')}, {('abc'):gsub('.', {a = 1, b = false})}, {('abc'):gsub('.', function(c) if c ~= 'b' then return c:upper() end end)}, {('abc'):gsub('()b', '%1')}, {('a'):gsub('a', 5)}, {('a'):gsub('a', '%.')}, {('a'):gsub('a', 'x', 0)}}
return ('a'):gsub('a', '%2')
return ('a'):gsub('a', true)
return ('a'):gsub('a', function() return {} end)
return ('a'):match('[a')
return ('a'):match('%')
return ('a'):match('(a')
return ('a'):match('a)')
return ('a'):match('%1')
return ('a'):match('%b')
return ('a'):match('%fa')
return ('a'):match(('('):rep(33))
return #('a'):rep(300000):match('.-$')
local t = {1, 2} table.insert(t, 3) table.insert(t, 1, 0) table.insert(t, 3, 9) return {t, table.getn(t), table.maxn({[7] = 1, [2.5] = 1})}
local t = {1, 2, 3, 4} return {table.remove(t), table.remove(t, 1), select('#', table.remove(t, 9)), select('#', table.remove({})), t}
table.insert({})
table.insert({}, 1, 2, 3)
table.insert(nil, 1)
table.setn({}, 1)
return {table.concat({1, 'a', 2.5, 1e15}, ', '), table.concat({}), table.concat({1, 2, 3}, '', 2), table.concat({1, 2, 3}, '-', 1, 2)}
return table.concat({1, {}, 3})
local t = {} table.foreachi({5, 6}, function(i, v) t[#t + 1] = i * v end) return {t, table.foreach({a = 1}, function(k) return k end)}
local t = {'b', 'c', 'a', 'B'} table.sort(t) return t
math.randomseed(7) local t, o = {}, {} for i = 1, 200 do t[i] = {math.random(9), i} end table.sort(t, function(a, b) return a[1] > b[1] end) for i, p in ipairs(t) do o[i] = p[2] end return o
table.sort({1, 'a', 2})
table.sort({1, 2, 3, 4, 5}, function() return true end)
table.sort({1, 2}, 3)
local o = {} for _, f in ipairs{'abs', 'ceil', 'floor', 'sqrt', 'exp', 'log', 'log10', 'sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'sinh', 'cosh', 'tanh', 'deg', 'rad'} do o[#o + 1] = string.format('%.12g', math[f](0.7)) end return o
return {math.max(1, 5, '7'), math.min(3, -1), math.pow(2, 10), math.fmod(-7, 3), math.ldexp(1, 4), tostring(math.pi), tostring(math.huge), math.floor(math.log10(1000)), math.floor(math.log10(1e15)), {math.modf(-3.5)}, {math.frexp(8)}, tostring(10^15), string.format('%.17g', 10^-3), string.format('%.17g', 10^22)}
return math.floor()
return math.max()
return math.floor('x')
math.randomseed(ARGV[1]) return {tostring(math.random()), math.random(100), math.random(-5, 5)}
return math.random(0)
return math.random(2, 1)
return math.random(1, 2, 3)
return {bit.tobit(2^32 + 5), bit.tobit(2^31), bit.tobit(1.5), bit.tobit(-1), bit.bnot(0), bit.band(7, 6, '12'), bit.bor(1, 2, 4), bit.bxor(5, 1), bit.lshift(1, 33), bit.rshift(-1, 28), bit.arshift(-256, 4), bit.rol(0x12345678, 8), bit.ror(0x12345678, 8), bit.bswap(0x12345678)}
return {bit.tohex(255), bit.tohex(-1, -4), bit.tohex(0x1234, 2), bit.tohex(1, 20), bit.tohex(1, 0)}
return bit.band()
return bit.band(1, 'x')
return {struct.pack('>I2i4bB', 258, -2, -1, 255), struct.pack('<hHlLT', -2, 3, -4, 5, 6), struct.pack('>fd', 1.5, -0.1), struct.pack('sc3c0x', 'ab', 'cdefg', 'hi'), struct.pack('!4bi b!8d', 1, 2, 3, 4), struct.pack('>i3I8i16', -5, 2^63, -1)}
return {{struct.unpack('>I2i4bB', '\1\2\255\255\255\254\255\255')}, {struct.unpack('Bc0s', '\2abcd\0')}, {struct.unpack('b', 'abc', 3)}, {struct.unpack('!4bxi', '\1\0\0\0\2\0\0\0')}, tostring((struct.unpack('<d', struct.pack('<d', 0.1)))), {struct.unpack('<i3', '\255\255\255')}}
return {struct.size('bi'), struct.size('!bi'), struct.size('!2bd c5'), struct.size('')}
return struct.size('s')
return struct.size('c0')
return struct.pack('z')
return struct.pack('i')
return struct.pack('c5', 'a')
return struct.pack('i33', 1)
return struct.pack('!3i', 1)
return struct.pack('>I2147483648', '10')
return struct.unpack('i', 'a')
return struct.unpack('b', 'a', 0)
return struct.unpack('b', 'a', -5)
return struct.unpack('s', 'a')
return struct.unpack('c0', 'a')
return struct.unpack('bc0', '\255a')
return {cjson.encode({1, 'a', true, false, cjson.null, {}, {a = {1.5}}}), cjson.encode('a/"\\\n\1\127é'), cjson.encode(1e15), cjson.encode(0.1), cjson.encode(nil), cjson.encode({[1] = 1, [3] = 3}), cjson.encode({[1.5] = 1}), cjson.encode({[0] = 1}), tostring(cjson.null), cjson._VERSION}
return cjson.encode({[100] = 1})
return cjson.encode({[true] = 1})
return cjson.encode(type)
return cjson.encode(1/0)
return cjson.encode()
local t = {} t[1] = t return cjson.encode(t)
local j = cjson.new() return {{j.encode_sparse_array(true, 3)}, j.encode({[100] = 1}), j.encode_number_precision(3), j.encode(math.pi), j.encode(12345), j.encode_invalid_numbers('null'), j.encode(0/0), j.encode_invalid_numbers(true), j.encode({1/0, -1/0}), j.encode_keep_buffer('off'), j.encode_max_depth(), j.decode_max_depth(1), j.decode_invalid_numbers(), cjson.encode(math.pi)}
local j = cjson.new() j.encode_max_depth(1) return j.encode({{}})
local j = cjson.new() j.decode_max_depth(1) return j.decode('[ []]')
return cjson.encode_max_depth(0)
return cjson.encode_max_depth(1, 2)
return cjson.encode_keep_buffer('null')
local t = cjson.decode(' {"a": [1, -2.5e1, "x\\n\\u00e9\\ud83d\\ude00\\/", true, false, null], "b": {}, "": 0} ') return {t.a[1], t.a[2], t.a[3], t.a[4], t.a[5], t.a[6] == cjson.null, #t.a, next(t.b) == nil, t['']}
local o = {} for i, s in ipairs{'0x10', '+1', '01', '-Infinity', 'NaN', 'inf', '1.', '-.5', '1e5', '[1.25,2]', '"\\u0000"', '"a\tb"'} do local v = cjson.decode(s) o[i] = type(v) == 'table' and tostring(v[1]) or tostring(v) end return o
local o = {} for i, s in ipairs{'', '{', '[1,]', '[1 2]', '{"a"}', '{"a":1,}', '{1:2}', '{"a":1 "b"}', '"abc', '"\\x"', '"\\u12"', '"\\ud83d"', '"\\ude00"', 'tru', 'nul', '1 1', '-', '+', '.5', '1e', ']', 'a\0', '[1]x', "'a'"} do o[i] = select(2, pcall(cjson.decode, s)) end return o
local j, o = cjson.new(), {} j.decode_invalid_numbers(false) for i, s in ipairs{'0x10', '+1', '01', '-inf', 'nan', '-0', '0.5'} do o[i] = select(2, pcall(j.decode, s)) end return o
return cjson.decode(('['):rep(100000))
return cjson.decode(nil)
return cmsgpack.pack(0, 127, 128, 65535, 65536, 2^32, 2^53, -1, -32, -33, -129, -32769, -2^31 - 1, -2^63, 2^63, 0.5, 0.1, 1/0, true, false, nil, type)
return {cmsgpack.pack('', ('x'):rep(31), ('x'):rep(32), ('x'):rep(256)), cmsgpack.pack({}, {1, {2}}, {a = 1}, {[2] = 1}, {unpack({('x'):rep(20):byte(1, -1)})}), #cmsgpack.pack(('x'):rep(70000))}
local a = {x = nil, y = 5} local b = {x = a} a.x = b return cmsgpack.pack(a)
local t = {cmsgpack.unpack(cmsgpack.pack(1, -200, 2^40, 'a', {1, {k = 'v'}}, true, 0.25, 0.1))} return {t[1], t[2], t[3], t[4], t[5][1], t[5][2].k, t[6], tostring(t[7]), tostring(t[8])}
local s = cmsgpack.pack('a', 'b', 'c') return {{cmsgpack.unpack_one(s)}, {cmsgpack.unpack_one(s, 4)}, {cmsgpack.unpack_limit(s, 2)}, {cmsgpack.unpack_limit(s, 9, 2)}, {cmsgpack.unpack_limit(s, 0, 2)}, {cmsgpack.unpack('')}, tostring(cmsgpack.unpack('\207\255\255\255\255\255\255\255\255'))}
local o = {} for i, s in ipairs{'\193', '\196\1a', '\146\1', '\165ab', '\219\255\255\255\255', '\221\127\255\255\255', '\205\1', '\129\192\1'} do o[i] = select(2, pcall(cmsgpack.unpack, s)) end return o
return cmsgpack.pack()
return cmsgpack.unpack_one('a', 5)
return cmsgpack.unpack_limit('a', -1)
return loadstring(string.dump(function() return 1 end))()
return {string.dump(function() end):sub(1, 4), select(2, pcall(string.dump, type))}
