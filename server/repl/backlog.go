package repl

import (
	"os"
	"sort"
	"sync"

	"redrock/evict"
	"redrock/internal/resp"
	"redrock/internal/spill"
	"redrock/server/engine"
)

const (
	blockSize   = 32 << 10
	spareBlocks = 4
	// spillBlocks is how many blocks go to disk in one step.
	spillBlocks = 64
	segmentSize = 64 << 20
)

// backlog is the end of the stream, shared by all replicas: blocks in memory,
// and before them files. A position counts the bytes before it.
type backlog struct {
	e          *engine.Engine
	first, end int64
	segments   []*segment
	blocks     [][]byte // all but the last are full
	inMemory   int64    // the position of the first block
	spare      [][]byte
	spilling   bool   // another goroutine reads the first blocks
	endSpill   func() // while spilling: waits for the disk and ends the spill, under the lock
	closed     bool
}

// A segment is a file with no name, so that no crash leaves it behind. Each block
// is a frame in it.
type segment struct {
	file     *os.File
	from, to int64
}

func anonymousFile(dir string) (*os.File, error) { return spill.CreateUnnamed(dir, "temp-*.rdb") }

// discard does not wait, as freeing a large file takes a while.
func (s *segment) discard() { go s.file.Close() }

func newBacklog(e *engine.Engine, at int64) *backlog {
	return &backlog{e: e, first: at, end: at, inMemory: at}
}

func (b *backlog) memoryBytes() int64 { return int64(len(b.blocks)) * blockSize }

func (b *backlog) diskBytes() int64 { return max(b.inMemory-b.first, 0) }

// append reports whether it has begun a block.
func (b *backlog) append(data []byte) (grown bool) {
	b.end += int64(len(data))
	for len(data) > 0 {
		if len(b.blocks) == 0 || len(b.blocks[len(b.blocks)-1]) == blockSize {
			b.addBlock()
			grown = true
		}
		last := &b.blocks[len(b.blocks)-1]
		n := min(len(data), blockSize-len(*last))
		*last, data = append(*last, data[:n]...), data[n:]
	}
	return grown
}

func (b *backlog) addBlock() {
	b.e.Tier.Charge(evict.ForReplication, blockSize)
	if last := len(b.spare) - 1; last >= 0 {
		b.blocks, b.spare = append(b.blocks, b.spare[last]), b.spare[:last]
	} else {
		b.blocks = append(b.blocks, make([]byte, 0, blockSize))
	}
}

func (b *backlog) dropBlocks(count int) {
	for _, block := range b.blocks[:min(count, spareBlocks-len(b.spare))] {
		b.spare = append(b.spare, block[:0])
	}
	clear(b.blocks[:count])
	b.blocks = b.blocks[count:]
	b.inMemory += int64(count) * blockSize
	b.e.Tier.Charge(evict.ForReplication, -int64(count)*blockSize)
}

// trim forgets what lies before a position.
func (b *backlog) trim(before int64) {
	if b.first = max(b.first, before); b.spilling {
		return
	}
	for len(b.segments) > 0 && b.segments[0].to <= b.first {
		b.segments[0].discard()
		b.segments = b.segments[1:]
	}
	if b.first > b.inMemory {
		b.dropBlocks(int((b.first - b.inMemory) / blockSize))
	}
}

func (b *backlog) close() {
	if b.closed = true; b.spilling {
		return
	}
	b.trim(b.end)
	b.dropBlocks(len(b.blocks))
}

// memoryAt returns the rest of the block that holds a position, which must lie
// from inMemory to before end.
func (b *backlog) memoryAt(at int64) []byte {
	at -= b.inMemory
	return b.blocks[at/blockSize][at%blockSize:]
}

// segmentAt returns the file that holds a position from first to before
// inMemory. It can be read without the engine lock, until it is trimmed.
func (b *backlog) segmentAt(at int64) segment {
	return *b.segments[sort.Search(len(b.segments), func(i int) bool { return b.segments[i].to > at })]
}

// spill moves the oldest blocks to disk in the background, and then calls done
// under the engine lock. The last block stays.
func (b *backlog) spill(done func(error)) {
	s := &segment{from: b.inMemory, to: b.inMemory}
	if last := len(b.segments) - 1; last >= 0 && b.segments[last].to-b.segments[last].from < segmentSize {
		s = b.segments[last]
	}
	blocks, dir := b.blocks[:min(spillBlocks, len(b.blocks)-1)], b.e.Config.Dir
	grown, written := *s, make(chan error, 1)
	end := sync.OnceFunc(func() {
		err := <-written
		b.spilling = false
		if s.file == nil && grown.file != nil {
			s.file, b.segments = grown.file, append(b.segments, s)
		}
		if err == nil {
			s.to = grown.to
			b.dropBlocks(len(blocks))
		}
		if b.closed {
			b.close()
		} else {
			done(err)
		}
	})
	b.spilling, b.endSpill = true, end
	go func() {
		written <- grown.write(dir, blocks)
		b.e.Do(end)
	}()
}

// frameOf returns where in the file the block that holds a position is.
func (s *segment) frameOf(at int64) int64 {
	return (at - s.from) / blockSize * (spill.FrameHeader + blockSize)
}

// read fills a piece from a position on, through a buffer of blockSize. It
// returns the end of the last block that it has read, or has failed to.
func (s *segment) read(piece *resp.Writer, at int64, buffer []byte) (end int64, err error) {
	for at < s.to && piece.Len() < pieceSize {
		skip := (at - s.from) % blockSize
		block, err := spill.ReadFrame(s.file, s.frameOf(at), buffer)
		at += blockSize - skip
		if err != nil {
			return at, err
		}
		piece.Raw(block[skip:])
	}
	return at, nil
}

func (s *segment) write(dir string, blocks [][]byte) (err error) {
	if s.file == nil {
		if s.file, err = anonymousFile(dir); err != nil {
			return err
		}
	}
	for _, block := range blocks {
		if err := spill.WriteFrame(s.file, s.frameOf(s.to), block); err != nil {
			return err
		}
		s.to += blockSize
	}
	return nil
}
