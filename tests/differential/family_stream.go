package differential

import (
	"cmp"
	"slices"
	"strconv"

	"redrock/tests/harness"
)

// longIdle is a number of milliseconds that only IDLE or TIME can make an entry reach.
const longIdle = 1_000_000_000

// coarseIdle keeps, of the idle time in each row, only whether it is long. It is
// a row's third column, unless the row names its columns.
func coarseIdle(reply harness.Reply) harness.Reply {
	for _, row := range reply.Elems {
		column := cmp.Or(slices.Index(row.Strings(), "idle")+1, 2)
		if len(row.Elems) > column && row.Elems[column].Type == harness.Integer {
			row.Elems[column].Text = strconv.FormatBool(row.Elems[column].Int() >= longIdle)
		}
	}
	return reply
}

// streamInfo also blanks the highest ID where Redis gives it as the first of a
// stream that is empty, which it does for one from before Redis 7.
func streamInfo(reply harness.Reply) harness.Reply {
	const highest = "18446744073709551615-18446744073709551615"
	at := slices.IndexFunc(reply.Elems, func(e harness.Reply) bool { return e.Text == "recorded-first-entry-id" }) + 1
	if at > 0 && reply.Elems[at].Text == highest && reply.Field("length").Int() == 0 {
		reply.Elems[at].Text = "0-0"
	}
	return withoutClockTimes(reply)
}

// withoutClockTimes blanks the integers that are large enough to be the time of day.
func withoutClockTimes(reply harness.Reply) harness.Reply {
	if reply.Type == harness.Integer && reply.Int() > longIdle*1000 && reply.Int() < absoluteSeconds*1000 {
		reply.Text = "time"
	}
	for i, elem := range reply.Elems {
		reply.Elems[i] = withoutClockTimes(elem)
	}
	return reply
}

// Entries are added at millisecond 5 and below, so that a stream keeps taking
// them and a drawn ID often names one. Cases that go higher delete their key.
var (
	streamID = Mostly(Join(OneOf("5-"), Either(Between(0, 6), Between(0, 30))),
		Join(Between(0, 5), Words("-0 -1 -3")), Between(0, 5), OneOf("05-+1", " 5", "5-", "5-1-1", "-", "+", "$", ">", "5-*"))
	streamEdgeID = Words(`0 0-0 0-1 6 5-18446744073709551615 18446744073709551615 18446744073709551616
		18446744073709551615-18446744073709551614 18446744073709551615-18446744073709551615`)
	streamBound = Mostly(streamID, streamEdgeID, Join(OneOf("("), streamID), Join(OneOf("("), streamEdgeID))
)

const (
	streamEntryTemplate = "(f {value}|f {int}|f {int} 7 {int}|({field} {value})+)"
	streamTrimTemplate  = "(MAXLEN [=|~] {length}|MINID [=|~] {id}|MAXLEN ~ {length} LIMIT {count}|MINID ~ {id} LIMIT {count})"
)

