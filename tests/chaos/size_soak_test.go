//go:build soak

package chaos

import "math/rand/v2"

const usualLength = "15m"

func firstSeed() uint64 { return uint64(rand.Uint32()) }
