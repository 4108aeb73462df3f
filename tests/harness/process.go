package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Patience bounds every wait. It is long because only a failure waits it out.
const Patience = 60 * time.Second

// Process is a server with a port and a folder of its own, which it keeps
// across restarts. It dies with the program that started it. The exported
// fields may be changed before each start.
type Process struct {
	Binary string
	// Args holds an optional config file, then flags. Each of --port, --bind,
	// --dir, --save "" and --enable-debug-command yes that it lacks is added.
	Args []string
	Bare bool     // pass Args alone
	Env  []string // added to the environment, as NAME=value
	Dir  string   // working directory, and the server's dir
	Port int
	// ServerPid, if set, is the server, when Binary only starts it in a container.
	ServerPid int

	home        string // holds the log and the first Dir
	reservation io.Closer
	run         *run // the latest; nil before the first start
}

// run is one life of a Process.
type run struct {
	cmd  *exec.Cmd
	done chan struct{}
	err  error // set before done is closed
}

// NewProcess prepares a server without starting it. Close removes it.
func NewProcess(binary string, args ...string) (*Process, error) {
	port, reservation, err := ReservePort()
	if err != nil {
		return nil, err
	}
	home, err := os.MkdirTemp("", "redrock-test-")
	if err != nil {
		return nil, errors.Join(err, reservation.Close())
	}
	p := &Process{Binary: binary, Args: args, Dir: filepath.Join(home, "data"), Port: port, home: home, reservation: reservation}
	if err := os.Mkdir(p.Dir, 0o750); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// StartProcess starts a server and waits until it is ready.
func StartProcess(binary string, args ...string) (*Process, error) {
	p, err := NewProcess(binary, args...)
	if err != nil {
		return nil, err
	}
	if err := p.Start(); err != nil {
		return nil, errors.Join(fmt.Errorf("%w\n%s", err, p.Log()), p.Close())
	}
	return p, nil
}

// Addr returns the server's host:port.
func (p *Process) Addr() string { return net.JoinHostPort("127.0.0.1", p.PortText()) }

// PortText returns the port as a command argument.
func (p *Process) PortText() string { return strconv.Itoa(p.Port) }

// Pid returns the process id of the latest start.
func (p *Process) Pid() int { return cmp.Or(p.ServerPid, p.run.cmd.Process.Pid) }

func (p *Process) commandLine() []string {
	if p.Bare {
		return p.Args
	}
	args := slices.Clone(p.Args)
	for _, flag := range [][]string{
		{"--port", p.PortText()}, {"--bind", "127.0.0.1"}, {"--dir", p.Dir}, {"--save", ""}, {"--enable-debug-command", "yes"},
	} {
		if !slices.Contains(p.Args, flag[0]) {
			args = append(args, flag...)
		}
	}
	return args
}

// Start launches the server and waits until it has loaded its data.
func (p *Process) Start() error {
	if err := p.Launch(); err != nil {
		return err
	}
	return p.WaitReady()
}

// Launch starts the server and does not wait.
func (p *Process) Launch() error {
	if p.Running() {
		return errors.New("the server is already running")
	}
	log, err := os.OpenFile(p.logPath(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.CommandContext(context.Background(), p.Binary, p.commandLine()...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.Dir, log, log
	// The race detector would wait for a second at each exit.
	cmd.Env = slices.Concat([]string{"GORACE=atexit_sleep_ms=0"}, os.Environ(), p.Env)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	r := &run{cmd: cmd, done: make(chan struct{})}
	started := make(chan error)
	go r.supervise(started)
	if err := <-started; err != nil {
		return err
	}
	p.run = r
	return nil
}

// supervise keeps its thread for the child's life, because the kernel sends
// Pdeathsig when the thread that forked ends.
func (r *run) supervise(started chan<- error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := r.cmd.Start()
	started <- err
	if err == nil {
		r.err = r.cmd.Wait()
		close(r.done)
	}
}

// WaitReady waits until PING gets any answer but LOADING.
func (p *Process) WaitReady() error {
	if !Poll(func() bool { return !p.Running() || p.answers() }) {
		return fmt.Errorf("the server did not answer on %s within %v", p.Addr(), Patience)
	}
	if !p.Running() {
		return fmt.Errorf("the server ended while starting: %v", p.run.cmd.ProcessState)
	}
	return nil
}

func (p *Process) answers() bool {
	conn, err := Dial("tcp", p.Addr())
	if err != nil {
		return false
	}
	defer conn.Close()
	reply, err := conn.Do("PING")
	return err == nil && !strings.HasPrefix(reply.Text, "LOADING")
}

// Running reports whether the server has been started and has not ended.
func (p *Process) Running() bool {
	if p.run == nil {
		return false
	}
	select {
	case <-p.run.done:
		return false
	default:
		return true
	}
}

// Signal sends the server a signal.
func (p *Process) Signal(signal syscall.Signal) error { return p.run.cmd.Process.Signal(signal) }

// Wait waits for the server to end. The error is an *exec.ExitError if it
// ended with a status other than 0.
func (p *Process) Wait() error {
	select {
	case <-p.run.done:
		return p.run.err
	case <-time.After(Patience):
		return fmt.Errorf("the server did not end within %v", Patience)
	}
}

// Stop sends SIGTERM and waits for a clean exit.
func (p *Process) Stop() error {
	if err := p.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	return p.Wait()
}

// Kill ends the server as a crash would, if it is running.
func (p *Process) Kill() {
	if p.Running() {
		_ = p.Signal(syscall.SIGKILL) // fails only if the server has just ended
		<-p.run.done
	}
}

// Close kills the server, removes its files and gives up its port.
func (p *Process) Close() error {
	p.Kill()
	return errors.Join(os.RemoveAll(p.home), p.reservation.Close())
}

func (p *Process) logPath() string { return filepath.Join(p.home, "output.log") }

// Log returns what the server has printed, over all its starts.
func (p *Process) Log() string {
	text, err := os.ReadFile(p.logPath())
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// RSS returns the server's resident memory in bytes.
func (p *Process) RSS() (int64, error) { return p.statusBytes("VmRSS:") }

// PeakRSS returns the most resident memory that the server has had since it
// started, or since ResetPeakRSS.
func (p *Process) PeakRSS() (int64, error) { return p.statusBytes("VmHWM:") }

// ResetPeakRSS lowers the peak to the present RSS.
func (p *Process) ResetPeakRSS() error {
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", p.Pid()), []byte("5"), 0o600)
}

// DiskReads returns the bytes that the server has read past the page cache.
func (p *Process) DiskReads() (int64, error) { return p.procNumber("io", "read_bytes:") }

// WrittenBytes returns the bytes that the server has handed to write calls, to sockets too.
func (p *Process) WrittenBytes() (int64, error) { return p.procNumber("io", "wchar:") }

func (p *Process) statusBytes(field string) (int64, error) {
	kilobytes, err := p.procNumber("status", field)
	return kilobytes << 10, err
}

func (p *Process) procNumber(file, field string) (n int64, err error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.Pid(), file))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), field)
	if _, err := fmt.Sscan(rest, &n); err != nil {
		return 0, fmt.Errorf("read %s of process %d: %w", field, p.Pid(), err)
	}
	return n, nil
}
