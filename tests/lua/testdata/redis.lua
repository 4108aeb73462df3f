return {KEYS, ARGV}
return {redis.call('set', KEYS[1], 'v'), redis.call('get', KEYS[1]), redis.call('get', 'missing'), redis.call('mget', KEYS[1], 'missing'), redis.call('exists', KEYS[1]), redis.call('ping').ok}
local o = {} for i, n in ipairs{0.1, 1e17, 12345678901234567, 1e15, -5, 0, 1/0, 1/3} do o[i] = redis.call('echo', n) end return o
redis.call('zadd', 'z', 1.5, 'a') redis.call('sadd', 's', 'm') redis.call('hset', 'h', 'f', 'v') return {redis.call('zscore', 'z', 'a'), redis.call('smembers', 's'), redis.call('hgetall', 'h'), redis.call('lpop', 'missing', 1)}
redis.setresp(3) return {redis.call('zscore', 'z', 'a'), redis.call('smembers', 's'), redis.call('hgetall', 'h'), redis.call('get', 'missing') == nil, true, false, redis.call('zrange', 'z', 0, -1, 'withscores')}
redis.setresp(3) return {tostring(redis.call('zscore', 'z', 'a').double), redis.call('smembers', 's').set.m, redis.call('hgetall', 'h').map.f, redis.call('lolwut').verbatim_string.format}
return {{double = 1.5}, {double = 1/0}, {big_number = '1\r2'}, {map = {a = {1}}}, {set = {a = true}}, {verbatim_string = {format = 'md', string = 'a'}}, {double = 'x'}, {ok = 'fine\r\nyes'}, {ok = 1}, {err = 'E inner'}}
return {err = 'x'}
return {err = 'MINE two\r\nlines\n'}
return {err = ''}
return {err = '-dash'}
return setmetatable({}, {__index = function() error('ran') end})
return {type, cjson.null, coroutine.create(function() end)}
return {redis.error_reply('x'), redis.error_reply('-x y'), redis.error_reply('MY fault\n'), redis.error_reply(''), redis.error_reply(1), redis.status_reply('a b'), redis.status_reply()}
return redis.call()
return redis.pcall()
return redis.pcall('get', {})
return redis.call('get', nil)
return redis.call('nope')
return redis.call('config', 'nope')
return redis.call('get')
return redis.call('multi')
return redis.call('eval', 'return 1', 0)
return redis.call('subscribe', 'c')
\n\nreturn redis.call('incr', KEYS[1])
return redis.pcall('lpush', KEYS[1], 1)
return {pcall(redis.call, 'incr', KEYS[1])}
local e = redis.pcall('incr', KEYS[1]) return {e.err, e.ignore_error_stats_update}
return redis.pcall('blpop', 'missing', 0)
return redis.pcall('xread', 'block', 0, 'streams', 'missing', '$')
return redis.pcall('wait', 1, 0)
return redis.call('publish', 'c', 'm')
redis.call('select', 3) redis.call('set', 'elsewhere', 1) return redis.call('dbsize')
return redis.call('exists', 'elsewhere')
redis.call('set', 'brief', 1, 'px', 1) for i = 1, 200000 do end return redis.call('exists', 'brief'), redis.call('del', 'brief')
return {redis.sha1hex(''), redis.sha1hex('abc'), redis.sha1hex(1), redis.sha1hex({})}
return redis.sha1hex()
return redis.setresp(4)
return redis.setresp()
return redis.set_repl(9)
return redis.set_repl()
return {redis.set_repl(redis.REPL_ALL), redis.REPL_NONE, redis.REPL_AOF, redis.REPL_SLAVE, redis.REPL_REPLICA}
return {redis.LOG_DEBUG, redis.LOG_VERBOSE, redis.LOG_NOTICE, redis.LOG_WARNING, redis.REDIS_VERSION, redis.REDIS_VERSION_NUM, redis.log(redis.LOG_DEBUG, 'a', 1, {})}
return redis.log(1)
return redis.log('a', 'b')
return redis.log(9, 'b')
return {redis.acl_check_cmd('get', 'k'), redis.acl_check_cmd('get')}
return redis.acl_check_cmd()
return redis.acl_check_cmd('nope')
return {redis.replicate_commands(), redis.breakpoint(), redis.debug('x')}
return redis.register_function('f', function() end)
KEYS[1] = 2 return KEYS
a = 1
function f() end
return a
return _G[{}]
redis = 1
_G = {}
redis.call = 1
redis.other = 1
cjson.encode = 1
cmsgpack.pack = 1
string.rep = nil
math.pi = 3
table.insert(bit, 1)
rawset(_G, 'a', 1)
rawset(struct, 'pack', 1)
setmetatable(_G, {})
setmetatable(coroutine, {})
getmetatable(_G).__index = {}
getmetatable('').__index = {}
getmetatable('').__index.len = nil
_G._G.x = 1
loadstring('leak = 1')()
local t = setmetatable({}, {__newindex = redis}) t.x = 1
local o = {} for _, name in ipairs{'os', 'io', 'require', 'module', 'package', 'loadfile', 'dofile', 'print', 'debug', 'getfenv', 'setfenv', 'newproxy', 'channel'} do o[#o + 1] = rawget(_G, name) == nil end return o
local o = {} for _, t in ipairs{redis, string, table, math, cjson, struct, bit, coroutine} do local names = {} for k in pairs(t) do names[#names + 1] = k end table.sort(names) o[#o + 1] = table.concat(names, ' ') end return o
return {rawget(_G, 'redis') == redis, getmetatable(redis) == nil, getmetatable('').__index == string, next(bit) ~= nil}
#!lua\nreturn a
#!lua flags=\nreturn 1
#!lua flags=no-writes,allow-stale flags=allow-oom\nreturn redis.call('get', KEYS[1])
#!lua flags=no-writes\nreturn redis.call('set', KEYS[1], 1)
#!lua flags=no-writes\nreturn redis.call('publish', 'c', 1)
#!lua flags=no-cluster,allow-cross-slot-keys\nreturn 1
#!lua
#!other\nreturn 1
#!lua a=b\nreturn 1
#!lua flags=x\nreturn 1
#!lua flags=no-writes,\nreturn 1
#!lua "a\nreturn 1
KEYS[2] = 'x' KEYS.name = 1 setmetatable(ARGV, {__index = function() return 'left over' end}) for i = 1, 20 do ARGV[i] = i end return {#KEYS, #ARGV, ARGV[30]}
local n = 0 for _ in pairs(KEYS) do n = n + 1 end return {n, #ARGV, tostring(KEYS.name), tostring(ARGV[3]), tostring(getmetatable(ARGV))}
local mine = {floor = function() return 'mine' end} return {(mine or math).floor(1.5), (nil or math).floor(1.5), (ARGV[1] and mine or math).floor(2.5)}
local math = {floor = function() return 'mine' end} return {math.floor(1.5), _G.math.floor(1.5), tostring(string.nope)}
redis.call('SET', KEYS[1], 'a') local set = function() return redis.call('SET', KEYS[1], 'b') end set() return {set(), (redis.call('PING')), select(2, pcall(redis.call, 'PING'))}
local t = setmetatable({}, {__call = function() return redis.call('PING') end}) t() return {t(), string.gsub('PING', '.+', function(c) return redis.call(c).ok end)}
return {tostring(0 * -1), tostring(tonumber('-0')), tostring(math.ceil(-0.5)), 1023 % 1024, 1024 % 1025, tostring(1.5 % 2), string.format('%d %3d %i', -7, 7, 1e15)}
