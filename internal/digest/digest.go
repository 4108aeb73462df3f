// Package digest computes the fingerprints of DEBUG DIGEST, which equal those
// of Redis for the same data. Any goroutine may call it.
package digest

import (
	"crypto/sha1" //nolint:gosec // The scheme is Redis's, and guards no secret.
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"

	"redrock/internal/value"
)

// Sum is a running digest. The zero Sum is the digest of nothing.
type Sum [sha1.Size]byte

// Xor adds data in such a way that the order of additions does not matter.
func (s *Sum) Xor(data []byte) {
	s.merge(sha1.Sum(data)) //nolint:gosec // See the import.
}

func (s *Sum) merge(other Sum) { subtle.XORBytes(s[:], s[:], other[:]) }

// Mix adds data in such a way that the order of additions matters.
func (s *Sum) Mix(data []byte) {
	s.mixSum(sha1.Sum(data)) //nolint:gosec // See the import.
}

func (s *Sum) mixSum(other Sum) {
	s.merge(other)
	*s = sha1.Sum(s[:]) //nolint:gosec // See the import.
}

// addString is Mix for a string that may be in chunks.
func (s *Sum) addString(text value.String) error {
	hash := sha1.New() //nolint:gosec // See the import.
	err := text.Walk(0, text.Len(), func(piece []byte) bool {
		hash.Write(piece)
		return true
	})
	s.mixSum(Sum(hash.Sum(nil)))
	return err
}

// XorPair adds a field and its value, or a member and its score, as one
// unordered element.
func (s *Sum) XorPair(first, second []byte) {
	var pair Sum
	pair.Mix(first)
	pair.Mix(second)
	s.Xor(pair[:])
}

func (s *Sum) mixNumber(n int) {
	var number [4]byte
	binary.BigEndian.PutUint32(number[:], uint32(n))
	s.Mix(number[:])
}

func (s Sum) String() string { return hex.EncodeToString(s[:]) }
