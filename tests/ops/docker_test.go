//go:build docker

package ops_test

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"redrock/tests/harness"
)

// cleanRoot is the bare Debian that make docker-test has made.
const cleanRoot = "redrock-test/debian"

var image = cmp.Or(os.Getenv("REDROCK_IMAGE"), "redrock")

// run returns what a command prints. It works during a test's clean-up too.
func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(context.WithoutCancel(t.Context()), name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

type container struct {
	t  *testing.T
	id string
}

// startContainer publishes the server's port on the loopback address.
func startContainer(t *testing.T, args ...string) container {
	t.Helper()
	idFile := filepath.Join(t.TempDir(), "id")
	run(t, "docker", append([]string{"run", "--detach", "--cidfile", idFile, "--publish", "127.0.0.1::6379"}, args...)...)
	c := container{t, contents(idFile)}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(run(t, "docker", "logs", "--tail", "30", c.id))
		}
		run(t, "docker", "rm", "--force", "--volumes", c.id)
	})
	return c
}

func (c container) inspect(field string) string {
	return run(c.t, "docker", "inspect", "--format", "{{"+field+"}}", c.id)
}

func (c container) shell(script string) string {
	c.t.Helper()
	return run(c.t, "docker", "exec", c.id, "sh", "-ec", script)
}

// client waits for the health check, which allows for a long load.
func (c container) client() *harness.Client {
	c.t.Helper()
	for deadline := time.Now().Add(10 * time.Minute); c.inspect(".State.Health.Status") != "healthy"; time.Sleep(time.Second) {
		if time.Now().After(deadline) || c.inspect(".State.Running") != "true" {
			c.t.Fatal("the container is not healthy:", c.inspect("json .State"))
		}
	}
	return harness.Connect(c.t, "tcp", run(c.t, "docker", "port", c.id, "6379"))
}

const (
	bigKeys   = 1 << 19
	bigValue  = 4 << 10
	batchKeys = 256
)

// eachBatch gives the same 2 GB of incompressible values every time.
func eachBatch(use func(keys, values []string)) {
	random, value := rand.NewChaCha8([32]byte{}), make([]byte, bigValue)
	for first := 0; first < bigKeys; first += batchKeys {
		keys, values := make([]string, batchKeys), make([]string, batchKeys)
		for i := range keys {
			must(random.Read(value))
			keys[i], values[i] = "key:"+strconv.Itoa(first+i), string(value)
		}
		use(keys, values)
	}
}

func TestDockerHoldsFourTimesItsMemoryAcrossARestart(t *testing.T) {
	server := startContainer(t, "--memory", "512m", image)
	survived := func() {
		expectText(t, server.inspect(".State.OOMKilled"), "false")
		t.Log(server.shell("grep VmHWM /proc/1/status"))
	}
	c := server.client()
	if total := c.InfoInt("rock_system_memory"); total != 512<<20 {
		t.Fatalf("the server sees %d bytes of memory", total)
	}
	eachBatch(func(keys, values []string) {
		sets := make([][]string, len(keys))
		for i := range keys {
			sets[i] = []string{"SET", keys[i], values[i]}
		}
		c.Pipeline(sets)
	})
	survived()

	began := time.Now()
	run(t, "docker", "restart", server.id)
	t.Log("docker restart took", time.Since(began))
	c = server.client()
	logs := run(t, "docker", "logs", server.id)
	t.Log(logs)
	expectText(t, logs, "...Persistence: the NDS store...bye bye...DB loaded from the NDS store...")
	c.Expect("DBSIZE", "(integer) "+strconv.Itoa(bigKeys))
	eachBatch(func(keys, values []string) {
		for i, got := range c.Must(append([]string{"MGET"}, keys...)...).Strings() {
			if got != values[i] {
				t.Fatalf("%s has changed", keys[i])
			}
		}
	})
	survived()
}

func TestDockerTakesFlagsAndStopsCleanly(t *testing.T) {
	t.Parallel()
	logPath := filepath.Join(t.TempDir(), "log")
	syslog := must(net.ListenPacket("unixgram", logPath))
	defer syslog.Close()
	check(t, os.Chmod(logPath, 0o666))
	server := startContainer(t, "--read-only", "--volume", logPath+":/dev/log", image, "--syslog-enabled", "yes", "--syslog-ident", "shop")
	expectText(t, nextDatagram(t, syslog), "<133>...shop[1]: RedRock is starting...")
	server.client().Expect("CONFIG GET maxrockpsmem", `["maxrockpsmem", "0"]`)
	expectText(t, server.shell("id -un"), "redrock")
	run(t, "docker", "stop", server.id)
	expectText(t, server.inspect(".State.ExitCode"), "0")
	expectText(t, run(t, "docker", "logs", server.id), "...There is no password...bye bye...")

	locked := startContainer(t, image, "redis-server", "--requirepass", "secret")
	locked.client().Expect("PING", "(error) NOAUTH ...")
}

func TestDockerChoosesPersistence(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{
		"--maxmemory 100mb":     "the NDS store",
		"--cluster-enabled yes": "the NDS store",
		"--appendonly yes":      "the append-only log",
		"--save 60 1":           "the RDB file",
	} {
		server := startContainer(t, append([]string{image}, strings.Fields(flags)...)...)
		run(t, "docker", "restart", server.id)
		server.client().Expect("PING", "PONG")
		expectText(t, run(t, "docker", "logs", server.id), "...Persistence: "+want+"...")
	}
}

