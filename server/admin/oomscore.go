package admin

import (
	"errors"
	"os"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/server/engine"
)

const oomScoreFile = "/proc/self/oom_score_adj"

// oomScore follows oom-score-adj, which tells Linux how readily to kill this
// process when the machine runs out of memory.
type oomScore struct {
	e        *engine.Engine
	original int
	current  int
	replica  bool // the role that current is for
}

func installOOMScore(e *engine.Engine) {
	s := &oomScore{e: e}
	if text, err := os.ReadFile(oomScoreFile); err == nil {
		s.original, _ = strconv.Atoi(strings.TrimSpace(string(text)))
	}
	s.current = s.original
	applyOrWarn := func() {
		if err := s.apply(); err != nil {
			e.Log.Warn("oom-score-adj is not in effect", zap.Error(err))
		}
	}
	applyOrWarn()
	e.Config.OnChange(s.apply, "oom-score-adj", "oom-score-adj-values")
	e.Hooks.Tick = append(e.Hooks.Tick, func() {
		if s.replica != e.Replica {
			applyOrWarn()
		}
	})
}

func (s *oomScore) apply() error {
	const limit = 1000
	config := s.e.Config
	score := config.OOMScoreAdjValues[0]
	if s.replica = s.e.Replica; s.replica {
		score = config.OOMScoreAdjValues[1]
	}
	switch config.OOMScoreAdj {
	case conf.OOMScoreOff:
		score = s.original
	case conf.OOMScoreRelative:
		score += s.original
	case conf.OOMScoreAbsolute:
	}
	if score = min(max(score, -limit), limit); score == s.current {
		return nil
	}
	if err := os.WriteFile(oomScoreFile, []byte(strconv.Itoa(score)), 0); err != nil {
		s.e.Log.Warn("Cannot write "+oomScoreFile, zap.Error(err))
		return errors.New("Failed to set current oom_score_adj. Check server logs.")
	}
	s.current = score
	return nil
}
