package rock

import "redrock/internal/batchio"

// batchBytes is the memory that the blocks of one system call share. Larger
// blocks are read alone.
const batchBytes = batchio.Depth * 3 * directAlignment

// blockRead is one block on its way from a file.
type blockRead struct {
	file   *tableFile
	at     extent // with the trailer
	window extent
	reqs   []Request // those that it answers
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
		for _, b := range r.blocks {
			r.ops = append(r.ops, batchio.Op{FD: b.file.fd, Buf: space[:b.window.size], Offset: int64(b.window.offset)})
			space = space[b.window.size:]
		}
		batchio.Run(kind, r.ops)
		for i, op := range r.ops {
			r.blocks[i].deliver(op.Buf[:op.N], buffer)
		}
		clear(r.blocks)
		clear(r.ops)
		r.blocks, r.ops = r.blocks[:0], r.ops[:0]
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
		window := f.window(at)
		switch n := len(r.blocks); {
		case n > 0 && r.blocks[n-1].file == f && r.blocks[n-1].at == at:
			r.blocks[n-1].reqs = reqs[first : i+1]
			f.release()
		case window.size > batchBytes || !f.direct && !f.canPoll:
			f.release()
		case n == batchio.Depth || size+window.size > batchBytes:
			f.release()
			return reqs[i:], size
		default:
			first, size = i, size+window.size
			r.blocks = append(r.blocks, blockRead{file: f, at: at, window: window, reqs: reqs[i : i+1]})
		}
	}
	return nil, size
}

// deliver is given what was read of the window.
func (b *blockRead) deliver(read []byte, buffer *blockBuffer) {
	b.file.release()
	raw, ok := b.at.within(b.window, read)
	if !ok {
		return
	}
	data, ok := buffer.decode(raw)
	for i := range b.reqs {
		if req := &b.reqs[i]; ok && data.copyRecord(req.ID, req.Into) {
			req.Err = nil
		}
	}
}
