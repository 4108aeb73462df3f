package evict

import (
	"math/bits"
	"time"
)

const histogramSteps = 3 // bits of precision within each doubling

// Histogram counts durations in buckets that are an eighth apart.
type Histogram struct {
	counts [64 << histogramSteps]int64
	Count  int64
	Sum    time.Duration
}

// Add counts one duration.
func (h *Histogram) Add(d time.Duration) {
	n := uint64(max(d, 0))
	shift := max(bits.Len64(n)-histogramSteps-1, 0)
	h.counts[shift<<histogramSteps+int(n>>shift)]++
	h.Count++
	h.Sum += d
}

// Buckets yields the upper bound and the count of each bucket that has any.
func (h *Histogram) Buckets(yield func(time.Duration, int64) bool) {
	for i, count := range h.counts {
		shift := max(i>>histogramSteps-1, 0)
		if count > 0 && !yield(time.Duration(i-shift<<histogramSteps+1)<<shift-1, count) {
			return
		}
	}
}

// Percentile returns the duration that p percent of those counted stay within.
func (h *Histogram) Percentile(p float64) (bound time.Duration) {
	seen := int64(0)
	for upper, count := range h.Buckets {
		bound = upper
		if seen += count; float64(seen) >= p/100*float64(h.Count) {
			break
		}
	}
	return bound
}
