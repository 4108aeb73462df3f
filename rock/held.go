package rock

import (
	"cmp"
	"slices"
)

// heldRecords are records in our own memory, in id order.
type heldRecords []heldRecord

type heldRecord struct {
	id   uint64
	data []byte
}

// search returns the place of an id, or of the next above it.
func (h heldRecords) search(id uint64) (i int, found bool) {
	return slices.BinarySearchFunc(h, id, func(r heldRecord, id uint64) int { return cmp.Compare(r.id, id) })
}

func (h heldRecords) record(id uint64) (record []byte, ok bool) {
	if i, found := h.search(id); found {
		return h[i].data, true
	}
	return nil, false
}

// answer fills those unanswered requests that it can, and returns how many are left.
func (h heldRecords) answer(reqs []Request) (left int) {
	for i := range reqs {
		req := &reqs[i]
		if req.Err == nil {
			continue
		}
		if req.fill(h.record(req.ID)); req.Err != nil {
			left++
		}
	}
	return left
}

// runs yields stretches of consecutive ids, of about a megabyte at most.
func (h heldRecords) runs(yield func(heldRecords) bool) {
	for from, to := 0, 0; from < len(h); from = to {
		for size := 0; to < len(h) && size < 1<<20 && h[to].id-h[from].id == uint64(to-from); to++ {
			size += len(h[to].data) + recordOverhead
		}
		if !yield(h[from:to]) {
			return
		}
	}
}

// joined returns the records end to end, as Write takes them.
func (h heldRecords) joined() (data []byte, ends []int) {
	for _, r := range h {
		data = append(data, r.data...)
		ends = append(ends, len(data))
	}
	return data, ends
}

func (h heldRecords) bytes() (size int64) {
	for _, r := range h {
		size += int64(len(r.data))
	}
	return size
}
