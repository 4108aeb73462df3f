package rock

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

const openDirect = unix.O_DIRECT

// adviseRandom turns read-ahead off.
func adviseRandom(fd int) { _ = unix.Fadvise(fd, 0, 0, unix.FADV_RANDOM) }

func canPoll(fd int) bool {
	_, err := unix.Preadv2(fd, [][]byte{{0}}, 0, unix.RWF_NOWAIT)
	return err == nil || errors.Is(err, unix.EAGAIN)
}

// pread returns how many bytes it read. Unless it may wait, it takes only what
// is in the page cache, and starts the disk on the rest.
func pread(fd int, into []byte, offset int64, wait bool) int {
	if wait {
		n, _ := unix.Pread(fd, into, offset)
		return max(n, 0)
	}
	vector := unix.Iovec{Base: &into[0]}
	vector.SetLen(len(into))
	// A call that cannot block need not hand its processor to the scheduler.
	n, _, errno := unix.RawSyscall6(unix.SYS_PREADV2, uintptr(fd), uintptr(unsafe.Pointer(&vector)), 1, uintptr(offset), 0, unix.RWF_NOWAIT)
	if errno != 0 {
		return 0
	}
	return int(n)
}
