package clients_test

import (
	"testing"

	"redrock/tests/harness"
)

func TestAPortThatIsTakenChangesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		c, taken := s.Client(), harness.Redis(t).PortText()
		c.Expect("CONFIG SET maxmemory 1gb port "+taken,
			"(error) ERR CONFIG SET failed (possibly related to argument 'port') - Unable to listen on this port...")
		s.Client().Expect("CONFIG GET maxmemory", `["maxmemory", "0"]`)
	})
}

func TestAReloadReplacesALibraryOnlyWhenItMerges(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		c := s.Client()
		c.Must("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('one', function() return 1 end)")
		c.Expect("DEBUG RELOAD NOFLUSH", "(error) ERR Error trying to load the RDB dump")
		c.Expect("DEBUG RELOAD NOFLUSH MERGE", "OK")
		c.Expect("FCALL one 0", "(integer) 1")
	})
}
