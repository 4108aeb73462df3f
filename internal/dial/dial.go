// Package dial connects to another server. Any goroutine may call it.
package dial

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"
)

// Peer connects from the source host, if there is one, and over TLS if secure
// is not nil. The TLS handshake is left to the first read or write.
func Peer(ctx context.Context, address, source string, secure *tls.Config, timeout time.Duration) (net.Conn, error) {
	dialer := net.Dialer{Timeout: timeout}
	if source != "" {
		local, err := net.ResolveTCPAddr("tcp", net.JoinHostPort(source, "0"))
		if err != nil {
			return nil, fmt.Errorf("bind-source-addr: %w", err)
		}
		dialer.LocalAddr = local
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil || secure == nil {
		return conn, err
	}
	return tls.Client(conn, secure), nil
}
