//go:build soak

package cluster

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/redis/go-redis/v9"

	"redrock/tests/harness"
)

// insideVariable marks the copy of the test that has a network of its own.
const insideVariable = "REDROCK_SOAK_INSIDE"

// machine is a node in a network namespace.
type machine struct {
	*node
	t             *testing.T
	name, ip, dir string
	process       *exec.Cmd
}

func run(t *testing.T, line string) {
	t.Helper()
	words := strings.Fields(line)
	if out, err := exec.CommandContext(t.Context(), words[0], words[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", line, err, out)
	}
}

func newMachine(t *testing.T, number int) *machine {
	m := &machine{node: new(node), t: t, name: "node" + strconv.Itoa(number), ip: "10.77.0." + strconv.Itoa(number), dir: t.TempDir()}
	run(t, "ip netns add "+m.name)
	run(t, fmt.Sprintf("ip link add %s master hub up type veth peer name eth0 netns %[1]s", m.name))
	run(t, fmt.Sprintf("ip -n %s address add %s/24 dev eth0", m.name, m.ip))
	run(t, fmt.Sprintf("ip -n %s link set eth0 up", m.name))
	m.start()
	t.Cleanup(func() {
		if m.stop(syscall.SIGKILL); t.Failed() {
			log, _ := os.ReadFile(filepath.Join(m.dir, "log"))
			t.Logf("%s:\n%s", m.name, log)
		}
	})
	return m
}

func (m *machine) addr() string { return m.ip + ":7000" }

func (m *machine) start() {
	m.process = exec.Command("ip", "netns", "exec", m.name, os.Getenv("REDROCK_BIN"), "--port", "7000", "--dir", m.dir, "--logfile", "log",
		"--protected-mode", "no", "--enable-debug-command", "yes", "--appendonly", "yes", "--repl-diskless-sync-delay", "0",
		"--cluster-enabled", "yes", "--cluster-node-timeout", "3000", "--cluster-replica-validity-factor", "0")
	if err := m.process.Start(); err != nil {
		m.t.Fatal(err)
	}
	harness.Eventually(m.t, m.name+" to listen", func() bool {
		socket, err := net.Dial("tcp", m.addr())
		return err == nil && socket.Close() == nil
	})
	m.Client = harness.Connect(m.t, "tcp", m.addr())
	m.Await("PING", "PONG")
	m.id = m.Must("CLUSTER", "MYID").Text
}

func (m *machine) stop(signal syscall.Signal) {
	_ = m.process.Process.Signal(signal) // it may have ended already
	_ = m.process.Wait()
}

func (m *machine) isMaster() bool { return m.Info("replication")["role"] == "master" }

type site struct {
	t        *testing.T
	machines []*machine
	ledger
}

func (s *site) others(than ...*machine) []*machine {
	return slices.DeleteFunc(slices.Clone(s.machines), func(m *machine) bool { return slices.Contains(than, m) })
}

func (s *site) replicaOf(master *machine) *machine {
	for _, m := range s.machines {
		if m.lineOf(m.node)[3] == master.id {
			return m
		}
	}
	return nil
}

func (s *site) master(i int) *machine {
	masters := slices.DeleteFunc(s.others(), func(m *machine) bool { return !m.isMaster() })
	return masters[i%len(masters)]
}

// cut adds or deletes the routes that part some machines from the rest.
func (s *site) cut(verb string, minority ...*machine) {
	for _, a := range minority {
		for _, b := range s.others(minority...) {
			run(s.t, fmt.Sprintf("ip -n %s route %s blackhole %s", a.name, verb, b.ip))
			run(s.t, fmt.Sprintf("ip -n %s route %s blackhole %s", b.name, verb, a.ip))
		}
	}
}

// view is who has which role and slots, as one machine sees it.
func (s *site) view(from *machine) (view string) {
	for _, m := range s.machines {
		if line := from.lineOf(m.node); line != nil {
			view += fmt.Sprintln(strings.TrimPrefix(line[2], "myself,"), line[3], line[8:])
		}
	}
	return view
}

// heal waits for one view of three shards, writes to every key, and waits for
// the replicas to have it all.
func (s *site) heal() {
	s.t.Helper()
	harness.Eventually(s.t, "all nodes to agree", func() bool {
		view := s.view(s.machines[0])
		return strings.Count(view, "master") == 3 && strings.Count(view, "slave") == 3 && !strings.Contains(view, "fail") &&
			!slices.ContainsFunc(s.machines, func(m *machine) bool { return s.view(m) != view })
	})
	options := &redis.ClusterOptions{ReadTimeout: harness.Patience}
	for _, m := range s.machines {
		awaitUp([]*node{m.node})
		m.Must("ROCKALL")
		options.Addrs = append(options.Addrs, m.addr())
	}
	s.client = redis.NewClusterClient(options)
	defer s.client.Close()
	s.appendToAll(s.t)
	for i := range 3 {
		awaitEqual(s.t, s.master(i).node, s.replicaOf(s.master(i)).node)
	}
}

func (s *site) partition(round int) {
	master := s.master(round)
	replica, stray := s.replicaOf(master), s.replicaOf(s.master(round+1))
	key := master.Must("RANDOMKEY").Text
	s.cut("add", master, stray)
	master.Await("CLUSTER INFO", "...cluster_state:fail...")
	master.Expect("APPEND "+key+" lost", "(error) CLUSTERDOWN The cluster is down")
	replica.Await("APPEND "+key+` ""`, "(integer) ...")
	s.cut("del", master, stray)
}

func (s *site) crash(round int) {
	master := s.master(round)
	replica := s.replicaOf(master)
	master.stop(syscall.SIGKILL)
	replica.AwaitInfo("role", "master")
	master.start()
}

func TestPartitionsKillsAndRestarts(t *testing.T) {
	if os.Getenv(insideVariable) == "" {
		runInNamespaces(t)
		return
	}
	for _, line := range []string{"mount -t tmpfs none /run", "ip link add hub up type bridge", "ip address add 10.77.0.254/24 dev hub"} {
		run(t, line)
	}
	s, create := &site{t: t}, []string{"create", "--cluster-replicas", "1"}
	for i := range 6 {
		s.machines = append(s.machines, newMachine(t, i+1))
		create = append(create, s.machines[i].addr())
	}
	// Its closing check complains of a replica that is loading just then, so heal checks the result.
	if out, err := runTool(t, create...); err != nil {
		t.Fatalf("redis-cli --cluster create: %v\n%s", err, out)
	}
	s.heal()
	for round := range 2 {
		s.partition(round)
		s.heal()
		s.crash(round + 1)
		s.heal()
		t.Log("healed after a partition and a kill")
	}
	for _, m := range s.machines {
		m.stop(syscall.SIGTERM)
		m.start()
		s.heal()
	}
}

// runInNamespaces runs the test again, as the root of a user namespace with a
// network and mounts of its own. It needs no privilege, and leaves no process behind.
func runInNamespaces(t *testing.T) {
	binary, err := ours.Binary()
	if err != nil {
		t.Fatal(err)
	}
	harness.Tool(t, "ip")
	inner := exec.CommandContext(t.Context(), harness.Tool(t, "unshare"), "--map-root-user", "--net", "--mount", "--pid", "--kill-child", "--mount-proc",
		os.Args[0], "-test.v", "-test.run", "^"+t.Name()+"$")
	inner.Env = append(os.Environ(), insideVariable+"=1", "REDROCK_BIN="+binary)
	inner.Stdout, inner.Stderr = t.Output(), t.Output()
	if err := inner.Run(); err != nil {
		t.Fatal(err)
	}
}
