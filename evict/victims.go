package evict

import (
	"math/rand/v2"
	"slices"

	"redrock/internal/keyspace"
	"redrock/internal/part"
)

const (
	minSample = 16
	// maxRanked is about how many candidates are ranked. That is enough to learn
	// what counts as cold, and further candidates are only held against that.
	maxRanked = 256
	maxSample = 4 * maxVictims
)

// picker chooses the coldest of a random sample. Whole values and parts are
// sampled at the same rate and ranked together, so neither is favoured.
type picker struct {
	sampler keyspace.Sampler
	entries []keyspace.Entry
	parts   []part.Ref
	ranks   []uint64 // coldness above the candidate's position, the coldest first

	want int64

	// cutoff is the stamp of the warmest victim of the last pick. A value that
	// is read from disk is kept only if it has been used since.
	cutoff    uint32
	hasCutoff bool
}

// pick adds about want bytes of cold values to a batch, or less if the
// dismissed parts, or else one sample, do not yield as much.
func (t *Tier) pick(b *batch, want int64) {
	ks, p := t.ks, &t.picker
	p.want = want
	for ref := range ks.Parts.TakeDismissed {
		if b.addPart(ref, ks.Parts.State(ref)); p.satisfied(b) {
			break
		}
	}
	population := float64(ks.Counts().Movable + len(ks.Parts.Resident()))
	if len(b.victims) > 0 || population == 0 {
		return
	}
	share := min(1, float64(int64(t.settings.Samples)*want)/float64(ks.MovableBytes()), maxSample/population)
	ranked := min(share, maxRanked/population)
	p.entries = p.sampler.Sample(ks, ranked, minSample)
	p.rank(ks, ranked)
	if taken := t.takeColdest(b); len(b.victims) > 0 && ranked < share {
		t.takeMoreParts(b, share-ranked)
		t.takeNeighbours(b, taken, int(share*float64(ks.Counts().Movable)))
	}
}

// pickParts is pick for a batch of parts alone.
func (t *Tier) pickParts(b *batch) {
	p := &t.picker
	p.want, p.entries = batchSize, nil
	p.rank(t.ks, min(1, 4*maxRanked/float64(len(t.ks.Parts.Resident()))))
	t.takeColdest(b)
}

func (p *picker) satisfied(b *batch) bool { return b.bytes >= p.want || b.full() }

// rank draws a share of the parts, and orders them with the entries.
func (p *picker) rank(ks *keyspace.Keyspace, share float64) {
	resident := ks.Parts.Resident()
	p.parts, p.ranks = p.parts[:0], p.ranks[:0]
	for _, e := range p.entries {
		p.ranks = append(p.ranks, uint64(ks.Clock.Coldness(e.Stamp()))<<32|uint64(len(p.ranks)))
	}
	for range max(int(share*float64(len(resident))), min(minSample, len(resident))) {
		ref := resident[rand.IntN(len(resident))]
		p.parts = append(p.parts, ref)
		p.ranks = append(p.ranks, uint64(ks.Clock.Coldness(ks.Parts.State(ref).Stamp))<<32|uint64(len(p.ranks)))
	}
	slices.Sort(p.ranks)
	slices.Reverse(p.ranks)
}

// takeColdest takes one in so many of the ranked, sets the cutoff, and returns
// the ranks that it has gone through.
func (t *Tier) takeColdest(b *batch) []uint64 {
	ks, p := t.ks, &t.picker
	quota := max(1, len(p.ranks)/t.settings.Samples)
	for at, rank := range p.ranks {
		if len(b.victims) >= quota || p.satisfied(b) {
			return p.ranks[:at]
		}
		if i := int(uint32(rank)); i >= len(p.entries) {
			ref := p.parts[i-len(p.entries)]
			if state := ks.Parts.State(ref); !state.Writing {
				p.cutoff, p.hasCutoff = state.Stamp, true
				b.addPart(ref, state)
			}
		} else if e := p.entries[i]; t.mayTake(e) {
			p.cutoff, p.hasCutoff = e.Stamp(), true
			b.addEntry(e)
		}
	}
	return p.ranks
}

func (t *Tier) mayTake(e keyspace.Entry) bool {
	return !e.Writing() && !t.awaited(e)
}

// takeMoreParts draws a share of the parts, and takes those that are as cold as
// the cutoff, up to their quota.
func (t *Tier) takeMoreParts(b *batch, share float64) {
	ks, p := t.ks, &t.picker
	resident, cold := ks.Parts.Resident(), ks.Clock.Coldness(p.cutoff)
	draws := int(share * float64(len(resident)))
	for quota := 2 * draws / t.settings.Samples; draws > 0 && quota > 0 && !p.satisfied(b); draws-- {
		ref := resident[rand.IntN(len(resident))]
		if state := ks.Parts.State(ref); !state.Writing && ks.Clock.Coldness(state.Stamp) >= cold {
			b.addPart(ref, state)
			quota--
		}
	}
}

// takeNeighbours looks at up to so many values that lie beside the victims so
// far, and takes those that are as cold as the cutoff. Values that came together
// lie together, so under a stream of writes nearly every look finds a victim,
// and whole slabs fall free for the next values.
func (t *Tier) takeNeighbours(b *batch, victims []uint64, looks int) {
	ks, p := t.ks, &t.picker
	cutoff := ks.Clock.Coldness(p.cutoff)
	for _, rank := range victims {
		i := int(uint32(rank))
		if i >= len(p.entries) || looks <= 0 || p.satisfied(b) {
			continue
		}
		// Many values may tie with the cutoff; they wait until the colder have gone.
		cold := min(uint32(rank>>32), cutoff+1)
		p.sampler.EachBeside(ks, p.entries[i], func(e keyspace.Entry) bool {
			if ks.Clock.Coldness(e.Stamp()) >= cold && t.mayTake(e) {
				b.addEntry(e)
			}
			looks--
			return looks > 0 && !p.satisfied(b)
		})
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
