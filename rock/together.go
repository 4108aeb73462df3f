package rock

import "redrock/internal/batchio"

// batchBytes is the memory that the blocks of one system call share. Larger
// blocks are read alone.
const batchBytes = batchio.Depth * 3 * directAlignment

// A stretch is one read of a file, which may bring neighbouring blocks.
type stretch struct {
	extent
	file *tableFile
}

// blockRead is one block on its way from a file.
type blockRead struct {
	at      extent // with the trailer
	stretch int
	reqs    []Request // those that it answers
}

// readTogether answers what it can with few system calls. Direct reads are in
// flight together. Others take what is in the page cache, and start the disk on
// the rest. It opens files only if it may wait.
func (r *Reader) readTogether(reqs []Request, wait bool) {
	kind := batchio.ReadCached
	if r.store.options.DirectReads {
		kind = batchio.Read
	}
	buffer := borrowBuffer()
	defer buffer.recycle()
	for len(reqs) > 0 {
		var size uint64
		reqs, size = r.planBlocks(reqs, buffer, wait)
		space := buffer.space(size)
		for _, s := range r.stretches {
			r.ops = append(r.ops, batchio.Op{FD: s.file.fd, Buf: space[:s.size], Offset: int64(s.offset)})
			space = space[s.size:]
		}
		batchio.Run(kind, r.ops)
		for _, s := range r.stretches {
			s.file.release()
		}
		for _, b := range r.blocks {
			op := r.ops[b.stretch]
			if raw, ok := b.at.within(r.stretches[b.stretch].extent, op.Buf[:op.N]); ok {
				b.deliver(raw, buffer)
			}
		}
		clear(r.stretches)
		clear(r.blocks)
		clear(r.ops)
		r.stretches, r.blocks, r.ops = r.stretches[:0], r.blocks[:0], r.ops[:0]
	}
}

// planBlocks lists the blocks of as many requests as fill a batch. It returns
// the other requests, and the bytes to read.
func (r *Reader) planBlocks(reqs []Request, buffer *blockBuffer, wait bool) (rest []Request, size uint64) {
	for _, req := range reqs[:min(len(reqs), batchio.Depth)] {
		r.store.tables.prefetch(req.ID)
	}
	first := 0 // of the requests for the latest block
	for i := range reqs {
		f, at := r.store.tables.locate(reqs[i].ID, buffer, wait)
		if f == nil {
			continue
		}
		at = at.withTrailer()
		window, last := f.window(at), len(r.stretches)-1
		adjoins := last >= 0 && r.stretches[last].file == f && r.stretches[last].reaches(window)
		switch {
		case adjoins && r.blocks[len(r.blocks)-1].at == at:
			r.blocks[len(r.blocks)-1].reqs = reqs[first : i+1]
			f.release()
			continue
		case window.size > batchBytes || !f.direct && !f.canPoll:
			f.release()
			continue
		case size+window.size > batchBytes || !adjoins && last+1 == batchio.Depth:
			f.release()
			return reqs[i:], size
		case adjoins:
			s := &r.stretches[last]
			more := max(window.end(), s.end()) - s.end()
			s.size, size = s.size+more, size+more
			f.release() // the stretch holds it
		default:
			r.stretches, size = append(r.stretches, stretch{window, f}), size+window.size
		}
		first, r.blocks = i, append(r.blocks, blockRead{at, len(r.stretches) - 1, reqs[i : i+1]})
	}
	return nil, size
}

func (e extent) end() uint64 { return e.offset + e.size }

// reaches reports whether next starts within e, or at its end.
func (e extent) reaches(next extent) bool { return next.offset >= e.offset && next.offset <= e.end() }

// deliver is given the block with its trailer.
func (b blockRead) deliver(raw []byte, buffer *blockBuffer) {
	data, ok := buffer.decode(raw)
	for i := range b.reqs {
		if req := &b.reqs[i]; ok {
			req.fill(data.record(req.ID))
		}
	}
}
