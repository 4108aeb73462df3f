package rock

const (
	// queueDepth is how many direct reads one Reader has in flight.
	queueDepth = 32
	// queueBytes is the memory that they share. Larger blocks are read alone.
	queueBytes = queueDepth * 3 * directAlignment
)

// diskRead is one block on its way from the disk.
type diskRead struct {
	file   *tableFile
	at     extent // with the trailer
	window extent
	into   []byte    // cut down to what was read
	reqs   []Request // those that it answers
}

// readTogether answers what it can with direct reads that are in flight together.
func (r *Reader) readTogether(reqs []Request) {
	if len(reqs) < 2 || !r.queue.open() {
		return
	}
	buffer := borrowBuffer()
	defer buffer.recycle()
	var storage [queueDepth]diskRead
	for len(reqs) > 0 {
		var reads []diskRead
		reads, reqs = r.planReads(storage[:0], reqs, buffer)
		space := buffer.space(queueBytes)
		for i := range reads {
			size := reads[i].window.size
			reads[i].into, space = space[:size], space[size:]
		}
		r.queue.readAll(reads)
		for i := range reads {
			reads[i].deliver(buffer)
		}
	}
}

// planReads takes as many requests as fill the queue, and returns the rest.
func (r *Reader) planReads(reads []diskRead, reqs []Request, buffer *blockBuffer) ([]diskRead, []Request) {
	room := uint64(queueBytes)
	first := 0 // of the requests for the latest read
	for i := range reqs {
		f, at := r.store.tables.locate(reqs[i].ID, buffer, true)
		if f == nil {
			continue
		}
		at = at.withTrailer()
		window := at.aligned()
		switch n := len(reads); {
		case n > 0 && reads[n-1].file == f && reads[n-1].at == at:
			reads[n-1].reqs = reqs[first : i+1]
			f.release()
		case window.size > queueBytes:
			f.release()
		case n == queueDepth || window.size > room:
			f.release()
			return reads, reqs[i:]
		default:
			first, room = i, room-window.size
			reads = append(reads, diskRead{file: f, at: at, window: window, reqs: reqs[i : i+1]})
		}
	}
	return reads, nil
}

func (d *diskRead) deliver(buffer *blockBuffer) {
	d.file.release()
	raw, ok := d.at.within(d.window, d.into)
	if !ok {
		return
	}
	data, ok := buffer.decode(raw)
	for i := range d.reqs {
		if req := &d.reqs[i]; ok && data.copyRecord(req.ID, req.Into) {
			req.Err = nil
		}
	}
}
