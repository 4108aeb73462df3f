package main

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func runOnRedis(t *testing.T, workloads func(*round)) error {
	t.Helper()
	err := (&round{kind: harness.KindRedis, scale: 0.002, results: new(results)}).run(workloads)
	if errors.Is(err, harness.ErrNoRedis) {
		harness.Missing(t, err)
	}
	return err
}

func TestRightRepliesPass(t *testing.T) {
	for _, name := range []string{"cold", "large", "queue", "apps", "types", "collections"} {
		if err := runOnRedis(t, groups[name].run); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestEachShapeTellsRightRepliesFromWrong(t *testing.T) {
	for _, shape := range shapes {
		for _, emptied := range []bool{false, true} {
			err := runOnRedis(t, func(r *round) {
				s, load := r.start(), shape.load(r.scaled(shape.keys))
				if s.drive(load.fill, standardPipeline); emptied {
					s.do("FLUSHALL")
				}
				load.mix.count = 5000
				s.drive(load.mix, standardPipeline)
			})
			if (err != nil) != emptied {
				t.Errorf("%s, emptied %v: %v", shape.name, emptied, err)
			}
		}
	}
}

func TestWrongRepliesFail(t *testing.T) {
	for name, damage := range map[string][]string{
		"a changed byte":      {"BITFIELD", "key:00000007", "INCRBY", "u8", "#999", "1"},
		"a longer value":      {"APPEND", "key:00000007", "x"},
		"a missing key":       {"DEL", "key:00000007"},
		"another key's value": {"COPY", "key:00000008", "key:00000007", "REPLACE"},
	} {
		err := runOnRedis(t, func(r *round) {
			s := r.start()
			s.drive(r.standardSet().fill(), standardPipeline)
			s.do(damage...)
			s.drive(r.standardSet().sweep(), standardPipeline)
		})
		if err == nil || !strings.Contains(err.Error(), "wrong reply for ticket 7:") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestReplySizeWaitsForTheWholeReply(t *testing.T) {
	for _, reply := range []string{"+OK\r\n", ":-1\r\n", "$-1\r\n", "$0\r\n\r\n", "$3\r\na\nb\r\n", "*0\r\n", "*2\r\n*1\r\n$1\r\nx\r\n:5\r\n"} {
		for cut := range len(reply) {
			if got := replySize([]byte(reply[:cut])); got != 0 {
				t.Errorf("%q has size %d", reply[:cut], got)
			}
		}
		if got := replySize([]byte(reply + "+next")); got != len(reply) {
			t.Errorf("%q has size %d", reply, got)
		}
	}
}

func TestSpeedsAreMediansAndBoundsTheWorst(t *testing.T) {
	var r results
	for _, value := range []float64{10, 90, 20} {
		for name, floor := range map[string]float64{"quick enough": 0.2, "too slow": 0.21} {
			r.addSpeed(name, floor, false, sample{timing: timing{perSecond: value}})
			r.addSpeed(name, floor, true, sample{timing: timing{perSecond: 100}})
		}
		r.addGrowth("flat enough", 20, value)
		r.addGrowth("too steep", 19, value)
		r.addBound(bound{name: "small enough", worst: value, limit: 90})
		r.addBound(bound{name: "too big", worst: value, limit: 89})
	}
	if missed := r.print(io.Discard); !slices.Equal(missed, []string{"too slow", "too steep", "too big"}) {
		t.Errorf("missed %q", missed)
	}
}

func TestPlotIsWellFormedAndNamesItsBars(t *testing.T) {
	var svg struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(plot([]bar{{"a <b> & c", 0.1, 0.5}, {"d", 9.58, 0}})), &svg); err != nil {
		t.Fatal(err)
	}
	if got, want := svg.Texts[len(svg.Texts)-4:], []string{"a <b> & c", "0.10", "d", "9.58"}; !slices.Equal(got, want) {
		t.Errorf("the labels are %q, want %q", got, want)
	}
}
