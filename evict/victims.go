package evict

import (
	"math/rand/v2"
	"slices"

	"redrock/internal/keyspace"
	"redrock/internal/value"
)

const (
	minSample = 16
	maxSample = 4 * maxVictims
)

// picker chooses the coldest of a random sample. Whole values and parts are
// sampled at the same rate and ranked together, so neither is favoured.
type picker struct {
	sampler keyspace.Sampler
	parts   []value.PartRef
	ranks   []uint64 // coldness above the candidate's position

	// cutoff is the stamp of the warmest victim of the last pick. A value that
	// is read from disk is kept only if it has been used since.
	cutoff    uint32
	hasCutoff bool
}

// pick adds about want bytes of cold values to a batch, or less if the
// dismissed parts, or else one sample, do not yield as much.
func (t *Tier) pick(b *batch, want int64) {
	ks, p := t.ks, &t.picker
	for ref := range ks.Parts.TakeDismissed {
		if b.addPart(ref, ks.Parts.State(ref)); b.bytes >= want || b.full() {
			break
		}
	}
	if len(b.victims) > 0 {
		return
	}
	resident := ks.Parts.Resident()
	population := ks.Counts().Movable + len(resident)
	if population == 0 {
		return
	}
	samples := t.settings.Samples
	share := min(1, float64(int64(samples)*want)/float64(ks.MovableBytes()), maxSample/float64(population))
	entries := p.sampler.Sample(ks, share, minSample)
	p.parts, p.ranks = p.parts[:0], p.ranks[:0]
	for range max(int(share*float64(len(resident))), min(minSample, len(resident))) {
		p.parts = append(p.parts, resident[rand.IntN(len(resident))])
	}
	for i, e := range entries {
		entries[min(i+2*prefetchAhead, len(entries)-1)].Prefetch()
		p.ranks = append(p.ranks, uint64(ks.Clock.Coldness(e.Stamp()))<<32|uint64(i))
	}
	for i, ref := range p.parts {
		p.ranks = append(p.ranks, uint64(ks.Clock.Coldness(ks.Parts.State(ref).Stamp))<<32|uint64(len(entries)+i))
	}
	slices.Sort(p.ranks)

	guest, quota := t.guestEntry(), max(1, len(p.ranks)/samples)
	for at, rank := range slices.Backward(p.ranks) {
		if ahead := at - prefetchAhead; ahead >= 0 && int(uint32(p.ranks[ahead])) < len(entries) {
			entries[uint32(p.ranks[ahead])].Prefetch()
		}
		if len(b.victims) >= quota || b.bytes >= want || b.full() {
			break
		}
		if i := int(uint32(rank)); i >= len(entries) {
			ref := p.parts[i-len(entries)]
			if state := ks.Parts.State(ref); !state.Writing {
				p.cutoff, p.hasCutoff = state.Stamp, true
				b.addPart(ref, state)
			}
		} else if e := entries[i]; !e.Writing() && e != guest && !t.awaited(e) {
			p.cutoff, p.hasCutoff = e.Stamp(), true
			b.addEntry(e)
		}
	}
}

// worthKeeping reports whether a value that has just been read from disk
// should stay in memory, given its stamp from before this use. While there is
// room it does. Otherwise it must be warmer than what the sweeper is evicting,
// which a value that a scan reads once is not.
func (t *Tier) worthKeeping(stamp uint32, size int) bool {
	budget := t.budget()
	room := budget - t.ks.MovableBytes()
	switch p := &t.picker; {
	case room > 2*headroom(budget)+int64(size):
		return true
	case room < -int64(size):
		return false
	case p.hasCutoff:
		return t.ks.Clock.Coldness(stamp) < t.ks.Clock.Coldness(p.cutoff)
	}
	return true
}
