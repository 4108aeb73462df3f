package nds

import (
	"bytes"
	"fmt"
	"io"

	"redrock/evict"
	"redrock/internal/part"
	"redrock/rock"
)

// remains reads records by their locators from a store that may be damaged.
type remains struct{ *rock.Inspection }

// copyTo writes a record one chunk at a time.
func (r remains) copyTo(w io.Writer, at part.Locator) error {
	for id, left := at.ID, at.Size; id == at.ID || left > 0; id++ {
		chunk, ok := r.Record(id)
		if !ok || len(chunk) != min(left, evict.SmallRecord) {
			return fmt.Errorf("record %d is missing or damaged", id)
		}
		if _, err := w.Write(chunk); err != nil {
			return err
		}
		left -= len(chunk)
	}
	return nil
}

func (r remains) verify(at part.Locator) error { return r.copyTo(io.Discard, at) }

func (r remains) read(at part.Locator) ([]byte, error) {
	var record bytes.Buffer
	err := r.copyTo(&record, at)
	return record.Bytes(), err
}

// findPage returns the newest journal page below an id, or no locator. Records do
// not say what they are, so a page is one that reads as a page from end to end.
func (r remains) findPage(below uint64) part.Locator {
	for id := r.Below(below); id != 0; id = r.Below(id) {
		chunk, ok := r.Record(id)
		if !ok || len(chunk) == 0 || !knownVersion(chunk[0]) {
			continue
		}
		// Only a page that starts well is worth reading whole.
		if start := readPage(chunk); start.previous.ID >= id || form(start.Byte()) != formDatabase || !start.OK() {
			continue
		}
		at := part.Locator{ID: id, Size: len(chunk)}
		for next := id + 1; len(chunk) == evict.SmallRecord; next++ {
			chunk, _ = r.Record(next)
			at.Size += len(chunk)
		}
		if data, err := r.read(at); err == nil && isPage(data, id) {
			return at
		}
	}
	return part.Locator{}
}

func isPage(data []byte, id uint64) bool {
	page, items := readPage(data), 0
	for r := new(keyRecord); page.next(r); items++ {
		if r.db == 0 || r.form == formStored && r.At.ID >= id {
			return false
		}
	}
	return page.OK() && items > 0
}
