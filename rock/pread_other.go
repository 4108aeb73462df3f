//go:build !linux

package rock

import "syscall"

const openDirect = 0

func adviseRandom(int) {}

// pread returns how many bytes it read. Only Linux can read without waiting.
func pread(fd int, into []byte, offset int64, wait bool) int {
	if !wait {
		return 0
	}
	n, _ := syscall.Pread(fd, into, offset)
	return max(n, 0)
}
