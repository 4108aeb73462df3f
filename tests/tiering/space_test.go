package tiering_test

import (
	"testing"

	"redrock/tests/harness"
)

func TestDiskSpaceComesBackByItself(t *testing.T) {
	const filled, emptied = 24 << 20, 13 << 20
	doomed := dataset{"doomed", 400, 100000}
	ends := map[string]func(c *harness.Client){
		"DEL":      func(c *harness.Client) { c.Must(append([]string{"DEL"}, doomed.keys()...)...) },
		"SET":      func(c *harness.Client) { dataset{doomed.prefix, doomed.count, 4}.write(c) },
		"FLUSHALL": func(c *harness.Client) { c.Must("FLUSHALL", "ASYNC") },
		"expiry": func(c *harness.Client) {
			for _, key := range doomed.keys() {
				c.Must("PEXPIRE", key, "100")
			}
		},
	}
	forEachStore(t, func(t *testing.T, s *harness.Server, _ bool) {
		c, kept := s.Client(), dataset{"kept", 10, 1000}
		for name, end := range ends {
			doomed.write(c)
			kept.write(c)
			c.Must("ROCKALL")
			harness.Eventually(t, "the values to reach files", func() bool { return s.TableSize() > filled })
			end(c)
			// Less than 12 MB of dead space may stay.
			harness.Eventually(t, "the space to come back after "+name, func() bool { return s.TableSize() < emptied })
			if name != "FLUSHALL" {
				kept.verify(t, c)
			}
		}
	})
}
