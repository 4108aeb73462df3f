//go:build soak

package soak_test

import (
	"slices"
	"strconv"
)

// A kind is a family of a mixer's keys. Its commands leave a key at about the
// size that it was created with, so whatever grows is the server's own doing.
type kind struct {
	name   string
	keys   int
	weight int
	// lifetime is the mean number of uses before a key is deleted and made anew.
	lifetime int
	shape
}

// A shape makes the commands for values of one type and size.
type shape interface {
	create(m *mixer, key string) [][]string
	use(m *mixer, key string) [][]string
}

const (
	smallItems = 12
	bigItems   = 6000
	itemSize   = 1000
	// distantTime is a deadline that no run reaches, in Unix seconds.
	distantTime = 1 << 33
)

// A mixer's keys come to about 65 MB.
var kinds = []*kind{
	{"string", 14000, 400, 20, stringOf(4000)},
	{"blob", 4, 1, 10, blobOf(1 << 20)},
	{"hash", 2000, 80, 20, hashOf{smallItems, 400}},
	{"bighash", 1, 80, 20000, hashOf{bigItems, 2 * itemSize}},
	{"list", 2000, 80, 20, listOf{smallItems, 400}},
	{"biglist", 1, 80, 20000, listOf{bigItems, 2 * itemSize}},
	{"stream", 500, 30, 20, streamOf{smallItems, 400}},
	{"bigstream", 1, 80, 20000, streamOf{bigItems, 2 * itemSize}},
	{"set", 2000, 80, 20, setOf(smallItems)},
	{"bigset", 4, 2, 200, setOf(bigItems)},
	{"zset", 2000, 80, 20, zsetOf(smallItems)},
	{"bigzset", 4, 2, 200, zsetOf(bigItems)},
}

// choose returns the commands of one of the choices.
func (m *mixer) choose(choices ...[][]string) [][]string { return choices[m.IntN(len(choices))] }

func one(args ...string) [][]string { return [][]string{args} }

func times(n int, command func(i int) []string) [][]string {
	commands := make([][]string, n)
	for i := range commands {
		commands[i] = command(i)
	}
	return commands
}

// readsWhole is often true for a small value, and rare for a big one.
func (m *mixer) readsWhole(items int) bool { return m.IntN(items/3) == 0 }

func (m *mixer) anyType(key string) [][]string {
	spare := m.prefix + "spare"
	if m.IntN(50) == 0 {
		return [][]string{{"COPY", key, spare}, {"DEL", key}, {"RENAME", spare, key}}
	}
	return m.choose(
		one("TYPE", key), one("EXPIRETIME", key), one("PERSIST", key),
		one("EXPIREAT", key, strconv.Itoa(distantTime+m.IntN(1000))),
		[][]string{{"RENAME", key, spare}, {"RENAME", spare, key}},
	)
}

// stringOf is a string of at most so many bytes.
type stringOf int

func (s stringOf) create(m *mixer, key string) [][]string { return one("SET", key, m.noise(1, int(s))) }

func (s stringOf) use(m *mixer, key string) [][]string {
	if m.IntN(3) == 0 {
		return s.create(m, key)
	}
	return m.choose(
		one("GET", key), one("GET", key), one("STRLEN", key), one("GETRANGE", key, m.below(100), m.below(int(s))),
		one("APPEND", key, m.noise(1, 20)), one("SETBIT", key, m.below(800), m.below(2)), one("BITCOUNT", key),
		one("EVAL", "return redis.call('SET', KEYS[1], redis.call('GET', KEYS[1]):reverse(), 'GET')", "1", key),
	)
}

// blobOf is a string of exactly so many bytes.
type blobOf int

func (b blobOf) create(m *mixer, key string) [][]string {
	return one("SET", key, m.noise(int(b), int(b)))
}

func (b blobOf) use(m *mixer, key string) [][]string {
	return m.choose(one("GET", key), one("BITCOUNT", key), one("SETRANGE", key, m.below(int(b)-100), m.noise(1, 100)))
}

// sizes are the number of a value's items, and the most bytes that one has.
type sizes struct{ items, size int }

