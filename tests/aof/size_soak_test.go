//go:build soak

package aof_test

const (
	seedCount      = 10
	commandsPerRun = 5000
	crashRounds    = 500
)
