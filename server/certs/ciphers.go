package certs

import (
	"crypto/tls"
	"fmt"
	"slices"
	"strings"
)

var toOpenSSL = strings.NewReplacer(
	"TLS_", "", "_WITH", "", "AES_", "AES", "_CBC", "", "POLY1305_SHA256", "POLY1305", "_", "-",
)

// parseCiphers reads a list in OpenSSL's style. It can choose only among the
// suites that Go holds to be secure, so words for weaker ones select nothing.
func parseCiphers(list string) (chosen []uint16, err error) {
	if list == "" {
		return nil, nil
	}
	var banned []uint16
	for _, word := range strings.FieldsFunc(list, func(c rune) bool { return c == ':' || c == ',' || c == ' ' }) {
		name := strings.TrimLeft(word, "!-+")
		for _, suite := range tls.CipherSuites() {
			switch {
			case slices.Contains(suite.SupportedVersions, tls.VersionTLS13) || !selects(name, toOpenSSL.Replace(suite.Name)):
			case word[0] == '!' || word[0] == '-':
				banned = append(banned, suite.ID)
			case !slices.Contains(chosen, suite.ID):
				chosen = append(chosen, suite.ID)
			}
		}
	}
	if chosen = slices.DeleteFunc(chosen, func(id uint16) bool { return slices.Contains(banned, id) }); len(chosen) == 0 {
		return nil, fmt.Errorf("tls-ciphers %q selects no supported suite: use DEFAULT, or names such as ECDHE-RSA-AES128-GCM-SHA256", list)
	}
	return chosen, nil
}

// selects reports whether a suite's name, or words joined by +, stand for a suite.
func selects(name, suite string) bool {
	for word := range strings.SplitSeq(name, "+") {
		var matches bool
		switch word {
		case "DEFAULT", "ALL", "HIGH", "ECDHE", "EECDH", "kEECDH":
			matches = true
		case "AESGCM":
			matches = strings.Contains(suite, "GCM")
		case "SHA", "SHA1":
			matches = strings.HasSuffix(suite, "-SHA")
		case "AES", "AES128", "AES256", "CHACHA20", "ECDSA", "aRSA":
			matches = strings.Contains(suite, strings.TrimPrefix(word, "a"))
		default:
			matches = word == suite
		}
		if !matches {
			return false
		}
	}
	return true
}
