//go:build soak

package differential

const (
	seedCount      = 5
	commandsPerRun = 5000
)
