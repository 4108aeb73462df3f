package main

import "bytes"

func init() {
	register(group{name: "types", about: "4 KB values of each type, to five times maxrockmem 64mb", alone: true, run: fillEachType})
}

// valueType says how to write and read a whole value.
type valueType struct {
	name     string
	write    []string // the command, and the words between the key and the elements
	labelled bool     // a field or a score comes before each element
	elements int
	size     int      // of each element
	written  byte     // the type of the write's reply
	read     []string // the command, and the words after the key
}

const typeValueSize = 4096

var valueTypes = []valueType{
	{"string", []string{"SET"}, false, 1, 4096, '+', []string{"GET"}},
	{"hash, packed", []string{"HSET"}, true, 64, 64, ':', []string{"HGETALL"}},
	{"hash", []string{"HSET"}, true, 16, 256, ':', []string{"HGETALL"}},
	{"list", []string{"RPUSH"}, false, 16, 256, ':', []string{"LRANGE", "0", "-1"}},
	{"set", []string{"SADD"}, false, 16, 256, ':', []string{"SMEMBERS"}},
	{"sorted set, packed", []string{"ZADD"}, true, 64, 64, ':', []string{"ZRANGE", "0", "-1"}},
	{"sorted set", []string{"ZADD"}, true, 16, 256, ':', []string{"ZRANGE", "0", "-1"}},
	{"stream", []string{"XADD", "*"}, true, 16, 256, '$', []string{"XRANGE", "-", "+"}},
}

func fillEachType(r *round) {
	const limit = 64 * mb
	keys := r.scaled(5 * limit / typeValueSize)
	for _, t := range valueTypes {
		s := r.startTiered(limit)
		s.speed(t.name+": fill", 0, s.drive(traffic{count: keys, request: t.appendWrite, check: replyOfType(t.written)}, standardPipeline))
		s.speed(t.name+": read back", 0, s.drive(traffic{count: keys, request: t.appendRead, check: t.hasEveryElement}, standardPipeline))
		s.boundPeakRSS(t.name + ": peak RSS")
		must(s.Stop())
	}
}

// appendKeyed appends a command with the key after its name, and counts in
// more words that are yet to come.
func appendKeyed(dst []byte, words []string, key, more int) []byte {
	dst = appendKey(appendCommand(dst, words[0], len(words)+1+more), key)
	for _, word := range words[1:] {
		dst = appendWord(dst, word)
	}
	return dst
}

func (t valueType) appendWrite(dst []byte, key int) ([]byte, uint64) {
	words := t.elements
	if t.labelled {
		words *= 2
	}
	dst = appendKeyed(dst, t.write, key, words)
	for i := range t.elements {
		if t.labelled {
			dst = appendName(dst, "", i)
		}
		dst = appendValue(dst, uint64(key*t.elements+i), t.size)
	}
	return dst, uint64(key)
}

func (t valueType) appendRead(dst []byte, key int) ([]byte, uint64) {
	return appendKeyed(dst, t.read, key, 0), uint64(key)
}

func (t valueType) hasEveryElement(reply []byte, key uint64) bool {
	for i := range uint64(t.elements) {
		want := key*uint64(t.elements) + i
		at := bytes.Index(reply, noiseOf(want, t.size)) - stampSize
		if at < 0 || !isValue(reply[at:][:t.size], want, t.size) {
			return false
		}
	}
	return true
}
