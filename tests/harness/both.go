package harness

import "testing"

// OnBoth runs a test as two parallel subtests: on RedRock, and on Redis to show
// that what it expects is what Redis does.
func OnBoth(t *testing.T, test func(t *testing.T, kind Kind)) {
	t.Helper()
	t.Parallel()
	for _, kind := range []Kind{KindRedRock, KindRedis} {
		t.Run(kind.String(), func(t *testing.T) {
			t.Parallel()
			test(t, kind)
		})
	}
}
