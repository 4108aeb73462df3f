//go:build soak

package soak_test

import (
	"fmt"
	"strconv"
	"time"

	"redrock/tests/harness"
)

const (
	// expiringDB has the short-lived keys. Redis does not get them, as two
	// servers do not pass a deadline at the same moment.
	expiringDB = "1"
	// Most of the keys go to disk within their lives, and expire unread.
	longestLife   = 20 * time.Second
	expiringBatch = 4
	// remembered keys are read back: enough for some to be past their time.
	remembered = 10000
)

// mortal is what a short-lived key was given.
type mortal struct {
	key, value string
	deadline   int64 // Unix milliseconds
}

// expirer is a client that checks short-lived keys against the clock.
type expirer struct {
	*dice
	conn    *harness.Conn
	written int
	recent  []mortal
}

func newExpirer(c *harness.Client, seed uint64) *expirer {
	c.Must("SELECT", expiringDB)
	return &expirer{dice: newDice(seed, mixedClients), conn: c.Conn}
}

func (e *expirer) batch() (int, error) {
	var commands [][]string
	for range expiringBatch {
		deadline := time.Now().UnixMilli() + e.Int64N(longestLife.Milliseconds())
		m := mortal{"mortal:" + strconv.Itoa(e.written), e.noise(1, 3000), deadline}
		e.written++
		e.recent = append(e.recent[max(0, len(e.recent)-remembered):], m)
		commands = append(commands, []string{"SET", m.key, m.value, "PXAT", strconv.FormatInt(deadline, 10)})
	}
	read := e.recent[e.IntN(len(e.recent))]
	sent := time.Now().UnixMilli()
	replies, err := e.conn.Pipeline(append(commands, []string{"GET", read.key}))
	if err != nil {
		return 0, fmt.Errorf("short-lived keys: %w", err)
	}
	for i, args := range commands {
		if replies[i].Text != "OK" {
			return 0, fmt.Errorf("SET %s: %v", args[1], replies[i])
		}
	}
	return len(replies), read.check(replies[len(commands)], sent, time.Now().UnixMilli())
}

// check judges the reply to a GET that ran between two times.
func (m mortal) check(reply harness.Reply, sent, answered int64) error {
	if reply.Nil && answered >= m.deadline || reply.Text == m.value && sent <= m.deadline {
		return nil
	}
	return fmt.Errorf("GET %s, %d to %d ms after its deadline: %.100v", m.key, sent-m.deadline, answered-m.deadline, reply)
}
