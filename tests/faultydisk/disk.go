// Package faultydisk gives a test a file system that fails and loses power on
// demand, for the real server to keep its data on.
//
//	disk := faultydisk.Mount(t)
//	server := disk.RedRock("--nds", "yes")
//	disk.Inject(faultydisk.Fault{Calls: faultydisk.Sync, Name: "*.log", Err: syscall.EIO})
//	...
//	disk.Heal()
//	server.Kill()
//	disk.PowerCut(seed)
//	server.Start()
//
// The files are held in memory and served over FUSE by a child process, which
// unmounts and ends when the test's process does, however that ends. Any
// goroutine may call a Disk.
package faultydisk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/rpc"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

// Disk is a mounted file system that belongs to a test.
type Disk struct {
	Dir string // where it is mounted

	tb     testing.TB
	client *rpc.Client
}

// Mount makes an empty disk. Servers that use it must be made after it, so that
// they end before it does. Without FUSE it calls harness.Missing.
func Mount(tb testing.TB) *Disk {
	tb.Helper()
	program, err := os.Executable()
	if err != nil {
		tb.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "redrock-disk-")
	if err != nil {
		tb.Fatal(err)
	}
	cmd := exec.CommandContext(context.Background(), program)
	cmd.Env = append(os.Environ(), mountVariable+"="+dir)
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // it outlives a Ctrl-C, to unmount
	requests, inErr := cmd.StdinPipe()
	replies, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		tb.Fatal(errors.Join(err, os.Remove(dir)))
	}
	d := &Disk{Dir: dir, tb: tb, client: rpc.NewClient(pipes{replies, requests})}
	tb.Cleanup(func() {
		if err := errors.Join(d.client.Close(), cmd.Wait()); err != nil {
			tb.Errorf("unmount %s: %v", dir, errors.Join(err, unmount(dir)))
		}
	})
	if err := d.client.Call("Disk.Mount", true, nil); err != nil {
		harness.Missing(tb, fmt.Errorf("mount a FUSE file system, which takes /dev/fuse and Debian's fuse3: %w", err))
	}
	return d
}

// pipes joins a process's standard input and output into one connection.
type pipes struct {
	io.Reader
	io.WriteCloser
}

// New prepares a server whose Dir is the disk.
func (d *Disk) New(args ...string) *harness.Server {
	d.tb.Helper()
	server := harness.New(d.tb, harness.KindRedRock, args...)
	server.Dir = d.Dir
	return server
}

// RedRock starts a server whose Dir is the disk.
func (d *Disk) RedRock(args ...string) *harness.Server {
	d.tb.Helper()
	server := d.New(args...)
	server.Start()
	return server
}

func call[Reply, Request any](d *Disk, method string, request Request) (reply Reply) {
	d.tb.Helper()
	if err := d.client.Call("Disk."+method, request, &reply); err != nil {
		d.tb.Errorf("faulty disk: %s: %v", method, err)
	}
	return reply
}

// Inject adds a fault to those in force.
func (d *Disk) Inject(fault Fault) { call[bool](d, "Inject", fault) }

// Heal ends all faults.
func (d *Disk) Heal() { call[bool](d, "Heal", true) }

// Hits returns how many calls the faults have struck since the last Heal.
func (d *Disk) Hits() int { return call[int](d, "Hits", true) }

// AwaitHits waits until Hits has reached n. Only the test's goroutine may call it.
func (d *Disk) AwaitHits(n int) {
	d.tb.Helper()
	harness.Eventually(d.tb, fmt.Sprintf("the disk's faults to strike %d calls", n), func() bool { return d.Hits() >= n })
}

// Resize sets the disk's size, which starts at 16 GB. A write that needs more
// fails with ENOSPC, after storing what fits.
func (d *Disk) Resize(bytes int64) { call[bool](d, "Resize", bytes) }

// Used returns the bytes that the files take, in whole pages.
func (d *Disk) Used() int64 { return call[int64](d, "Used", true) }

// SyncAll makes all durable, as the program sync does. No fault strikes it.
func (d *Disk) SyncAll() { call[bool](d, "SyncAll", true) }

// DropCaches forgets the pages that a failed sync did not store, as Linux does
// when it needs the memory. Until then, reads still find them.
func (d *Disk) DropCaches() { call[bool](d, "DropCaches", true) }

// PowerCut leaves what was synced, and of the rest what the seed chooses. Kill
// the server first. Faults stay in force.
func (d *Disk) PowerCut(seed Seed) { call[bool](d, "PowerCut", seed) }

// Record has the disk keep a moment just before each sync from now on, so that
// one run can be cut at each of them afterwards. These are the worst moments,
// since between two syncs the unsynced changes only grow.
func (d *Disk) Record() { call[bool](d, "Record", true) }

// Mark keeps the present as a moment with this label.
func (d *Disk) Mark(label string) { call[bool](d, "Mark", label) }

// Moments returns the labels of the moments kept so far, such as "sync nds/000004.log".
func (d *Disk) Moments() []string { return call[[]string](d, "Moments", true) }

// Image returns what a power cut at one of the moments would have left.
func (d *Disk) Image(moment int, seed Seed) Image {
	return call[Image](d, "Image", Cut{Moment: moment, Seed: seed})
}
