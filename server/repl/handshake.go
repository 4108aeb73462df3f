package repl

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"redrock/conf"
)

var errRefused = errors.New("the master has refused")

func refusal(what, reply string) error { return fmt.Errorf("%w %s: %.200s", errRefused, what, reply) }

func (l *link) greet(s *conf.Settings) error {
	reply, err := l.ask("PING")
	if err != nil {
		return err
	}
	if code, _, _ := strings.Cut(reply, " "); reply[0] != '+' && code != "-NOAUTH" && code != "-NOPERM" {
		return refusal("PING", reply)
	}
	if s.MasterAuth != "" {
		words := []string{"AUTH", s.MasterAuth}
		if s.MasterUser != "" {
			words = []string{"AUTH", s.MasterUser, s.MasterAuth}
		}
		if reply, err = l.ask(words...); err != nil {
			return err
		} else if reply[0] != '+' {
			return refusal("masterauth", strings.ReplaceAll(reply, s.MasterAuth, "(redacted)"))
		}
	}
	port := s.Port
	if s.ReplicaAnnouncePort != 0 {
		port = s.ReplicaAnnouncePort
	} else if s.TLSReplication && s.TLSPort != 0 {
		port = s.TLSPort
	}
	options := [][]string{{"REPLCONF", "listening-port", strconv.Itoa(port)}}
	if s.ReplicaAnnounceIP != "" {
		options = append(options, []string{"REPLCONF", "ip-address", s.ReplicaAnnounceIP})
	}
	for _, words := range append(options, []string{"REPLCONF", "capa", "eof", "capa", "psync2"}) {
		if _, err := l.ask(words...); err != nil { // a master may do without any of them
			return err
		}
	}
	return nil
}

// synchronize brings the data to a point of the master's stream.
func (l *link) synchronize(ctx context.Context, s *conf.Settings) error {
	n, words := l.node, []string{"PSYNC", "?", "-1"}
	l.e.Do(func() {
		if n.resumable && !n.diverged() {
			words[1], words[2] = n.id, strconv.FormatInt(n.offset+1, 10)
		}
		if n.failover.state == failoverInProgress {
			words = append(words, "FAILOVER")
		}
	})
	reply, err := l.ask(words...)
	if err != nil {
		return err
	}
	switch fields := strings.Fields(reply + " -"); {
	case fields[0] == "+CONTINUE" && words[1] != "?":
		go l.acknowledge(ctx, l.conn)
		return l.ifCurrent(func() { l.resumed(fields[1]) })
	case fields[0] == "+FULLRESYNC" && len(fields) > 3 && validID(fields[1]):
		if offset, err := strconv.ParseInt(fields[2], 10, 63); err == nil && offset >= 0 {
			go l.acknowledge(ctx, l.conn)
			return l.receive(ctx, s, fields[1], offset)
		}
	}
	return refusal("PSYNC", reply)
}

// resumed runs under the engine lock. The master may give its history's new id.
func (l *link) resumed(id string) {
	n := l.node
	if validID(id) && id != n.id {
		n.rename(id)
		n.dropReplicas("it must learn the new replication id")
	}
	if n.backlog == nil {
		n.openBacklog()
	}
	n.endFailover()
	l.e.Log.Info("Successful partial resynchronization with master", zap.String("master", address(l.master)), zap.Int64("offset", n.offset))
}
