//go:build soak

package aof_test

const (
	seedCount      = 4
	commandsPerRun = 5000
	crashRounds    = 200
)
