//go:build soak

package member

import "testing"

func TestHundredNodesConverge(t *testing.T) { converge(t, 100) }
