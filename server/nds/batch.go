package nds

import (
	"io"

	"redrock/evict"
	"redrock/internal/part"
)

const batchBytes = 1 << 20

// batch is values or parts that are gathered under the engine lock and written
// without it.
type batch struct {
	records []batchRecord
	data    []byte // the small records, end to end
	ends    []int
	bytes   int64
}

type batchRecord struct {
	produce func(io.Writer) error // nil for a small record
	at      part.Locator          // zero until it has been written
}

func (b *batch) full() bool { return b.bytes >= batchBytes }

// addSmall takes b.data with one more record appended.
func (b *batch) addSmall(data []byte) {
	b.bytes += int64(len(data) - len(b.data))
	b.data, b.ends, b.records = data, append(b.ends, len(data)), append(b.records, batchRecord{})
}

func (b *batch) addLarge(size int64, produce func(io.Writer) error) {
	b.bytes += size
	b.records = append(b.records, batchRecord{produce: produce})
}

// addBytes takes a record that does not change until it has been written.
func (b *batch) addBytes(record []byte) {
	if len(record) <= evict.SmallRecord {
		b.addSmall(append(b.data, record...))
		return
	}
	b.addLarge(int64(len(record)), func(w io.Writer) error {
		_, err := w.Write(record)
		return err
	})
}

// write stores the records. If it fails, some of them may have been stored.
func (b *batch) write(tier *evict.Tier) (err error) {
	var id uint64
	if len(b.ends) > 0 {
		if id, err = tier.PutAll(b.data, b.ends); err != nil {
			return err
		}
	}
	from, ends := 0, b.ends
	for i := range b.records {
		if r := &b.records[i]; r.produce == nil {
			r.at = part.Locator{ID: id, Size: ends[0] - from}
			id, from, ends = id+1, ends[0], ends[1:]
		} else if err == nil {
			r.at, err = tier.Put(false, r.produce)
		}
	}
	return err
}

func (b *batch) reset() {
	clear(b.records)
	*b = batch{records: b.records[:0], data: b.data[:0], ends: b.ends[:0]}
}
