// Package certs turns the tls-* settings into TLS configurations.
//
// Install needs the engine lock; any goroutine may call the rest.
package certs

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"redrock/conf"
)

// settings names everything that reload depends on.
var settings = []string{
	"tls-port", "tls-cert-file", "tls-key-file", "tls-key-file-pass", "tls-client-cert-file", "tls-client-key-file",
	"tls-client-key-file-pass", "tls-ca-cert-file", "tls-ca-cert-dir", "tls-auth-clients", "tls-protocols", "tls-ciphers",
	"tls-replication", "tls-cluster", "tls-session-caching",
}

// Store holds the configurations in force. They are nil while TLS is unused.
type Store struct {
	server, peer, client atomic.Pointer[tls.Config]
}

// Server is for accepting clients.
func (s *Store) Server() *tls.Config { return s.server.Load() }

// Peer is for accepting other nodes, which must always show a certificate.
func (s *Store) Peer() *tls.Config { return s.peer.Load() }

// Client is for connecting to a master or another node.
func (s *Store) Client() *tls.Config { return s.client.Load() }

// Install loads the files, now and whenever a setting changes.
func Install(config *conf.Config) (*Store, error) {
	s := &Store{}
	reload := func() error { return s.reload(&config.Settings) }
	config.OnChange(reload, settings...)
	config.BeforeRewrite(func() error { return new(Store).reload(&config.Settings) }) // dir may have changed
	return s, reload()
}

// reload reads the files again. If it fails, nothing has changed.
func (s *Store) reload(set *conf.Settings) error {
	if set.TLSPort == 0 && !set.TLSReplication && !set.TLSCluster {
		return nil
	}
	server, err := serverConfig(set)
	if err != nil {
		return fmt.Errorf("Unable to update TLS configuration: %w", err)
	}
	peer, client := server.Clone(), server.Clone()
	peer.ClientAuth = tls.RequireAndVerifyClientCert
	if set.TLSClientCertFile != "" {
		if client.Certificates, err = loadPair(set.TLSClientCertFile, set.TLSClientKeyFile, set.TLSClientKeyFilePass); err != nil {
			return fmt.Errorf("Unable to update TLS configuration: tls-client-cert-file: %w", err)
		}
	}
	// Nodes know each other by address, so the authority is checked and the
	// name is not, as in Redis.
	client.InsecureSkipVerify = true
	client.VerifyConnection = func(state tls.ConnectionState) error { return verifyChain(state.PeerCertificates, server.ClientCAs) }
	s.server.Store(server)
	s.peer.Store(peer)
	s.client.Store(client)
	return nil
}

func verifyChain(chain []*x509.Certificate, roots *x509.CertPool) error {
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
	for _, cert := range chain[1:] {
		options.Intermediates.AddCert(cert)
	}
	_, err := chain[0].Verify(options)
	return err
}

func serverConfig(set *conf.Settings) (c *tls.Config, err error) {
	c = &tls.Config{SessionTicketsDisabled: !set.TLSSessionCaching}
	c.ClientAuth = map[conf.ClientAuth]tls.ClientAuthType{
		conf.ClientAuthYes: tls.RequireAndVerifyClientCert, conf.ClientAuthOptional: tls.VerifyClientCertIfGiven,
	}[set.TLSAuthClients]
	if set.TLSCertFile == "" || set.TLSKeyFile == "" {
		return nil, errors.New("tls-cert-file and tls-key-file must both be set")
	}
	if c.Certificates, err = loadPair(set.TLSCertFile, set.TLSKeyFile, set.TLSKeyFilePass); err != nil {
		return nil, fmt.Errorf("tls-cert-file: %w", err)
	}
	if c.ClientCAs, err = loadAuthorities(set); err != nil {
		return nil, err
	}
	if c.MinVersion, c.MaxVersion, err = parseVersions(set.TLSProtocols); err != nil {
		return nil, err
	}
	c.CipherSuites, err = parseCiphers(set.TLSCiphers)
	return c, err
}

func loadPair(certFile, keyFile, password string) ([]tls.Certificate, error) {
	cert, err := os.ReadFile(certFile)
	if err != nil {
		return nil, err
	}
	key, err := os.ReadFile(keyFile)
	if err != nil {
		return nil, err
	}
	if key, err = decryptKey(key, password); err != nil {
		return nil, fmt.Errorf("%s: %w", keyFile, err)
	}
	pair, err := tls.X509KeyPair(cert, key)
	return []tls.Certificate{pair}, err
}

//nolint:staticcheck // OpenSSL's traditional key encryption is weak, and it is what operators have
func decryptKey(key []byte, password string) ([]byte, error) {
	block, _ := pem.Decode(key)
	switch {
	case block != nil && block.Type == "ENCRYPTED PRIVATE KEY":
		return nil, errors.New("encrypted PKCS #8 keys cannot be read: convert it with openssl pkey -traditional -aes256")
	case block == nil || !x509.IsEncryptedPEMBlock(block):
		return key, nil
	}
	plain, err := x509.DecryptPEMBlock(block, []byte(password))
	return pem.EncodeToMemory(&pem.Block{Type: block.Type, Bytes: plain}), err
}

func loadAuthorities(set *conf.Settings) (*x509.CertPool, error) {
	pool, found := x509.NewCertPool(), false
	if set.TLSCACertFile != "" {
		data, err := os.ReadFile(set.TLSCACertFile)
		if err != nil {
			return nil, fmt.Errorf("tls-ca-cert-file: %w", err)
		}
		found = pool.AppendCertsFromPEM(data)
	}
	if set.TLSCACertDir != "" {
		entries, err := os.ReadDir(set.TLSCACertDir)
		if err != nil {
			return nil, fmt.Errorf("tls-ca-cert-dir: %w", err)
		}
		for _, entry := range entries {
			data, _ := os.ReadFile(filepath.Join(set.TLSCACertDir, entry.Name())) // the folder may hold other things
			found = pool.AppendCertsFromPEM(data) || found
		}
	}
	if !found && (set.TLSAuthClients != conf.ClientAuthNo || set.TLSReplication || set.TLSCluster) {
		return nil, errors.New("tls-auth-clients, tls-replication and tls-cluster need a certificate in tls-ca-cert-file or tls-ca-cert-dir")
	}
	return pool, nil
}

func parseVersions(list string) (lowest, highest uint16, err error) {
	known := map[string]uint16{
		"tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13,
	}
	for name := range strings.FieldsSeq(list) {
		version := known[strings.ToLower(name)]
		if version == 0 {
			return 0, 0, fmt.Errorf("tls-protocols %q: use TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3", name)
		}
		if highest = max(highest, version); lowest == 0 || version < lowest {
			lowest = version
		}
	}
	return lowest, highest, nil
}
