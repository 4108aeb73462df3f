//go:build soak

package differential

const (
	seedCount      = 20
	commandsPerRun = 5000
)