func TestDockerRewritesAConfigFile(t *testing.T) {
	t.Parallel()
	server := startContainer(t, image, "sh", "-c", "touch redis.conf; exec docker-entrypoint redis.conf")
	server.client().Pipeline([][]string{{"SET", "kept", "yes"}, {"CONFIG", "SET", "hz", "17"}, {"CONFIG", "REWRITE"}})
	run(t, "docker", "restart", server.id)
	c := server.client()
	c.Expect("GET kept", `"yes"`)
	c.Expect("CONFIG GET hz", `["hz", "17"]`)
	c.Expect("CONFIG GET nds", `["nds", "yes"]`)
}

func TestDockerTakesOverAVolumeOfRedis(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{{"--save", "60", "1"}, {"--save", "", "--appendonly", "yes"}} {
		redis := harness.Start(t, harness.KindRedis, flags...)
		redis.Client().Must("SET", "runs", "1")
		redis.Stop()
		// The server runs as the owner of the files.
		mount := []string{"--user", strconv.Itoa(os.Getuid()), "--volume", redis.Dir + ":/data", image}
		for _, want := range []string{"2", "3"} {
			server := startContainer(t, mount...)
			server.client().Expect("INCR runs", "(integer) "+want)
			run(t, "docker", "stop", server.id)
			back := startContainer(t, append(mount, flags...)...)
			expectText(t, run(t, "timeout", "60", "docker", "wait", back.id), "1")
			expectText(t, run(t, "docker", "logs", back.id), "...it has newer data...run SAVE...")
		}
	}
}

func TestDockerComposeFailsOver(t *testing.T) {
	t.Parallel()
	compose := func(args ...string) string {
		args = append([]string{"--project-name", "redrock-test", "--file", fromRoot("packaging/docker/compose.yml")}, args...)
		if _, err := exec.LookPath("docker-compose"); err == nil {
			return run(t, "docker-compose", args...)
		}
		return run(t, "docker", append([]string{"compose"}, args...)...)
	}
	t.Cleanup(func() { compose("down", "--volumes", "--timeout", "5") })
	compose("up", "--detach")
	service := func(name string) container { return container{t, compose("ps", "--quiet", name)} }
	await := func(c container, command, want string) {
		harness.Eventually(t, command+" to say "+want, func() bool { return harness.Matches(c.shell("redis-cli "+command+" || true"), want) })
	}
	master, replica := service("master"), service("replica")
	await(master, "set kept yes", "OK")
	await(replica, "get kept", "yes")
	for _, name := range []string{"sentinel1", "sentinel2", "sentinel3"} {
		await(service(name), "-p 26379 info sentinel", "...slaves=1,sentinels=3")
	}
	compose("stop", "master")
	await(replica, "role", "master...")
	await(replica, "append kept !", "4")
}

// mainJob writes more than the limit to a running server, and reads it after a restart.
const mainJob = `
	apt-get install -qq -y --no-install-recommends redis-tools >/dev/null 2>&1
	start
	redis-cli set first "$(seq 1000)"
	redis-benchmark -t set -n 100000 -r 100000000 -d 1000 -P 16 -q >/dev/null
	redis-cli info rock | grep -E '^key_in_disk_num:[5-9][0-9]{4}'
	redis-cli config rewrite
	redis-cli shutdown
	while [ -e "$pid" ]; do sleep 0.1; done
	start
	until redis-cli ping | grep -q PONG; do sleep 0.1; done
	[ "$(redis-cli get first)" = "$(seq 1000)" ] && echo same`

// freshClone runs make in a clone of the last commit, which it then removes.
func freshClone(t *testing.T, then string, makeArgs ...string) {
	clone := filepath.Join(t.TempDir(), "clone")
	run(t, "git", "clone", "--quiet", fromRoot("."), clone)
	run(t, "make", append([]string{"-C", clone}, makeArgs...)...)
	run(t, "sh", "-ec", "cd "+clone+"; "+then)
	check(t, os.RemoveAll(clone))
}

func TestDockerCleanRootRunsThePackage(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	freshClone(t, "cp dist/*.deb "+out, "deb")
	root := startContainer(t, "--init", "--volume", out+":/out:ro", cleanRoot, "sleep", "infinity")
	root.shell("apt-get update -qq; apt-get install -qq -y --no-install-recommends /out/*.deb; test -s /usr/share/man/man1/redrock.1.gz")
	expectText(t, root.shell(`pid=/var/lib/redrock/pid
		start() { runuser -u redrock -- redrock /etc/redrock/redrock.conf --maxrockmem 16mb --daemonize yes --pidfile $pid; }`+mainJob),
		"OK\nkey_in_disk_num:...\nOK\nsame")
	expectText(t, root.shell("cat /var/log/redrock/redrock.log"), "...DB loaded from disk...")
	root.shell("redis-cli shutdown; dpkg --purge redrock; test -s /var/lib/redrock/dump.rdb; test ! -e /etc/redrock")
}

func TestDockerCleanRootRunsMakeInstall(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	freshClone(t, "true", "install", "PREFIX="+out)
	root := startContainer(t, "--init", "--volume", out+":/opt/redrock:ro", cleanRoot, "sleep", "infinity")
	root.shell("apt-get update -qq; apt-get install -qq -y --no-install-recommends '?name(^librocksdb[0-9.]+$)'")
	expectText(t, root.shell(`cd /srv; pid=pid; cp /opt/redrock/share/redrock/redrock.conf .
		start() { /opt/redrock/bin/redrock redrock.conf --maxrockmem 16mb --daemonize yes --pidfile $pid; }`+mainJob),
		"OK\nkey_in_disk_num:...\nOK\nsame")
}
