package tiering_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// twins are RedRock, with far more data than memory, and Redis with the same.
type twins struct {
	t            *testing.T
	s            *harness.Server
	ours, theirs *harness.Client
}

const twinLimit = 16 << 20

func newTwins(t *testing.T) twins {
	t.Helper()
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", strconv.Itoa(twinLimit))
	return twins{t, s, s.Client(), harness.Redis(t).Client()}
}

func (tw twins) both(args ...string) {
	tw.ours.Must(args...)
	tw.theirs.Must(args...)
}

// compare runs a command on cold data, with the keys in the place of "...".
func (tw twins) compare(line string, keys []string) {
	tw.t.Helper()
	args := strings.Fields(line)
	if at := slices.Index(args, "..."); at >= 0 {
		args = slices.Replace(args, at, at+1, keys...)
	}
	tw.ours.Must("ROCKALL")
	got, want := tw.ours.Do(args...), tw.theirs.Do(args...)
	if args[0] == "SINTER" && slices.Equal(slices.Sorted(slices.Values(got.Strings())), slices.Sorted(slices.Values(want.Strings()))) {
		return
	}
	if !got.Equal(want) {
		tw.t.Errorf("%s: got %.200v, want %.200v", line, got, want)
	}
	if strings.HasSuffix(args[0], "STORE") {
		tw.compare("OBJECT ENCODING "+args[1], nil)
		tw.compare("DEBUG DIGEST-VALUE "+args[1], nil)
	}
}

// overlapping returns names for collections, and members for each: a hundred
// that all have, and about a third of the others.
func overlapping(keys int, each func(key string, members []string)) (names, pool []string) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 1500 {
		pool = append(pool, valueFor(strconv.Itoa(i), 400))
	}
	names = dataset{prefix: "key", count: keys}.keys()
	for _, key := range names {
		others := slices.DeleteFunc(slices.Clone(pool[100:]), func(string) bool { return rng.IntN(3) > 0 })
		each(key, append(others, pool[:100]...))
	}
	return names, pool
}

func TestAlgebraOverMoreSetsThanMemoryHolds(t *testing.T) {
	tw := newTwins(t)
	keys, pool := overlapping(300, func(key string, members []string) { tw.both(append([]string{"SADD", key}, members...)...) })
	// The difference of these two is the same, but Redis finds it in different ways.
	tw.both(append([]string{"SADD", "narrow", "1", "2"}, pool[:500]...)...)
	tw.both(append([]string{"SADD", "wide", "1", "2"}, pool...)...)
	tw.both("SET", "string", "text")
	for _, line := range []string{
		"SINTER ...", "SINTERSTORE out ... key:0", "SINTERCARD 300 ... LIMIT 7", "SINTER ... missing", "SUNIONSTORE out missing ... out",
		"SDIFFSTORE out narrow missing ...", "SDIFFSTORE out wide ...", "SUNION ... string", "ZINTER 301 ... wide WITHSCORES",
	} {
		tw.compare(line, keys)
	}
	expectPeakRSS(t, tw.s, twinLimit)
}

func TestAlgebraOverMoreSortedSetsThanMemoryHolds(t *testing.T) {
	tw, rng := newTwins(t), rand.New(rand.NewPCG(3, 4))
	var weights []string
	size := 400
	// No two are of one size, as Redis leaves the order of those to the C library.
	keys, pool := overlapping(240, func(key string, members []string) {
		args := []string{"ZADD", key}
		size = 100 + (size+77)%401
		for _, member := range members[len(members)-size:] {
			args = append(args, fmt.Sprint(rng.NormFloat64()*1000), member)
		}
		weights = append(weights, fmt.Sprint(rng.Float64()))
		tw.both(args...)
	})
	tw.both("ZADD", "first", "1", pool[0], "2", "own")
	weighted := " WEIGHTS " + strings.Join(weights, " ")
	for _, line := range []string{
		"ZUNIONSTORE out 240 ..." + weighted, "ZUNION 241 ... missing AGGREGATE MIN WITHSCORES", "ZINTERSTORE out 240 ..." + weighted,
		"ZINTER 240 ... AGGREGATE MAX WITHSCORES", "ZINTERCARD 240 ...", "ZDIFFSTORE out 241 first ...", "ZUNION 240 ... WEIGHTS 1",
	} {
		tw.compare(line, keys)
	}
	before := tw.ours.InfoInt("rock_cold_reads")
	tw.compare("ZMPOP 241 missing ... MIN", keys)
	tw.compare("BZPOPMAX missing ... 0", keys)
	expectInfo(t, tw.ours, "rock_cold_reads", before+4, before+4) // a page of the order and one of the names, twice
	expectPeakRSS(t, tw.s, twinLimit)
}

func TestCommandsOverMoreStringsThanMemoryHolds(t *testing.T) {
	tw, bitmaps := newTwins(t), dataset{"bits", 160, 1 << 20}
	bitmaps.write(tw.ours)
	bitmaps.write(tw.theirs)
	tw.compare("BITOP XOR out ...", bitmaps.keys())
	tw.compare("DEBUG DIGEST-VALUE out", nil)
	sha := tw.theirs.Must("SCRIPT", "LOAD", countBits).Text
	tw.ours.Must("SCRIPT", "LOAD", countBits)
	tw.compare("EVALSHA "+sha+" 160 ...", bitmaps.keys())

	tw.both("CONFIG", "SET", "hll-sparse-max-bytes", "0")
	sketches := dataset{prefix: "sketch", count: 12_000}.keys()
	var adds [][]string
	for _, key := range sketches {
		adds = append(adds, []string{"PFADD", key, key})
	}
	tw.ours.Pipeline(adds)
	tw.theirs.Pipeline(adds)
	tw.compare("PFCOUNT ...", sketches)
	expectPeakRSS(t, tw.s, twinLimit)
}

const countBits = "local n = 0 for _, key in ipairs(KEYS) do n = n + redis.call('BITCOUNT', key) end return n"

func TestACommandThatLoadsTwiceHoldsOnlyWhatItPlanned(t *testing.T) {
	t.Parallel()
	s, d := harness.RedRock(t, "--maxrockmem", strconv.Itoa(twinLimit)), dataset{"key", 200, 1 << 20}
	reader, other := s.Client(), s.Client()
	d.write(other)
	other.Must("ROCKALL")
	first := d.sets()[0]
	other.Must(first...)
	other.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	reader.Send(d.mget()...)
	awaitHeld(t, other, "READ")
	other.Must("ROCKEVICT", first[1])
	other.Must("DEBUG", "ROCK-IO", "READ", "OK")
	d.expectArray(t, reader)
	expectPeakRSS(t, s, twinLimit)
}

func TestAPopOverSeveralListsReadsOnlyTheFirst(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	for _, key := range []string{"a", "b", "c"} {
		c.Must("RPUSH", key, "the first of "+key, "the second")
	}
	c.Must("ROCKALL")
	c.Expect("BLPOP missing a b c 0", `["a", "the first of a"]`)
	c.Expect("LMPOP 3 missing b c LEFT", `["b", ["the first of b"]]`)
	expectInfo(t, c, "rock_cold_reads", 2, 2)
	expectInfo(t, c, "rock_in_place_reads", 0, 0)
}
