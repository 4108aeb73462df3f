//go:build !soak

package chaos

const usualLength = "1m"

func firstSeed() uint64 { return 1 }
