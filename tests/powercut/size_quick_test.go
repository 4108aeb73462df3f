//go:build !soak

package powercut

// randomCuts is how many are tried at each moment, beside the fixed ones.
const randomCuts = 1
