//go:build !soak

package differential

const (
	seedCount      = 1
	commandsPerRun = 1500
)
