//go:build !invariants

package arena

func scribble([]byte) {}
