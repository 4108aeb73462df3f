package faultydisk

import (
	"context"
	"errors"
	"fmt"
	"net/rpc"
	"os"
	"os/exec"
	"os/signal"
	"path"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

// mountVariable turns a test binary into the process that serves a disk there.
//
// A process that served its own mount could hang for good: Go stops a thread
// while it starts a child, and the child's first step is into the mount.
const mountVariable = "REDROCK_TEST_FAULTY_DISK"

func init() {
	dir := os.Getenv(mountVariable)
	if dir == "" {
		return
	}
	if err := serve(dir); err != nil {
		fmt.Fprintln(os.Stderr, "faulty disk:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

// serve answers the test until it hangs up.
func serve(dir string) error {
	signal.Ignore(syscall.SIGPIPE, syscall.SIGTERM, syscall.SIGHUP)
	d := &device{dir: dir, tree: newTree(), size: 16 << 30}
	server := rpc.NewServer()
	if err := server.RegisterName("Disk", d); err != nil {
		return err
	}
	server.ServeConn(pipes{os.Stdin, os.Stdout})
	if !d.mounted {
		return os.Remove(dir)
	}
	return unmount(dir)
}

// unmount works even while files are open. Their users get errors once the serving process has ended.
func unmount(dir string) error {
	err := syscall.Unmount(dir, syscall.MNT_DETACH)
	if errors.Is(err, syscall.EPERM) {
		err = exec.CommandContext(context.Background(), "fusermount3", "-uz", dir).Run()
	}
	return errors.Join(err, os.Remove(dir))
}

// device is the state of the serving process. Its exported methods are those of
// Disk, in the shape that net/rpc asks for.
type device struct {
	dir     string
	mounted bool

	mu        sync.Mutex
	tree      *tree
	faults    faults
	size      int64
	recording bool
	moments   []*tree
	labels    []string
}

// lock returns the function that unlocks.
func (d *device) lock() func() {
	d.mu.Lock()
	return d.mu.Unlock
}

func (d *device) keepMoment(label string) {
	d.moments, d.labels = append(d.moments, d.tree.clone()), append(d.labels, label)
}

func (d *device) Mount(bool, *bool) error {
	// The kernel caches no names or attributes, so a power cut shows at once. It keeps the locks itself.
	_, err := fs.Mount(d.dir, &node{device: d, id: top}, &fs.Options{
		MountOptions:   fuse.MountOptions{Name: "faultydisk", DirectMount: true, DisableXAttrs: true, DisableReadDirPlus: true},
		RootStableAttr: &fs.StableAttr{Ino: uint64(top)},
		UID:            uint32(os.Getuid()),
		GID:            uint32(os.Getgid()),
	})
	d.mounted = err == nil
	return err
}

func (d *device) Inject(fault Fault, _ *bool) error {
	defer d.lock()()
	if _, err := path.Match(fault.Name, ""); err != nil {
		return err
	}
	if fault.Calls == 0 || fault.Err == 0 && fault.Calls&^(Read|Sync|SyncFolder) != 0 {
		return fmt.Errorf("the fault %+v needs Calls and Err", fault)
	}
	d.faults.active = append(d.faults.active, fault)
	return nil
}

func (d *device) Heal(bool, *bool) error {
	defer d.lock()()
	d.faults = faults{}
	return nil
}

func (d *device) Hits(_ bool, hits *int) error {
	defer d.lock()()
	*hits = d.faults.hits
	return nil
}

func (d *device) Resize(bytes int64, _ *bool) error {
	defer d.lock()()
	d.size = bytes
	return nil
}

func (d *device) Used(_ bool, bytes *int64) error {
	defer d.lock()()
	*bytes = d.tree.used()
	return nil
}

func (d *device) SyncAll(bool, *bool) error {
	defer d.lock()()
	d.tree.save(func(change) bool { return true })
	for _, n := range d.tree.inodes {
		n.sync()
	}
	return nil
}

func (d *device) DropCaches(bool, *bool) error {
	defer d.lock()()
	for _, n := range d.tree.inodes {
		n.dropCache()
	}
	return nil
}

func (d *device) PowerCut(seed Seed, _ *bool) error {
	defer d.lock()()
	d.tree.cut(seed)
	return nil
}

func (d *device) Record(bool, *bool) error {
	defer d.lock()()
	d.recording = true
	return nil
}

func (d *device) Mark(label string, _ *bool) error {
	defer d.lock()()
	d.keepMoment(label)
	return nil
}

func (d *device) Moments(_ bool, labels *[]string) error {
	defer d.lock()()
	*labels = d.labels
	return nil
}

func (d *device) Image(cut Cut, image *Image) error {
	defer d.lock()()
	if cut.Moment < 0 || cut.Moment >= len(d.moments) {
		return fmt.Errorf("there is no moment %d among %d", cut.Moment, len(d.moments))
	}
	t := d.moments[cut.Moment].clone()
	t.cut(cut.Seed)
	*image = t.image()
	return nil
}
