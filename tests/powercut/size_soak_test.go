//go:build soak

package powercut

const randomCuts = 12
