package main

import (
	"math"
	"math/rand/v2"
	"slices"
)

// stringSet is numbered keys with incompressible values of one size. A value's
// stamp is its key's number, with the count of SETs so far above that.
type stringSet struct {
	keys, size int
}

const (
	standardKeys      = 1_000_000
	standardValueSize = 1000
	standardLimit     = 128 * mb
	standardPipeline  = 16
)

func (r *round) standardSet() stringSet {
	return stringSet{keys: r.scaled(standardKeys), size: standardValueSize}
}

func appendKey(dst []byte, key int) []byte { return appendName(dst, "key:", key) }

func (set stringSet) appendSet(dst []byte, key int, stamp uint64) []byte {
	return appendValue(appendKey(appendCommand(dst, "SET", 3), key), stamp, set.size)
}

func (set stringSet) fill() traffic {
	return traffic{
		count:   set.keys,
		request: func(dst []byte, key int) ([]byte, uint64) { return set.appendSet(dst, key, uint64(key)), uint64(key) },
		check:   replyIs("+OK\r\n"),
	}
}

// reads expects the values that fill wrote.
func (set stringSet) reads(count int, keyOf func(i int) int) traffic {
	return traffic{
		count: count,
		request: func(dst []byte, i int) ([]byte, uint64) {
			key := keyOf(i)
			return appendKey(appendCommand(dst, "GET", 2), key), uint64(key)
		},
		check: func(reply []byte, key uint64) bool { return isValue(bulk(reply), key, set.size) },
	}
}

// sweep reads each key once, shuffled.
func (set stringSet) sweep() traffic {
	order := newRandom().Perm(set.keys)
	return set.reads(set.keys, func(i int) int { return order[i] })
}

func (set stringSet) uniform(count int) traffic {
	random := newRandom()
	return set.reads(count, func(int) int { return random.IntN(set.keys) })
}

// zipf makes every tenth request a SET. Connections race, so a GET may see any
// value written for its key, but not the first one once a SET was acknowledged.
func (set stringSet) zipf(count int) traffic {
	const isSet, overwritten = 1 << 63, 1 << 62
	keys := zipfKeys(set.keys, count)
	acknowledged := make([]bool, set.keys)
	sets := uint64(0)
	return traffic{
		count: count,
		request: func(dst []byte, i int) ([]byte, uint64) {
			key, ticket := int(keys[i]), uint64(keys[i])
			if i%10 == 0 {
				sets++
				return set.appendSet(dst, key, sets<<32|ticket), ticket | isSet
			}
			if acknowledged[key] {
				ticket |= overwritten
			}
			return appendKey(appendCommand(dst, "GET", 2), key), ticket
		},
		check: func(reply []byte, ticket uint64) bool {
			if ticket&isSet != 0 {
				acknowledged[uint32(ticket)] = true
				return string(reply) == "+OK\r\n"
			}
			stamp, intact := stampOf(bulk(reply), set.size)
			version := stamp >> 32
			return intact && uint32(stamp) == uint32(ticket) && version <= sets && (version > 0 || ticket&overwritten == 0)
		},
	}
}

// keysByRank scatters the popular keys over the set.
func keysByRank(keys int) []int { return rand.New(rand.NewPCG(5, 6)).Perm(keys) }

// zipfKeys draws keys with exponent 0.99, which math/rand's Zipf cannot.
func zipfKeys(keys, count int) []uint32 {
	cumulative, total := make([]float64, keys), 0.0
	for rank := range cumulative {
		total += math.Pow(float64(rank+1), -0.99)
		cumulative[rank] = total
	}
	random, keyOfRank := newRandom(), keysByRank(keys)
	drawn := make([]uint32, count)
	for i := range drawn {
		rank, _ := slices.BinarySearch(cumulative, random.Float64()*total)
		drawn[i] = uint32(keyOfRank[rank])
	}
	return drawn
}
