//go:build soak

package nds

const crashRounds = 200
