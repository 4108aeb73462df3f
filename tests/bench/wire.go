package main

import (
	"bytes"
	"strconv"
)

// RESP2 without allocation, for the load generator.

// appendCommand starts a command that has argc words in all.
func appendCommand(dst []byte, name string, argc int) []byte {
	return appendWord(appendLength(dst, '*', argc), name)
}

func appendLength(dst []byte, kind byte, n int) []byte {
	return append(strconv.AppendInt(append(dst, kind), int64(n), 10), '\r', '\n')
}

func appendWord(dst []byte, word string) []byte {
	return append(append(appendLength(dst, '$', len(word)), word...), '\r', '\n')
}

// appendName appends the word prefix + n, with n padded to eight digits.
func appendName(dst []byte, prefix string, n int) []byte {
	dst = append(append(appendLength(dst, '$', len(prefix)+8), prefix...), "00000000\r\n"...)
	for i := len(dst) - 3; n > 0; i, n = i-1, n/10 {
		dst[i] = byte('0' + n%10)
	}
	return dst
}

// replySize returns the length of the reply that wire starts with, or 0 if
// some of it has yet to arrive.
func replySize(wire []byte) int {
	size := bytes.IndexByte(wire, '\n') + 1
	if size < 4 || wire[1] == '-' || wire[0] != '$' && wire[0] != '*' {
		return size
	}
	n := 0
	for _, digit := range wire[1 : size-2] {
		n = n*10 + int(digit-'0')
	}
	if wire[0] == '$' {
		if size += n + 2; size > len(wire) {
			return 0
		}
		return size
	}
	for range n {
		element := replySize(wire[size:])
		if element == 0 {
			return 0
		}
		size += element
	}
	return size
}

// bulk returns the content of a bulk string reply, and nil for any other.
func bulk(reply []byte) []byte {
	if reply[0] != '$' || reply[1] == '-' {
		return nil
	}
	return reply[bytes.IndexByte(reply, '\n')+1 : len(reply)-2]
}

// replyIs returns a check for one exact reply.
func replyIs(want string) func([]byte, uint64) bool {
	return func(reply []byte, _ uint64) bool { return string(reply) == want }
}

// replyOfType returns a check for any reply that starts with this byte.
func replyOfType(kind byte) func([]byte, uint64) bool {
	return func(reply []byte, _ uint64) bool { return reply[0] == kind && reply[1] != '-' }
}
