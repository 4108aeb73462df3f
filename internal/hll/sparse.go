package hll

import (
	"fmt"
	"slices"
	"strings"
)

// A sparse sketch is a row of runs of equal registers, each stored less one:
//
//	00llllll           up to 64 zeros
//	01llllll llllllll  up to 16384 zeros
//	1rrrrrll           up to 4 registers of rank 1 to 32
const (
	longZerosTag  = 0x40
	ranksTag      = 0x80
	shortZerosMax = 64
	ranksMax      = 4
	sparseRankMax = 32

	// mergeSteps is how far past a change equal runs are joined. The bytes
	// match Redis's only with this very number.
	mergeSteps = 5
)

type run struct {
	length int
	size   int // bytes
	rank   uint8
}

func (s Sketch) runAt(at int) run {
	switch b := s[at]; {
	case b >= ranksTag:
		return run{length: int(b&3) + 1, size: 1, rank: b>>2&0x1f + 1}
	case b < longZerosTag:
		return run{length: int(b) + 1, size: 1}
	case at+1 == len(s): // cut short: the missing byte counts as zero
		return run{length: int(b&^longZerosTag)<<8 + 1, size: 1}
	default:
		return run{length: int(b&^longZerosTag)<<8 + int(s[at+1]) + 1, size: 2}
	}
}

func appendRun(dst []byte, rank uint8, length int) []byte {
	switch {
	case length == 0:
		return dst
	case rank > 0:
		return append(dst, ranksTag|(rank-1)<<2|byte(length-1))
	case length <= shortZerosMax:
		return append(dst, byte(length-1))
	}
	return append(dst, longZerosTag|byte((length-1)>>8), byte(length-1))
}

func (s Sketch) raiseSparse(index int, rank uint8, sparseMax int) (Sketch, bool, error) {
	if rank > sparseRankMax {
		return s.promote(index, rank)
	}
	for at, previous, first := HeaderSize, HeaderSize, 0; at < len(s); {
		r := s.runAt(at)
		if first+r.length <= index {
			at, previous, first = at+r.size, at, first+r.length
			continue
		}
		if r.rank >= rank {
			return s, false, nil
		}
		var scratch [5]byte
		runs := appendRun(scratch[:0], r.rank, index-first)
		runs = appendRun(runs, rank, 1)
		runs = appendRun(runs, r.rank, first+r.length-index-1)
		if growth := len(runs) - r.size; growth > 0 && len(s)+growth > sparseMax {
			return s.promote(index, rank)
		}
		return slices.Replace(s, at, at+r.size, runs...).joinRuns(previous), true, nil
	}
	return s, false, ErrCorrupt
}

func (s Sketch) promote(index int, rank uint8) (Sketch, bool, error) {
	s, err := s.ToDense()
	if err != nil {
		return s, false, err
	}
	s.setRegister(index, rank)
	return s, true, nil
}

// joinRuns merges neighbouring runs of one rank, for a few steps from an offset.
func (s Sketch) joinRuns(at int) Sketch {
	for step := 0; step < mergeSteps && at+1 < len(s); step++ {
		r := s.runAt(at)
		if r.rank > 0 {
			if next := s.runAt(at + 1); next.rank == r.rank && r.length+next.length <= ranksMax {
				s = append(appendRun(s[:at], r.rank, r.length+next.length), s[at+2:]...)
				continue
			}
		}
		at += r.size
	}
	return s
}

// Runs spells out the runs of a sparse sketch, as PFDEBUG DECODE shows them.
func (s Sketch) Runs() string {
	var text strings.Builder
	for at := HeaderSize; at < len(s); {
		r := s.runAt(at)
		switch {
		case r.rank > 0:
			fmt.Fprintf(&text, "v:%d,%d ", r.rank, r.length)
		case s[at] < longZerosTag:
			fmt.Fprintf(&text, "z:%d ", r.length)
		default:
			fmt.Fprintf(&text, "Z:%d ", r.length)
		}
		at += r.size
	}
	return strings.TrimSuffix(text.String(), " ")
}
