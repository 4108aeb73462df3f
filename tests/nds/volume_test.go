package nds

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// A volume is a folder that is started as the image does it, with other flags each time.
type volume struct {
	*harness.Server
	t    *testing.T
	runs int
}

func newVolume(t *testing.T) *volume {
	s := harness.New(t, harness.KindRedRock)
	s.Bare, s.Env = true, []string{"REDROCK_VOLUME=yes"}
	return &volume{Server: s, t: t}
}

func (v *volume) give(flags string) {
	v.Args = append(strings.Fields(flags), "--port", v.PortText(), "--bind", "127.0.0.1")
}

// serves expects the write of every run before, and adds one.
func (v *volume) serves(flags string, then ...string) {
	v.t.Helper()
	v.give(flags)
	v.Start()
	c := v.Client()
	v.runs++
	c.Expect("INCR runs", "(integer) "+strconv.Itoa(v.runs))
	for _, line := range then {
		c.Must(strings.Fields(line)...)
	}
	harness.Eventually(v.t, "the log's rewrite", func() bool {
		return c.InfoInt("aof_rewrite_in_progress")+c.InfoInt("aof_rewrite_scheduled") == 0
	})
	v.Stop()
}

func (v *volume) refuses(flags, reason string) {
	v.t.Helper()
	v.give(flags)
	expectRefusal(v.t, v.Server, reason)
}

func TestVolumeUsesNDSUnlessPersistenceIsChosen(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "redis.conf")
	check(t, os.WriteFile(file, []byte("hz 20\n"), 0o600))
	for flags, want := range map[string]string{
		"":                                "the NDS store",
		"--maxmemory 1gb --nds-sync yes":  "the NDS store",
		"--masterauth --save":             "the NDS store",
		"--APPENDONLY=yes":                "the append-only log",
		"--appendonly no":                 "the RDB file",
		"--save 60 1":                     "the RDB file",
		"--save":                          "none",
		"--nds no":                        "the RDB file",
		"--dbfilename x.rdb":              "the RDB file",
		"--rocksdb_folder " + t.TempDir(): "the RDB file",
		file:                              "the NDS store",
		file + " --appendonly no":         "the RDB file",
		"--maxmemory 1gb --maxmemory-policy allkeys-lru": "the RDB file",
	} {
		v := newVolume(t)
		v.serves(flags)
		if !strings.Contains(v.Log(), "Persistence: "+want) {
			t.Errorf("%q should use %s:\n%s", flags, want, v.Log())
		}
	}
}

func TestAConfigFileThatDoesNotChooseKeepsTheVolumesWay(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "redis.conf")
	check(t, os.WriteFile(file, []byte("hz 20\n"), 0o600))
	for first, want := range map[string]string{file: "the NDS store", "": "the NDS store", "--nds no": "the RDB file"} {
		v := newVolume(t)
		v.serves(first, "SAVE")
		v.serves(file, "SAVE")
		v.serves(file)
		if got := strings.Count(v.Log(), "Persistence: "+want); got != 3 {
			t.Errorf("after %q, %d of 3 starts used %s:\n%s", first, got, want, v.Log())
		}
	}
}

func TestNDSFlushesEachSecondByDefault(t *testing.T) {
	t.Parallel()
	v := newVolume(t)
	v.give("")
	v.Start()
	c := v.Client()
	c.Expect("CONFIG GET save", `["save", "1 1"]`)
	c.Must("SET", "k", "v")
	c.AwaitInfo("nds_flush_success", "1")
	v.Kill()
	v.Start()
	v.Client().Expect("GET k", `"v"`)
}

func TestVolumeKeepsItsDataWhenFlagsChange(t *testing.T) {
	t.Parallel()
	const logAlone = "--appendonly yes --save"
	for name, story := range map[string]func(*testing.T, *volume){
		"from the file to the store and back": func(t *testing.T, v *volume) {
			v.serves("--nds no")
			v.serves("")
			v.refuses("--nds no", "run SAVE")
			v.refuses("--appendonly yes", "run SAVE")
			v.refuses("--rocksdb_folder "+t.TempDir(), "the data is in the NDS store")
			v.serves("", "SAVE")
			v.serves("--nds no")
			v.refuses("", "move the NDS folder away")
			check(t, os.RemoveAll(filepath.Join(v.Dir, "nds")))
			v.serves("")
		},
		"between the file and the log": func(_ *testing.T, v *volume) {
			v.serves("--nds no")
			v.serves(logAlone)
			v.refuses("--nds no", "start with appendonly yes")
			v.serves(logAlone, "SAVE")
			v.serves("--nds no", "CONFIG SET appendonly yes")
			v.serves(logAlone)
			v.refuses("--nds no", "start with appendonly yes")
			v.serves("--appendonly yes")
			v.serves("--appendonly yes")
			v.serves("--nds no")
			v.refuses(logAlone, "appendonlydir away to load the RDB file")
			v.serves("")
		},
		"from the log to the store": func(_ *testing.T, v *volume) {
			v.serves(logAlone)
			v.refuses(logAlone+" --appenddirname other", "appendonlydir, which these settings do not load")
			v.serves("")
			v.refuses(logAlone, "run SAVE")
		},
		"from the store to a new log": func(_ *testing.T, v *volume) {
			v.serves("", "SAVE")
			v.serves(logAlone)
			v.serves(logAlone)
		},
		"a file of another name": func(_ *testing.T, v *volume) {
			v.serves("--dbfilename x.rdb")
			v.refuses("", "x.rdb, which these settings do not load")
			v.serves("--dbfilename x.rdb --nds yes")
			v.serves("")
		},
		"files with no record": func(t *testing.T, v *volume) {
			v.serves("--nds no")
			check(t, os.Remove(filepath.Join(v.Dir, "redrock-data-path")))
			v.serves(logAlone)
			check(t, os.WriteFile(filepath.Join(v.Dir, "redrock-data-path"), []byte("2 ?"), 0o600))
			v.refuses("", "from a newer release")
		},
	} {
		t.Run(name, func(t *testing.T) { story(t, newVolume(t)) })
	}
}
