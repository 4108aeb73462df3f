//go:build invariants

package arena

// scribble spoils a freed block, so that a use after free fails a test.
func scribble(block []byte) {
	for i := range block {
		block[i] = 0xdb
	}
}
