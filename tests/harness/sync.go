package harness

import (
	"bytes"
	"fmt"
	"io"
)

// ReplicationStream returns a client that has sent SYNC and read past the
// snapshot. Each reply that it receives from then on is a propagated command.
func (s *Server) ReplicationStream() *Client {
	replica := s.Client()
	replica.Send("SYNC")
	s.must(skipSnapshot(replica.Conn))
	return replica
}

func skipSnapshot(r io.Reader) error {
	first := []byte("\n")
	for first[0] == '\n' { // a master sends empty lines while it saves
		if _, err := io.ReadFull(r, first); err != nil {
			return err
		}
	}
	var size int64
	if _, err := fmt.Fscanf(io.MultiReader(bytes.NewReader(first), r), "$%d\n", &size); err != nil {
		return err
	}
	_, err := io.CopyN(io.Discard, r, size)
	return err
}
