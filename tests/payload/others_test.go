package payload_test

import (
	"strconv"
	"testing"

	"redrock/tests/harness"
)

// interrupt runs commands between the decoding of a payload and the end of its RESTORE,
// and returns the client that waits for that. It tries again if it has come too late.
func interrupt(t *testing.T, s *harness.Server, payload string, commands ...[]string) *harness.Client {
	t.Helper()
	restorer, other := s.Client(), s.Client()
	harness.Eventually(t, "a reply in the middle of a RESTORE", func() bool {
		other.Must("DEL", "k")
		before := other.InfoInt("rock_written_bytes")
		restorer.Send("RESTORE", "k", "0", payload)
		harness.Eventually(t, "the first pages on disk", func() bool { return other.InfoInt("rock_written_bytes") > before+1<<20 })
		other.Must("CLIENT", "PAUSE", "60000", "WRITE")
		if other.Must("EXISTS", "k").Int() == 0 {
			return true
		}
		other.Must("CLIENT", "UNPAUSE")
		restorer.ExpectNext("OK")
		return false
	})
	other.Pipeline(commands)
	return restorer
}

func TestOthersAreServedWhileAPayloadIsDecoded(t *testing.T) {
	t.Parallel()
	payload, want := payloadOf(t, "zset", huge/2)
	s, unpause := bounded(t, "--nds", "yes"), []string{"CLIENT", "UNPAUSE"}

	interrupt(t, s, payload, []string{"CLIENT", "KILL", "TYPE", "normal"}, unpause)
	s.AwaitNoSpillFiles()
	s.Client().Expect("EXISTS k", "(integer) 0")

	// The request passes the gates again.
	demote := []string{"REPLICAOF", "127.0.0.1", strconv.Itoa(harness.FreePort(t))}
	interrupt(t, s, payload, demote, unpause).ExpectNext("(error) READONLY ...")
	s.Client().Expect("REPLICAOF NO ONE", "OK")
	s.AwaitNoSpillFiles()
	s.Client().Expect("DEBUG CHECK-INVARIANTS", "OK")

	commands := [][]string{unpause}
	for i := range 300 {
		commands = append(commands, []string{"ZADD", "busy", strconv.Itoa(i), strconv.Itoa(i)})
	}
	interrupt(t, s, payload, append(commands, []string{"NDS", "FLUSH"})...).ExpectNext("OK")
	s.Restart()
	expectValue(t, s.Client(), want)
}
