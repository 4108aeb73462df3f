package server

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/server/engine"
)

// acceptPause keeps a lack of file descriptors from becoming a busy loop.
const acceptPause = 50 * time.Millisecond

// listeners are the open listening sockets, by what they serve.
type listeners struct{ tcp, tls, unix []net.Listener }

func closeListeners(list *[]net.Listener) {
	for _, l := range *list {
		_ = l.Close() // nothing is lost if it fails
	}
	*list = nil
}

func (ls *listeners) closeAll() {
	closeListeners(&ls.tcp)
	closeListeners(&ls.tls)
	closeListeners(&ls.unix)
}

func (s *Server) listen() error {
	config := s.Engine.Config
	if err := s.listenTCP(); err != nil {
		return err
	}
	config.OnChange(s.relisten("Unable to listen on this port"), "port", "tls-port")
	config.OnChange(s.relisten("Failed to bind to specified addresses"), "bind")
	config.BeforeRewrite(s.checkListening)
	if config.UnixSocket != "" {
		return s.listenUnix(config.UnixSocket, config.UnixSocketPerm)
	}
	return s.checkListening()
}

func (s *Server) checkListening() error {
	if ls := &s.listeners; len(ls.tcp)+len(ls.tls)+len(ls.unix) == 0 {
		return errors.New("there is nothing to listen on: set port, tls-port, bind or unixsocket")
	}
	return nil
}

// relisten applies a changed setting. A failure starts with Redis's words for it.
func (s *Server) relisten(failure string) func() error {
	return func() error {
		if err := s.listenTCP(); err != nil {
			return fmt.Errorf("%s: %w", failure, err)
		}
		return nil
	}
}

func (s *Server) listenTCP() error {
	config, ls := s.Engine.Config, &s.listeners
	closeListeners(&ls.tcp)
	closeListeners(&ls.tls)
	if err := s.serve(&ls.tcp, config.Port, s.addToLoop); err != nil {
		return err
	}
	return s.serve(&ls.tls, config.TLSPort, s.addTLS)
}

func (s *Server) serve(opened *[]net.Listener, port int, drive func(net.Conn) error) (err error) {
	*opened, err = s.Bind(port)
	for _, l := range *opened {
		go s.accept(l, drive)
	}
	return err
}

// Bind listens on a port of each bind address, or on none if the port is 0. The
// caller holds the engine lock.
func (s *Server) Bind(port int) (opened []net.Listener, err error) {
	if port == 0 {
		return nil, nil
	}
	for _, address := range s.bindAddresses() {
		host, optional := strings.CutPrefix(address, "-")
		network := "tcp4"
		if strings.Contains(host, ":") {
			network = "tcp6"
		}
		host = strings.TrimSuffix(host, "*")
		l, err := net.Listen(network, net.JoinHostPort(host, strconv.Itoa(port)))
		switch {
		case err == nil:
			s.setBacklog(l)
			opened = append(opened, l)
		case optional && errors.Is(err, unix.EADDRNOTAVAIL), errors.Is(err, unix.EAFNOSUPPORT), errors.Is(err, unix.EPROTONOSUPPORT):
			s.Engine.Log.Debug("Not listening on an address that this machine lacks", zap.String("address", address))
		default:
			closeListeners(&opened)
			return nil, fmt.Errorf("cannot listen on %s, port %d: %w", address, port, rootCause(err))
		}
	}
	return opened, nil
}

// bindAddresses keeps an offline server to the loopback interface.
func (s *Server) bindAddresses() []string {
	config := s.Engine.Config
	remote := func(address string) bool { return !net.ParseIP(strings.TrimPrefix(address, "-")).IsLoopback() }
	if config.Offline && slices.ContainsFunc(config.Bind, remote) {
		return []string{"127.0.0.1", "-::1"}
	}
	return config.Bind
}

func rootCause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

// setBacklog applies tcp-backlog, which listening again does on Linux.
func (s *Server) setBacklog(l net.Listener) {
	if socket, ok := l.(syscall.Conn); ok {
		if err := withFD(socket, func(fd int) error { return unix.Listen(fd, s.Engine.Config.TCPBacklog) }); err != nil {
			s.Engine.Log.Warn("Cannot set tcp-backlog", zap.Error(err))
		}
	}
}

func withFD(socket syscall.Conn, use func(fd int) error) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) { err = use(int(fd)) })
	return errors.Join(controlErr, err)
}

func (s *Server) listenUnix(path string, mode fs.FileMode) error {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSocket != 0 {
		_ = os.Remove(path) // left by a crash; if it stays, Listen says so
	}
	l, err := net.Listen("unix", path)
	if err != nil {
		return fmt.Errorf("cannot listen on unixsocket %s: %w", path, rootCause(err))
	}
	s.listeners.unix = append(s.listeners.unix, l)
	if mode != 0 {
		if err := os.Chmod(path, mode); err != nil {
			return fmt.Errorf("cannot apply unixsocketperm: %w", err)
		}
	}
	s.setBacklog(l)
	go s.accept(l, s.addToLoop)
	return nil
}

// accept hands each connection to a driver, until the listener is closed.
func (s *Server) accept(l net.Listener, drive func(net.Conn) error) {
	for {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			err = drive(conn)
		}
		if err != nil {
			s.Engine.Log.Warn("Cannot accept a connection", zap.Error(err))
			time.Sleep(acceptPause)
		}
	}
}

// describe tunes a new connection and says who is at its ends. The caller holds
// the engine lock.
func (s *Server) describe(conn net.Conn) engine.Peer {
	config := s.Engine.Config
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return engine.Peer{Addr: config.UnixSocket + ":0", LocalAddr: config.UnixSocket + ":0", Unix: true, Local: true}
	}
	idle := time.Duration(config.TCPKeepAlive) * time.Second
	// This fails only if the peer has gone already.
	_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: idle > 0, Idle: idle, Interval: max(idle/3, time.Second), Count: 3})
	peer := engine.Peer{Addr: conn.RemoteAddr().String(), LocalAddr: conn.LocalAddr().String()}
	if address, err := netip.ParseAddrPort(peer.Addr); err == nil {
		// Not all of 127/8: proxies such as sidecars relay strangers from the rest of it.
		peer.Local = address.Addr() == netip.AddrFrom4([4]byte{127, 0, 0, 1}) || address.Addr() == netip.IPv6Loopback()
	}
	return peer
}

// addToLoop takes a connection away from Go's poller and gives it to a loop.
func (s *Server) addToLoop(conn net.Conn) error {
	defer conn.Close()
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return fmt.Errorf("a %T has no file descriptor", conn)
	}
	return withFD(socket, func(fd int) error {
		own, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		if err != nil {
			return err
		}
		s.Engine.Do(func() {
			peer := s.describe(conn)
			peer.FD = own
			s.nextLoop = (s.nextLoop + 1) % len(s.loops)
			s.loops[s.nextLoop].add(peer)
		})
		return nil
	})
}
