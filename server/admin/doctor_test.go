package admin

import (
	"errors"
	"strings"
	"testing"
	"time"
)

func TestDoctorNamesEachProblemAlone(t *testing.T) {
	const mb = 1 << 20
	for want, sicken := range map[string]func(*symptoms){
		"Raise maxrockmem to 180mb":       func(s *symptoms) { s.keys = 90 * mb },
		"50% of lookups":                  func(s *symptoms) { s.coldVisits = 5000 },
		"held back for 3s":                func(s *symptoms) { s.heldBack = 3 * time.Second },
		"client-output-buffer-limit":      func(s *symptoms) { s.buffers = 30 * mb },
		"raise maxrockpsmem":              func(s *symptoms) { s.processLimit = 160 * mb },
		"2000 disk reads held up":         func(s *symptoms) { s.inPlaceReads = 2000 },
		"cannot go to disk: no space":     func(s *symptoms) { s.writeError = errors.New("no space") },
		"filling up: 10.00M is free":      func(s *symptoms) { s.diskFree = 10 * mb },
		"Raise maxrockdisk":               func(s *symptoms) { s.diskLimit = 520 * mb },
		"PURGEROCKSDB":                    func(s *symptoms) { s.diskDead = 600 * mb },
		"7 disk reads failed, and their ": func(s *symptoms) { s.readErrors = 7 },
	} {
		s := symptoms{limit: 100 * mb, used: 99 * mb, keys: 10 * mb, rss: 150 * mb, visits: 10_000, coldVisits: 100, diskLive: 500 * mb, diskFree: -1}
		if report := s.report("maxrockmem"); !strings.HasPrefix(report, "No problem found.") {
			t.Fatalf("a healthy server got:\n%s", report)
		}
		sicken(&s)
		if report := s.report("maxrockmem"); !strings.Contains(report, want) || strings.Count(report, " * ") != 1 {
			t.Errorf("want one finding with %q, got:\n%s", want, report)
		}
	}
}
