package conf

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// unknown words the error for a name that is no setting. It shows nothing that
// follows the name, which may be a password.
func (c *Config) unknown(name string) error {
	if end := strings.IndexAny(name, "=:"); end > 0 && c.byName[name[:end]] != nil {
		return fmt.Errorf("%s: write the name and the value with only a space between", name[:end])
	}
	known := append(slices.Sorted(maps.Keys(c.byName)), "include", "user", "rename-command", "offline")
	if near := nearest(name, known); near != "" {
		return fmt.Errorf("unknown setting %q: did you mean %s?", name, near)
	}
	return fmt.Errorf("unknown setting %.60q", name)
}

// nearest returns the known name that is fewest edits away, if it is close.
func nearest(name string, known []string) (best string) {
	limit := min(len(name)/3+1, 4)
	for _, candidate := range known {
		if len(name) > len(candidate)+limit {
			continue
		}
		if d := editDistance(name, candidate); d <= limit {
			best, limit = candidate, d-1
		}
	}
	return best
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
