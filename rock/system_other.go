//go:build !linux

package rock

import "syscall"

const openDirect = 0

func adviseRandom(int) {}

func canPoll(int) bool { return false }

func pread(fd int, into []byte, offset int64, _ bool) int {
	n, _ := syscall.Pread(fd, into, offset)
	return max(n, 0)
}

// diskQueue is Linux's alone: elsewhere, direct reads go one by one.
type diskQueue struct{}

func (diskQueue) open() bool         { return false }
func (diskQueue) close()             {}
func (diskQueue) readAll([]diskRead) {}