type hashOf sizes

func (h hashOf) create(m *mixer, key string) [][]string {
	return times(h.items, func(i int) []string { return []string{"HSET", key, strconv.Itoa(i), m.noise(1, h.size)} })
}

func (h hashOf) use(m *mixer, key string) [][]string {
	if m.readsWhole(h.items) {
		return one("HGETALL", key)
	}
	field := m.below(h.items)
	set := []string{"HSET", key, field, m.noise(1, h.size)}
	return m.choose(
		one(set...), [][]string{{"HDEL", key, field}, set}, one("HINCRBY", key, "count", m.below(10)),
		one("HGET", key, field), one("HMGET", key, field, m.below(h.items), "absent"), one("HSTRLEN", key, field),
	)
}

type listOf sizes

func (l listOf) create(m *mixer, key string) [][]string {
	return times(l.items, func(int) []string { return []string{"RPUSH", key, m.noise(1, l.size)} })
}

func (l listOf) use(m *mixer, key string) [][]string {
	if m.readsWhole(l.items) {
		return one("LRANGE", key, "0", "-1")
	}
	at, item := m.IntN(l.items), m.noise(1, l.size)
	index := strconv.Itoa(at)
	return m.choose(
		[][]string{{"RPUSH", key, item}, {"LPOP", key}}, [][]string{{"LPUSH", key, item}, {"LTRIM", key, "0", strconv.Itoa(l.items - 1)}},
		one("LMOVE", key, key, "LEFT", "RIGHT"), one("LSET", key, index, item),
		one("LINDEX", key, index), one("LRANGE", key, index, strconv.Itoa(at+10)),
	)
}

type streamOf sizes

func (s streamOf) add(m *mixer, key string) []string {
	m.entries++
	return []string{"XADD", key, "MAXLEN", strconv.Itoa(s.items), strconv.Itoa(m.entries), "field", m.noise(1, s.size)}
}

func (s streamOf) create(m *mixer, key string) [][]string {
	return append(times(s.items, func(int) []string { return s.add(m, key) }), []string{"XGROUP", "CREATE", key, "group", "0"})
}

func (s streamOf) use(m *mixer, key string) [][]string {
	if m.readsWhole(s.items) {
		return one("XRANGE", key, "-", "+")
	}
	recent := strconv.Itoa(max(0, m.entries-m.IntN(4*bigItems)))
	return m.choose(
		one(s.add(m, key)...), one("XLEN", key), one("XRANGE", key, recent, "+", "COUNT", "5"),
		one("XREADGROUP", "GROUP", "group", "consumer", "COUNT", "1", "NOACK", "STREAMS", key, ">"),
	)
}

func member(i int) string { return "a member, number " + strconv.Itoa(i) }

// setOf is a set of at most so many members.
type setOf int

func (s setOf) create(_ *mixer, key string) [][]string {
	add := []string{"SADD", key}
	for i := range int(s) {
		add = append(add, member(i))
	}
	return one(add...)
}

func (s setOf) use(m *mixer, key string) [][]string {
	a, b := member(m.IntN(int(s))), member(m.IntN(int(s)))
	return m.choose([][]string{{"SREM", key, a}, {"SADD", key, b}}, one("SMISMEMBER", key, a, b), one("SCARD", key), one("SMEMBERS", key))
}

// zsetOf is a sorted set of at most so many members.
type zsetOf int

func (z zsetOf) create(m *mixer, key string) [][]string {
	pairs := times(int(z), func(i int) []string { return []string{m.below(1000), member(i)} })
	return one(append([]string{"ZADD", key}, slices.Concat(pairs...)...)...)
}

func (z zsetOf) use(m *mixer, key string) [][]string {
	a := member(m.IntN(int(z)))
	return m.choose(
		one("ZINCRBY", key, m.below(10), a), [][]string{{"ZPOPMIN", key}, {"ZADD", key, m.below(1000), a}},
		one("ZRANK", key, a), one("ZRANGE", key, m.below(1000), "+inf", "BYSCORE", "LIMIT", "0", "20", "WITHSCORES"),
	)
}
