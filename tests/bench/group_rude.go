package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "rude", about: "clients that abuse maxrockmem 64mb, beside one that pings", alone: true, run: rudeClients})
}

func rudeClients(r *round) {
	s := r.startTiered(64*mb, "--maxclients", "11000")
	set := stringSet{keys: r.scaled(300_000), size: standardValueSize}
	s.drive(set.fill(), standardPipeline)
	s.do("ROCKALL")
	s.boundPing("with oversized headers", s.oversizedHeaders)
	s.boundPing("with 512 MB lengths that never arrive", s.emptyPromises)
	s.boundPing("with a long pipeline that is not read", func() { s.unreadPipeline(set) })
	s.boundPing("with a subscriber that never reads", s.deafSubscriber)
	s.boundPing("with 10,000 connections on cold keys", func() { s.crowd(set, r.scaled(10_000)) })
	s.boundPeakRSS("peak RSS")
	s.oneTransaction(set)
	s.boundPeakRSS("peak RSS, with every key in one reply")
	s.boundPing("with 50 clients on 8 MB values", func() {
		bulky := stringSet{keys: r.scaled(100), size: 8 * mb}
		s.drive(bulky.fill(), 1)
		s.drive(bulky.sweep(), 1)
	})
	s.boundPeakRSS("peak RSS, with those values")
}

// send opens a connection and writes to it.
func (s *server) send(data []byte) *harness.Conn {
	conn, err := harness.Dial("tcp", s.Addr())
	must(err)
	_, err = conn.Write(data)
	must(err)
	return conn
}

func (s *server) oversizedHeaders() {
	for _, header := range []string{"*999999999999\r\n", "*1\r\n$999999999999\r\n", strings.Repeat("x", 65537)} {
		for range 100 {
			conn := s.send([]byte(header))
			if reply, _ := conn.Receive(); !strings.Contains(reply.Text, "Protocol error") {
				must(fmt.Errorf("%.20q got %v", header, reply))
			}
			conn.Close()
		}
	}
}

func (s *server) emptyPromises() {
	const clients = 100
	before := s.info("stats", "total_reads_processed")
	for range clients {
		defer s.send([]byte("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$536870912\r\nonly this")).Close()
	}
	within(time.Second, func() bool { return s.info("stats", "total_reads_processed") > before+2*clients })
}

// unreadPipeline reads the replies only once the server has stopped making them.
func (s *server) unreadPipeline(set stringSet) {
	var requests []byte
	for key := range set.keys {
		requests = appendKey(appendCommand(requests, "GET", 2), key)
	}
	conn := s.send(requests)
	defer conn.Close()
	for last := int64(-1); last != s.info("stats", "keyspace_hits"); time.Sleep(500 * time.Millisecond) {
		last = s.info("stats", "keyspace_hits")
	}
	for key := range set.keys {
		set.expect(conn, key)
	}
}

// oneTransaction reads the whole set atomically, so other clients must wait.
func (s *server) oneTransaction(set stringSet) {
	requests := appendCommand(nil, "MULTI", 1)
	for key := range set.keys {
		requests = appendKey(appendCommand(requests, "GET", 2), key)
	}
	conn := s.send(appendCommand(requests, "EXEC", 1))
	defer conn.Close()
	want := fmt.Sprintf("+OK\r\n%s*%d\r\n", strings.Repeat("+QUEUED\r\n", set.keys), set.keys)
	head := make([]byte, len(want))
	if _, err := io.ReadFull(conn, head); err != nil || string(head) != want {
		must(errors.Join(errors.New("the transaction did not run whole"), err))
	}
	for key := range set.keys {
		set.expect(conn, key)
	}
}

func (set stringSet) expect(conn *harness.Conn, key int) {
	reply, err := conn.Receive()
	must(err)
	if !isValue([]byte(reply.Text), uint64(key), set.size) {
		must(fmt.Errorf("key %d came back as %.40v", key, reply))
	}
}

func (s *server) deafSubscriber() {
	conn := s.send([]byte("SUBSCRIBE flood\r\n"))
	defer conn.Close()
	_, err := conn.Receive()
	must(err)
	message := strings.Repeat("x", 64<<10)
	for sent := 0; s.do("PUBLISH", "flood", message).Int() > 0; sent += len(message) {
		if sent > 1024*mb {
			must(fmt.Errorf("the subscriber is still there after %d bytes", sent))
		}
	}
}

// crowd has every connection ask for its keys before any reads a reply.
func (s *server) crowd(set stringSet, size int) {
	const keysEach = 16
	conns := make([]net.Conn, size)
	for i := range conns {
		conn, err := net.Dial("tcp", s.Addr())
		must(err)
		defer conn.Close()
		conns[i] = conn
	}
	keyOf := func(conn, n int) int { return (conn*keysEach + n) % set.keys }
	for i, conn := range conns {
		var requests bytes.Buffer
		for n := range keysEach {
			requests.Write(appendKey(appendCommand(nil, "GET", 2), keyOf(i, n)))
		}
		_, err := requests.WriteTo(conn)
		must(err)
	}
	for i, socket := range conns {
		conn := harness.NewConn(socket)
		for n := range keysEach {
			set.expect(conn, keyOf(i, n))
		}
	}
}
