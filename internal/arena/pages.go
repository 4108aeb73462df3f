package arena

import (
	"fmt"
	"math/bits"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	pageSize     = 4096
	maxAddresses = 1 << (8*RefBytes + refShift)
	minAddresses = 1 << 30
	regionSlabs  = 16 // one huge page
	regionSize   = regionSlabs * slabSize
	// A small arena stays on small pages, so an idle server stays small.
	firstHugeRegion = 4
	// Up to maxWarm empty slabs keep their memory between calls to Trim.
	maxWarm  = 64
	idleWarm = 8
)

// pages hands out slabs and returns the memory of empty ones to the system.
type pages struct {
	mapping  []byte
	memory   []byte // mapping, aligned to a region
	base     unsafe.Pointer
	next     int32  // first slab never used
	huge     []bool // for each writable region, whether it may use a huge page
	warm     []int32
	released []int32
	runs     [32][]int32 // released runs of 2^i slabs
}

func (p *pages) reserve() (err error) {
	const flags = unix.MAP_PRIVATE | unix.MAP_ANON | unix.MAP_NORESERVE
	for size := maxAddresses; size >= minAddresses; size /= 2 {
		if p.mapping, err = unix.Mmap(-1, 0, size, unix.PROT_NONE, flags); err == nil {
			p.memory = p.mapping[-uintptr(unsafe.Pointer(&p.mapping[0]))%regionSize:]
			p.base = unsafe.Pointer(&p.memory[0])
			p.next = 1 // keeps the zero Ref free
			return nil
		}
	}
	return fmt.Errorf("cannot reserve addresses for the keyspace (check ulimit -v): %w", err)
}

// Close gives all memory back. No block may be used afterwards.
func (p *pages) Close() error { return unix.Munmap(p.mapping) }

func (p *pages) extend(slabs int32) int32 {
	first := p.next
	p.next += slabs
	for len(p.huge)*regionSlabs < int(p.next) {
		region := len(p.huge)
		if (region+1)*regionSize > len(p.memory) {
			panic("out of memory: the keyspace has used all of its addresses")
		}
		if err := unix.Mprotect(p.region(region), unix.PROT_READ|unix.PROT_WRITE); err != nil {
			panic(fmt.Sprintf("out of memory: %v", err))
		}
		p.huge = append(p.huge, false)
		p.setHuge(region, region >= firstHugeRegion && slabs == 1)
	}
	return first
}

func (p *pages) region(i int) []byte { return p.memory[i*regionSize:][:regionSize] }

// setHuge is advice: a kernel without huge pages refuses it and all is well.
func (p *pages) setHuge(region int, huge bool) {
	advice := unix.MADV_NOHUGEPAGE
	if huge {
		advice = unix.MADV_HUGEPAGE
	}
	p.huge[region] = unix.Madvise(p.region(region), advice) == nil && huge
}

// release returns memory to the system. Its region loses the right to a huge
// page, or the kernel would fill the gap again in the background.
func (p *pages) release(number int32, size int) {
	if region := int(number) / regionSlabs; p.huge[region] {
		p.setHuge(region, false)
	}
	// This fails only for locked pages, which then stay in use.
	_ = unix.Madvise(p.memory[int(number)*slabSize:][:size], unix.MADV_DONTNEED)
}

func pop(list *[]int32) (number int32, ok bool) {
	n := len(*list)
	if n == 0 {
		return 0, false
	}
	number, *list = (*list)[n-1], (*list)[:n-1]
	return number, true
}

func (p *pages) takeSlab() int32 {
	if number, ok := pop(&p.warm); ok {
		return number
	}
	if number, ok := pop(&p.released); ok {
		return number
	}
	return p.extend(1)
}

func (p *pages) giveSlab(number int32) {
	p.warm = append(p.warm, number)
	p.trimTo(maxWarm)
}

// Trim returns the memory of nearly all empty slabs to the system.
func (p *pages) Trim() { p.trimTo(idleWarm) }

func (p *pages) trimTo(keep int) {
	for len(p.warm) > keep {
		number, _ := pop(&p.warm)
		p.release(number, slabSize)
		p.released = append(p.released, number)
	}
}

func runOrder(size int) int { return bits.Len(uint(size-1) >> slabShift) }

func (p *pages) takeRun(size int) int32 {
	order := runOrder(size)
	number, ok := pop(&p.runs[order])
	if !ok {
		number = p.extend(1 << order)
	}
	// A huge page would make the unused end of the run resident.
	for region := int(number) / regionSlabs; region*regionSlabs < int(number)+1<<order; region++ {
		if p.huge[region] {
			p.setHuge(region, false)
		}
	}
	return number
}

func (p *pages) giveRun(number int32, size int) {
	p.release(number, size)
	order := runOrder(size)
	p.runs[order] = append(p.runs[order], number)
}
