package harness

import (
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"syscall"
)

// Ports, and the cluster bus ports above them, lie below the range from which
// the kernel serves outgoing connections, so that none is taken by chance.
const (
	firstPort     = 12000
	portCount     = 9000
	busPortOffset = 10000
)

// ReservePort returns a loopback TCP port that is free, as is its cluster bus
// port. No other user of the harness, in any process, gets it until the
// reservation is closed: the reservation is the UDP port of the same number.
func ReservePort() (port int, reservation io.Closer, err error) {
	start := rand.IntN(portCount)
	for i := range portCount {
		port = firstPort + (start+i)%portCount
		udp, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		if err != nil {
			continue
		}
		if canBind(port) && canBind(port+busPortOffset) {
			return port, udp, nil
		}
		_ = udp.Close()
	}
	return 0, nil, errors.New("no free loopback port")
}

// canBind does not listen, so a copy of its socket in a child that is being
// forked cannot keep the server from the port.
func canBind(port int) bool {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer func() { _ = syscall.Close(fd) }()
	return syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1) == nil &&
		syscall.Bind(fd, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) == nil
}
