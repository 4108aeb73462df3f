package evict

import (
	"slices"
	"sync"

	"redrock/internal/part"
)

const (
	partGroupBytes = 256 << 10
	partGroupParts = 1024
)

// PartReader is a part.Source for a goroutine that does not hold the
// engine lock. The parts must belong to an object that it has a hold on.
type PartReader struct {
	// AfterGroup, if set, is called after each few hundred kilobytes. An error
	// from it ends the read.
	AfterGroup func() error

	t      *Tier
	lock   sync.Locker
	reader recordReader
	data   []byte
	ends   []int
}

// NewPartReader returns a reader. Any goroutine may call it.
func (t *Tier) NewPartReader() *PartReader {
	return &PartReader{t: t, lock: t.lock, reader: recordReader{Reader: t.store.NewReader()}}
}

// ReadParts implements part.Source. No parts at all count as a group too.
func (r *PartReader) ReadParts(refs []part.Ref, each func(i int, data []byte) error) error {
	if len(refs) == 0 && r.AfterGroup != nil {
		return r.AfterGroup()
	}
	for done := 0; done < len(refs); done += len(r.ends) {
		r.gather(refs[done:])
		if err := r.noted(r.reader.readQueued()); err != nil {
			return err
		}
		from := 0
		for i, to := range r.ends {
			if err := each(done+i, r.data[from:to:to]); err != nil {
				return err
			}
			from = to
		}
		if r.AfterGroup != nil {
			if err := r.AfterGroup(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Read implements part.Source.
func (r *PartReader) Read(ref part.Ref) (data []byte, err error) {
	err = r.ReadParts([]part.Ref{ref}, func(_ int, lent []byte) error {
		data = slices.Clone(lent)
		return nil
	})
	return data, err
}

// ReadRecord reads the record of a cold value, without bringing it into memory.
// It may fail if the value has been replaced or deleted meanwhile.
func (r *PartReader) ReadRecord(at part.Locator) ([]byte, error) {
	record := make([]byte, at.Size)
	r.reader.reqs = appendRequests(r.reader.reqs[:0], at.ID, record)
	return record, r.reader.readQueued()
}

// gather makes room for the next group of parts, copies those that are in
// memory, and queues reads for the others.
func (r *PartReader) gather(refs []part.Ref) {
	r.lock.Lock()
	defer r.lock.Unlock()
	parts := &r.t.ks.Parts
	r.ends, r.reader.reqs = r.ends[:0], r.reader.reqs[:0]
	size := 0
	for i := 0; i < min(len(refs), partGroupParts) && size < partGroupBytes; i++ {
		size += parts.Len(refs[i])
		r.ends = append(r.ends, size)
	}
	r.data = slices.Grow(r.data[:0], size)[:size]
	from := 0
	for i, to := range r.ends {
		if state := parts.State(refs[i]); state.Data != nil {
			copy(r.data[from:to], state.Data)
		} else {
			r.reader.reqs = appendRequests(r.reader.reqs, state.At.ID, r.data[from:to])
		}
		from = to
	}
}

// noted counts and logs the failure of a read, and returns it.
func (r *PartReader) noted(err error) error {
	if err != nil {
		r.lock.Lock()
		r.t.noteReadError(err)
		r.lock.Unlock()
	}
	return err
}