func init() {
	register(&Family{
		Name:    "stream",
		Create:  "XADD {key} 5-* " + streamEntryTemplate,
		Tiny:    []string{"--stream-node-max-entries", "3", "--stream-node-max-bytes", "200"},
		TinyOwn: []string{"--rock-page-size", "32"},
		Pools: map[string]Pool{
			"id":       streamID,
			"edge":     streamEdgeID,
			"from":     Either(OneOf("-"), streamBound),
			"to":       Either(OneOf("+"), streamBound),
			"length":   Mostly(Between(3, 30), Words("0 1 -1 9223372036854775807")),
			"group":    Mostly(Words("g g g h"), OneOf("", "G", "a\r\nb", "g\x00h")),
			"consumer": Mostly(Words("ann bob"), OneOf("", "cy", "\xff")),
			"idle":     Mostly(OneOf("0"), Words("-5 "+strconv.Itoa(longIdle))),
			"read":     Mostly(Between(-2, 30), OneOf("1000")),
		},
		Cases: []string{
			"20x XADD {key} 5-* " + streamEntryTemplate,
			"4x XADD {key#1} 5-* f 1 ; XADD {key#1} 5-* f 2 ; XADD {key#1} 5-* f 3 ; XGROUP CREATE {key#1} g 0",
			"DEL {key#1} ; XADD {key#1} 1-3 f 1 ; XADD {key#1} 2-* f 2 ; XADD {key#1} 4-1 g 3",
			"6x XADD {key} [NOMKSTREAM] [" + streamTrimTemplate + "] (5-*|5-*|{id}|0-*) " + streamEntryTemplate,
			"XADD {key} (NOMKSTREAM|MAXLEN {length}|MINID ~ {id}|LIMIT {count})+ 5-* f v",
			"XADD {key#1} 9000000000000-* f v ; XADD {key#1} * f v ; XADD {key#1} {edge} f v ; XADD {key#1} (*|18446744073709551615-*) f v ; " +
				"XREAD STREAMS {key#1} {edge} ; XREVRANGE {key#1} {to} {from} ; DEL {key#1}",
			"3x XTRIM {key} " + streamTrimTemplate,
			"XTRIM {key} (MAXLEN [~] {length}|MINID {id}|LIMIT {count}|NOMKSTREAM)+",
			"5x XDEL {key} ({id})+",
			"2x XLEN {key}",
			"6x XRANGE {key} {from} {to} [COUNT {count}]",
			"5x XREVRANGE {key} {to} {from} (COUNT {count})*",
			"2x XSETID {key} {id} [ENTRIESADDED {read}] [MAXDELETEDID {id}]",
			"5x XREAD [COUNT {count}] [BLOCK 1] STREAMS ({key})+ ({id}|0|$)=",
			"XREAD (COUNT {count}|NOACK|GROUP g ann|BLOCK -1) STREAMS {key} {edge}",
			"8x XREADGROUP GROUP {group} {consumer} [COUNT {count}] [BLOCK 1] [NOACK] STREAMS {key} (>|>|>|0|{id})",
			"5x XREADGROUP GROUP g {consumer} COUNT {count} STREAMS ({key})x2 (>|>|0|{edge})=",
			"3x XGROUP CREATE {key} {group} (0|$|{id}) [MKSTREAM] [ENTRIESREAD {read}]",
			"3x XGROUP SETID {key} {group} (0|$|{id}|{edge}) [ENTRIESREAD {read}]",
			"XGROUP DESTROY {key} {group}",
			"2x XGROUP (CREATECONSUMER|DELCONSUMER) {key} {group} {consumer}",
			"4x XACK {key} {group} ({id})+",
			"2x XPENDING {key} {group}",
			"5x XPENDING {key} {group} [IDLE {idle}] {from} {to} {count} [{consumer}]",
			"8x XCLAIM {key} {group} {consumer} {idle} ({id})+ " +
				"(FORCE|JUSTID|IDLE (0|-9|5000000000)|TIME (1000|-1|9000000000000)|RETRYCOUNT {int}|LASTID {id})*",
			"6x XAUTOCLAIM {key} {group} {consumer} {idle} {from} [COUNT {count}] [JUSTID]",
			"6x XINFO STREAM {key} [FULL [COUNT {count}]]",
			"4x XINFO GROUPS {key}",
			"2x XINFO CONSUMERS {key} {group}",
			"WATCH {key#1} ; (XREADGROUP GROUP g ann STREAMS {key#1} >|XACK {key#1} g {id}|XDEL {key#1} {id}|XSETID {key#1} 5-30|" +
				"XGROUP CREATE {key#1} h 0 MKSTREAM|XTRIM {key#1} MAXLEN {length}) ; MULTI ; XLEN {key#1} ; EXEC",
		},
		Rules: map[string]Rule{
			"XPENDING":        {Compare: Normalized(coarseIdle)},
			"XINFO CONSUMERS": {Compare: Normalized(coarseIdle)},
			"XINFO STREAM":    {Compare: Normalized(streamInfo)},
		},
	})
}
