package faultydisk

import (
	"maps"
	"math/rand/v2"
	"slices"
)

const pageSize = 4096

// page is never changed once it is in a file, so copies of a file share it. Nil
// stands for zeroes.
type page *[pageSize]byte

// pages is a file's bytes. Those past size are zero.
type pages struct {
	list []page
	size int64
}

func pagesFor(size int64) int { return int((size + pageSize - 1) / pageSize) }

func (p pages) clone() pages { return pages{slices.Clone(p.list), p.size} }

func (p *pages) resize(size int64) {
	count := pagesFor(size)
	p.list = append(p.list[:min(count, len(p.list))], make([]page, max(0, count-len(p.list)))...)
	if tail := size % pageSize; size < p.size && tail > 0 {
		p.put(size, make([]byte, pageSize-tail))
	}
	p.size = size
}

// put overwrites bytes within one page, and returns how many fitted.
func (p *pages) put(at int64, data []byte) int {
	fresh := new([pageSize]byte)
	if old := p.list[at/pageSize]; old != nil {
		*fresh = *old
	}
	p.list[at/pageSize] = fresh
	return copy(fresh[at%pageSize:], data)
}

func (p pages) read(into []byte, at int64) []byte {
	into = into[:max(0, min(int64(len(into)), p.size-at))]
	clear(into)
	for done := 0; done < len(into); {
		index, offset := (at+int64(done))/pageSize, (at+int64(done))%pageSize
		if source := p.list[index]; source != nil {
			copy(into[done:], source[offset:])
		}
		done += pageSize - int(offset)
	}
	return into
}

// contents is a file as the page cache has it, and as the device has it.
type contents struct {
	cached, stored pages
	dirty          map[int]bool // the pages that the next sync stores
	shortest       int64        // the least size since the last sync
}

func (c *contents) clone() contents {
	return contents{c.cached.clone(), c.stored.clone(), maps.Clone(c.dirty), c.shortest}
}

func (c *contents) write(data []byte, at int64) {
	c.cached.resize(max(c.cached.size, at+int64(len(data))))
	if c.dirty == nil {
		c.dirty = map[int]bool{}
	}
	for len(data) > 0 {
		c.dirty[int(at/pageSize)] = true
		n := c.cached.put(at, data)
		data, at = data[n:], at+int64(n)
	}
}

func (c *contents) truncate(size int64) {
	c.cached.resize(size)
	c.shortest = min(c.shortest, size)
	maps.DeleteFunc(c.dirty, func(index int, _ bool) bool { return index >= len(c.cached.list) })
}

// writeBack brings the device's copy to the file's size, and stores the dirty
// pages that are chosen, asking in their order.
func (c *contents) writeBack(chosen func() bool) {
	c.stored.resize(c.shortest)
	c.stored.resize(c.cached.size)
	for _, index := range slices.Sorted(maps.Keys(c.dirty)) {
		if chosen() {
			c.stored.list[index] = c.cached.list[index]
		}
	}
	c.dirty, c.shortest = nil, c.cached.size
}

func (c *contents) sync() { c.writeBack(func() bool { return true }) }

// failSync marks the dirty pages clean without storing them.
func (c *contents) failSync() { c.dirty = nil }

func (c *contents) dropCache() {
	device := c.stored.clone()
	device.resize(c.shortest)
	device.resize(c.cached.size)
	for index := range c.cached.list {
		if !c.dirty[index] {
			c.cached.list[index] = device.list[index]
		}
	}
}

// fate is what a power cut does to the unsynced bytes of a file.
type fate int

const (
	dropped   fate = iota // the file is as it was synced
	zeroed                // it has its new size, and none of the new bytes
	shortened             // it ends somewhere among the new bytes
	holed                 // it has its new size, and some of the new pages
	headless              // it has its new size, and all new pages but the first
	kept
	fates // how many there are
)

func (c *contents) cut(fate fate, random *rand.Rand) {
	switch fate {
	case zeroed:
		c.writeBack(func() bool { return false })
	case shortened:
		size := c.shortest + random.Int64N(c.cached.size-c.shortest+1)
		c.sync()
		c.stored.resize(size)
	case holed:
		c.writeBack(func() bool { return random.IntN(2) == 0 })
	case headless:
		asked := 0
		c.writeBack(func() bool {
			asked++
			return asked > 1
		})
	case kept:
		c.sync()
	}
	c.cached, c.dirty, c.shortest = c.stored.clone(), nil, c.stored.size
}
