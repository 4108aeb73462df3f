package security_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func clientConfig(t *testing.T, trusted harness.Certificate, shown ...harness.Certificate) *tls.Config {
	t.Helper()
	load := func(c harness.Certificate) tls.Certificate {
		pair, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			t.Fatal(err)
		}
		return pair
	}
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AddCert(load(trusted).Leaf)
	for _, c := range shown {
		config.Certificates = append(config.Certificates, load(c))
	}
	return config
}

func answers(port string, config *tls.Config) bool {
	conn, err := tls.Dial("tcp", "127.0.0.1:"+port, config)
	if err != nil {
		return false
	}
	defer conn.Close()
	reply := make([]byte, 5)
	_, _ = conn.Write([]byte("PING\r\n")) // a refusal shows in the read
	_, err = conn.Read(reply)
	return err == nil && string(reply) == "+PONG"
}

func startTLS(t *testing.T, cert harness.Certificate, args ...string) (*harness.Server, string) {
	t.Helper()
	port := strconv.Itoa(harness.FreePort(t))
	return harness.RedRock(t, append(append(cert.Flags(), "--tls-port", port), args...)...), port
}

func TestTLSChecksCertificatesAndFollowsItsSettings(t *testing.T) {
	cert, other := harness.NewCertificate(t), harness.NewCertificate(t)
	s, port := startTLS(t, cert)
	admin := s.Client()
	expect := func(what string, config *tls.Config, want bool) {
		t.Helper()
		if got := answers(port, config); got != want {
			t.Errorf("%s: served is %v", what, got)
		}
	}
	expect("trusted certificate", clientConfig(t, cert, cert), true)
	expect("foreign certificate", clientConfig(t, cert, other), false)
	expect("no certificate", clientConfig(t, cert), false)
	admin.Expect("CONFIG SET tls-auth-clients optional", "OK")
	expect("no certificate, optional", clientConfig(t, cert), true)

	old := clientConfig(t, cert)
	old.MaxVersion, old.CipherSuites = tls.VersionTLS12, []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256}
	admin.Expect("CONFIG SET tls-ciphers ECDHE-ECDSA-AES128-GCM-SHA256", "OK")
	expect("chosen suite", old, true)
	admin.Expect("CONFIG SET tls-ciphers HIGH:!AES128", "OK")
	expect("banned suite", old, false)
	admin.Expect(`CONFIG SET tls-ciphers "" tls-protocols TLSv1.3`, "OK")
	expect("old version", old, false)

	if !admin.Do("CONFIG", "SET", "tls-key-file", other.KeyFile).IsError() {
		t.Error("a key that does not match was accepted")
	}
	admin.Must("CONFIG", "SET", "tls-key-file", other.KeyFile, "tls-cert-file", other.CertFile)
	expect("new server certificate", clientConfig(t, other), true)
}

func TestTLSCarriesColdPipelinesAndPushes(t *testing.T) {
	cert := harness.NewCertificate(t)
	s, port := startTLS(t, cert, "--maxrockmem", "4mb")
	conn, err := tls.Dial("tcp", "127.0.0.1:"+port, clientConfig(t, cert, cert))
	if err != nil {
		t.Fatal(err)
	}
	c := harness.NewClient(t, harness.NewConn(conn))
	var sets, gets [][]string
	mget := []string{"MGET"}
	for i := range 200 {
		sets = append(sets, []string{"SET", strconv.Itoa(i), strings.Repeat(fmt.Sprintf("%5d", i), 20_000)})
		gets, mget = append(gets, []string{"GET", strconv.Itoa(i)}), append(mget, strconv.Itoa(i))
	}
	c.Pipeline(sets)
	for i, reply := range append(c.Pipeline(gets), c.Must(mget...).Elems...) {
		if reply.Text != sets[i%len(sets)][2] {
			t.Fatalf("value %d came back as %.40s", i, reply)
		}
	}
	if c.InfoInt("rock_spilled_reply_bytes") == 0 {
		t.Error("the reply to MGET never left memory")
	}
	c.Must("SUBSCRIBE", "news")
	out, err := exec.Command(harness.Tool(t, "redis-cli"), "-p", port, "--tls", "--cacert", cert.CertFile,
		"--cert", cert.CertFile, "--key", cert.KeyFile, "PUBLISH", "news", "hello").CombinedOutput()
	if err != nil || string(out) != "1\n" {
		t.Fatalf("redis-cli: %s %v", out, err)
	}
	c.ExpectNext(`["message", "news", "hello"]`)
	c.Close()
	s.Client().AwaitInfo("connected_clients", "1")
}
