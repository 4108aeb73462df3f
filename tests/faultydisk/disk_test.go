package faultydisk

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func (d *Disk) at(name string) string { return filepath.Join(d.Dir, name) }

func (d *Disk) append(name, text string) error {
	file, err := os.OpenFile(d.at(name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}

func (d *Disk) sync(name string) error {
	file, err := os.Open(d.at(name))
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func (d *Disk) expect(name, want string) {
	d.tb.Helper()
	got, err := os.ReadFile(d.at(name))
	if errors.Is(err, os.ErrNotExist) {
		got = []byte("missing")
	}
	if string(got) != want {
		d.tb.Errorf("%s holds %.40q (%d bytes, %v), want %.40q (%d bytes)", name, got, len(got), err, want, len(want))
	}
}

func expectError(t *testing.T, got error, want syscall.Errno) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestACutLosesWhatWasNotSynced(t *testing.T) {
	for seed, want := range map[Seed][4]string{
		DropAll:      {"old", "missing", "x", "missing"},
		DropContents: {"old", "new", "missing", "x"},
		ZeroContents: {"old\x00\x00", "new", "missing", "x"},
		KeepNewest:   {"old", "new", "missing", "x"},
	} {
		d := Mount(t)
		must(t, d.append("grown", "old"), d.sync("grown"), d.append("from", "x"), d.sync("from"), d.sync("."))
		must(t, d.append("grown", "er"), d.append("created", "new"), d.sync("created"), os.Rename(d.at("from"), d.at("to")))
		d.PowerCut(seed)
		for i, name := range []string{"grown", "created", "from", "to"} {
			d.expect(name, want[i])
		}
	}
}

func TestLinksRemovalsAndTruncationsNeedSyncsToo(t *testing.T) {
	d := Mount(t)
	must(t, d.append("a", "text"), d.sync("a"), os.Mkdir(d.at("sub"), 0o700), d.sync("."))
	change := func() {
		must(t, os.Link(d.at("a"), d.at("sub/b")), os.Truncate(d.at("a"), 2), os.Remove(d.at("a")))
		d.expect("sub/b", "te")
	}
	change()
	d.PowerCut(DropAll)
	d.expect("a", "text")
	d.expect("sub/b", "missing")
	change()
	must(t, d.sync("sub"), d.sync("."), d.sync("sub/b"))
	d.PowerCut(DropAll)
	d.expect("a", "missing")
	d.expect("sub/b", "te")
}

func TestAFailedSyncLosesItsPagesForGood(t *testing.T) {
	d := Mount(t)
	lost := strings.Repeat("a", pageSize)
	d.Inject(Fault{Calls: Sync, Err: syscall.EIO, Count: 1})
	must(t, d.append("log", lost), d.sync("."))
	expectError(t, d.sync("log"), syscall.EIO)
	must(t, d.append("log", "b"), d.sync("log"))
	d.expect("log", lost+"b")
	d.DropCaches()
	d.expect("log", strings.Repeat("\x00", pageSize)+"b")
}

func TestFaultsGoByCallNameAndCount(t *testing.T) {
	d := Mount(t)
	d.Inject(Fault{Calls: Write, Name: "*.log", Err: syscall.EDQUOT, After: 1, Count: 1, Torn: true})
	d.Inject(Fault{Calls: Create, Name: "never", Err: syscall.EMFILE})
	must(t, d.append("other", "x"), d.append("a.log", "1"))
	expectError(t, d.append("a.log", "2345"), syscall.EDQUOT)
	must(t, d.append("a.log", "6"))
	d.expect("a.log", "1236")
	expectError(t, d.append("never", "x"), syscall.EMFILE)
	d.AwaitHits(3)
	d.Heal()
	must(t, d.append("never", "x"))

	d.Resize(d.Used() + pageSize)
	expectError(t, d.append("big", strings.Repeat("x", pageSize+1)), syscall.ENOSPC)
	d.expect("big", strings.Repeat("x", pageSize))
}

func TestARecordedRunIsCutAfterwards(t *testing.T) {
	d := Mount(t)
	d.Record()
	text := strings.Repeat("x", 5*pageSize)
	must(t, d.append("a", "1"), d.sync("a"), d.sync("."), d.append("a", text))
	d.Mark("end")
	if got := d.Moments(); !slices.Equal(got, []string{"sync a", "sync .", "end"}) {
		t.Fatalf("the moments are %q", got)
	}
	if before, after := d.Image(1, DropAll).String(), d.Image(2, DropAll).String(); before != "" || after != "a (1)" {
		t.Errorf("before the folder's sync %q is left, and after it %q", before, after)
	}
	outcomes := map[[32]byte]bool{}
	for seed := range Seed(40) {
		image := d.Image(2, seed)
		if image[1].Data[0] != '1' || image.Sum() != d.Image(2, seed).Sum() {
			t.Errorf("seed %d loses a synced byte, or has two outcomes", seed)
		}
		outcomes[image.Sum()] = true
	}
	if len(outcomes) < 10 {
		t.Errorf("40 seeds have only %d outcomes", len(outcomes))
	}
	d.expect("a", "1"+text)
}

func TestTheServerRunsOnIt(t *testing.T) {
	d := Mount(t)
	server := d.RedRock("--nds", "yes")
	c := server.Client()
	c.Must("DEBUG", "POPULATE", "2000", "key", "1000")
	c.Must("ROCKALL")
	c.Must("NDS", "FLUSH")
	digest := c.Digest()
	d.New("--nds", "yes").StartFails() // the store is locked
	server.Restart()
	server.Client().Expect("DEBUG DIGEST", digest)
}

func TestAKilledTestLeavesNoMount(t *testing.T) {
	const variable = "REDROCK_TEST_DIE"
	d := Mount(t)
	if os.Getenv(variable) != "" {
		_, err := os.Create(d.at("open"))
		_, printErr := os.Stdout.WriteString(d.Dir)
		must(t, err, printErr, syscall.Kill(os.Getpid(), syscall.SIGKILL))
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"=1")
	dir, err := cmd.Output()
	if err == nil || !filepath.IsAbs(string(dir)) {
		t.Fatalf("the child printed %q and ended with %v", dir, err)
	}
	harness.Eventually(t, "the mount to go", func() bool {
		_, err := os.Stat(string(dir))
		return errors.Is(err, os.ErrNotExist)
	})
}
