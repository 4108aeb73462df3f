package nds

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

// Stores of each released format are kept in testdata, and never changed. To add one:
//
//	go test ./tests/nds -run TestBigValuesOutliveARestart -write-big-fixture $PWD/tests/nds/testdata/NAME
var writeBigFixture = flag.String("write-big-fixture", "", "a new folder, to keep a store of big values in")

// bigValues writes one value of each kind that is kept in parts.
func bigValues(t *testing.T, c *harness.Client) {
	t.Helper()
	commands := [][]string{{"SETRANGE", "string", "3000000", "end"}, {"SETRANGE", "string", "1234567", "middle"}}
	for i := range 4000 {
		n := strconv.Itoa(i + 1)
		commands = append(commands, []string{"SADD", "set", "m" + n}, []string{"ZADD", "zset", strconv.Itoa(i / 10), "m" + n},
			[]string{"RPUSH", "list", "item" + n})
		if i < 1500 {
			commands = append(commands, []string{"XADD", "stream", n + "-0", "f", n}, []string{"HSET", "fields", "f" + n, strings.Repeat("v", i%30)})
		}
		if i < 40 {
			commands = append(commands, []string{"HSET", "hash", "f" + n, strings.Repeat(n, 2000)})
		}
	}
	for _, line := range []string{
		"XGROUP CREATE stream g 0", "XREADGROUP GROUP g a COUNT 900 STREAMS stream >", "XREADGROUP GROUP g b COUNT 300 STREAMS stream >",
		"XACK stream g 7-0", "PEXPIREAT zset 99999999999999", "COPY set twin DB 2", "LPOP list",
	} {
		commands = append(commands, strings.Fields(line))
	}
	mustAll(t, c, commands)
}

// expectBigValues compares a server with a Redis that has been given bigValues.
func expectBigValues(t *testing.T, c, redis *harness.Client) {
	t.Helper()
	expectDigest(t, c, redis.Digest())
	for _, line := range []string{"XPENDING stream g", "PEXPIRETIME zset", "ZRANK zset m2500", "OBJECT ENCODING hash", "OBJECT ENCODING string"} {
		c.Expect(line, redis.Run(line).String())
	}
}

func redisWithBigValues(t *testing.T) *harness.Client {
	t.Helper()
	redis := harness.Redis(t).Client()
	bigValues(t, redis)
	return redis
}

func TestBigValuesOutliveARestart(t *testing.T) {
	t.Parallel()
	s := start(t, "--hash-max-rock-entries", "1000", "--list-max-listpack-size", "50", "--save", "3600 1")
	c := s.Client()
	c.Do("CONFIG", "SET", "rock-page-size", "512") // for deep trees; the first release refuses it
	bigValues(t, c)
	if c.Must("NDS", "SNAPSHOT"); *writeBigFixture != "" {
		check(t, os.CopyFS(*writeBigFixture, os.DirFS(filepath.Join(s.Dir, "snapshot"))))
	}
	expectBigValues(t, crash(s), redisWithBigValues(t))
}

func TestFixturesOfBigValuesOpenWholeAndAreChecked(t *testing.T) {
	t.Parallel()
	redis := redisWithBigValues(t)
	for _, fixture := range []string{"version1-big", "version2"} {
		store := filepath.Join(t.TempDir(), "nds")
		check(t, os.CopyFS(store, os.DirFS(filepath.Join("testdata", fixture))))
		salvaged, report := salvage(t, store)
		expectSaid(t, report, "8 keys are whole", "looks OK")
		expectBigValues(t, salvaged, redis)

		c := startFromCopy(t, store)
		expectBigValues(t, c, redis)
		c.Must("NDS", "FLUSH")
		before := c.InfoInt("rock_written_bytes")
		for _, line := range []string{
			"SADD set new", "ZINCRBY zset 1 m7", "HSET hash f1 v", "HSET fields f1 v",
			"SETBIT string 5 1", "XACK stream g 9-0", "RPUSH list x",
		} {
			c.Must(strings.Fields(line)...)
		}
		if c.Must("NDS", "FLUSH"); c.InfoInt("rock_written_bytes")-before > 100<<10 {
			t.Errorf("%s: small changes wrote %d bytes", fixture, c.InfoInt("rock_written_bytes")-before)
		}
	}
}

// The limit is so low that the conversion writes pages long before it commits.
func TestAPowerCutDuringTheConversionOfFormat1LosesNothing(t *testing.T) {
	t.Parallel()
	redis, disk := redisWithBigValues(t), faultydisk.Mount(t)
	check(t, os.CopyFS(filepath.Join(disk.Dir, "nds"), os.DirFS("testdata/version1-big")))
	disk.SyncAll()
	disk.Record()
	flags := []string{"--nds", "yes", "--maxrockmem", "1mb"}
	s := disk.RedRock(flags...)
	s.AwaitLog("Converting big values")
	s.Client().Must("NDS", "FLUSH")
	s.Client().Must("PURGEROCKSDB")
	s.Client().AwaitInfo("rock_disk_dead_bytes", "0")
	disk.Mark("the end")
	s.Kill()
	var converted []bool
	for moment, label := range disk.Moments() {
		t.Run(fmt.Sprint(moment, " ", label), func(t *testing.T) {
			after := harness.New(t, harness.KindRedRock, flags...)
			check(t, disk.Image(moment, faultydisk.Seed(moment)).Unpack(after.Dir))
			after.Start()
			expectBigValues(t, after.Client(), redis)
			converted = append(converted, !strings.Contains(after.Log(), "Converting big values"))
		})
	}
	if !slices.Contains(converted, false) || !converted[len(converted)-1] {
		t.Errorf("the cuts found the store converted: %v", converted)
	}
}
