package replication

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func command(t *testing.T, tool string, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, harness.Tool(t, tool), args...)
}

func run(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%.200v: %v\n%s", cmd, err, out)
	}
}

func TestTwemproxyShards(t *testing.T) {
	t.Parallel()
	binary, err := exec.LookPath("nutcracker")
	if err != nil {
		binary = harness.Tool(t, "/usr/sbin/nutcracker")
	}
	proxy, err := harness.NewProcess(binary)
	if err != nil {
		t.Fatal(err)
	}
	defer proxy.Close()
	config := "pool:\n  listen: " + proxy.Addr() + "\n  redis: true\n  hash: murmur\n  distribution: ketama\n  servers:\n"
	var shards []*node
	for i := range 3 {
		shards = append(shards, start(t, redrock))
		config += fmt.Sprintf("    - %s:1 shard%d\n", shards[i].Addr(), i)
	}
	file := filepath.Join(proxy.Dir, "nutcracker.yml")
	writeFile(t, file, config)
	proxy.Args, proxy.Bare = []string{"-c", file, "-o", "/dev/stderr", "-a", "127.0.0.1", "-s", strconv.Itoa(harness.FreePort(t))}, true
	if err := proxy.Start(); err != nil {
		t.Fatal(err, proxy.Log())
	}

	c := harness.Connect(t, "tcp", proxy.Addr())
	var keys, values, pairs []string
	for i := range 300 {
		keys, values = append(keys, "key"+strconv.Itoa(i)), append(values, noise(500))
		pairs = append(pairs, keys[i], values[i])
	}
	c.Must(append([]string{"MSET"}, pairs...)...)
	for i, shard := range shards {
		if held := shard.c.Must("DBSIZE").Int(); held == 0 || held == 300 {
			t.Errorf("shard %d holds %d keys", i, held)
		}
		shard.c.Must("ROCKALL")
	}
	if !slices.Equal(c.Must(append([]string{"MGET"}, keys...)...).Strings(), values) {
		t.Error("MGET through the proxy has other values")
	}
	c.Expect("DEL "+strings.Join(keys, " "), "(integer) 300")
}

func TestRedisCLI(t *testing.T) {
	t.Parallel()
	master := start(t, redrock)
	master.c.Must("FUNCTION", "LOAD", library)
	master.fill("k", 300, 3000)
	master.c.Must("ROCKALL")
	for _, fetch := range []struct{ diskless, flag, digest string }{
		{"yes", "--rdb", master.c.Digest()}, {"no", "--rdb", master.c.Digest()}, {"no", "--functions-rdb", strings.Repeat("0", 40)},
	} {
		master.c.Must("CONFIG", "SET", "repl-diskless-sync", fetch.diskless)
		reader := harness.New(t, redis)
		run(t, command(t, "redis-cli", "-p", master.PortText(), fetch.flag, filepath.Join(reader.Dir, "dump.rdb")))
		reader.Start()
		reader.Client().Expect("DEBUG DIGEST", fetch.digest)
		reader.Client().Expect("FCALL one 0", "(integer) 1")
	}

	master.c.Must("CONFIG", "SET", "repl-diskless-sync", "yes")
	master.c.AwaitInfo("connected_slaves", "0")
	watcher := command(t, "stdbuf", "-oL", harness.Tool(t, "redis-cli"), "-p", master.PortText(), "--replica")
	out, err := watcher.StdoutPipe()
	if err == nil {
		err = watcher.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = watcher.Process.Kill(), watcher.Wait() }()
	master.c.AwaitInfo("slave0", "...state=online...")
	master.c.Must("SET", "seen", "live")
	for lines := bufio.NewScanner(out); lines.Text() != `"SET","seen","live"`; {
		if !lines.Scan() {
			t.Fatal("redis-cli --replica did not show the write")
		}
	}
}

// The script is the one in the manual. A client counts throughout, and moves to
// the other server whenever it is told READONLY.
func TestTheRecipeForMoving(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../docs/replication.md")
	if err != nil {
		t.Fatal(err)
	}
	_, script, _ := strings.Cut(string(manual), "```bash\n")
	script, _, _ = strings.Cut(script, "```")
	harness.Tool(t, "redis-cli")
	servers := [2]*node{start(t, redis), start(t, redrock, "--maxrockmem", "4mb")}
	servers[0].fill("k", 2000, 3000)

	count := int64(0)
	for move := range 2 {
		from, to := servers[move], servers[1-move]
		recipe := command(t, "bash", "-c", script)
		recipe.Env = append(os.Environ(), "OLD_HOST=127.0.0.1", "OLD_PORT="+from.PortText(), "NEW_HOST=127.0.0.1", "NEW_PORT="+to.PortText())
		var output []byte
		done := make(chan error, 1)
		go func() {
			var err error
			output, err = recipe.CombinedOutput()
			done <- err
		}()
		for at := from; len(done) == 0; {
			if reply := at.c.Do("INCR", "count"); strings.HasPrefix(reply.Text, "READONLY") {
				at = to
			} else if count++; reply.Int() != count {
				t.Fatalf("INCR gave %v, want %d", reply, count)
			}
		}
		if err := <-done; err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		count++
		to.c.Expect("INCR count", fmt.Sprint("(integer) ", count))
		to.expectCopies(from)
	}
	servers[0].expectSyncs(1, 1)
	servers[1].expectSyncs(0, 1)
}
