//go:build !soak

package aof_test

const (
	seedCount      = 1
	commandsPerRun = 1500
	crashRounds    = 20
)
