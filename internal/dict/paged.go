package dict

import "slices"

const (
	pageShift  = 10
	pageLen    = 1 << pageShift
	minPageLen = 4
	sliceBytes = 24
)

// paged is an array that grows and shrinks at its end, and never copies more
// than a page to do so. Only a sole page is shorter than pageLen.
type paged[T entry | link] struct {
	pages [][]T
	len   int
	cap   int
}

func (p *paged[T]) at(i int) *T { return &p.pages[i>>pageShift][i&(pageLen-1)] }

func (p *paged[T]) size(elementBytes int) int { return p.cap*elementBytes + cap(p.pages)*sliceBytes }

func (p *paged[T]) push(element T) {
	switch {
	case p.len < p.cap:
	case p.cap < pageLen:
		p.resizeSolePage(max(2*p.cap, minPageLen))
	default:
		p.pages = append(p.pages, make([]T, pageLen))
		p.cap += pageLen
	}
	*p.at(p.len) = element
	p.len++
}

// pop leaves some room, so that pushing and popping in turn allocate nothing.
func (p *paged[T]) pop() {
	p.len--
	switch last := len(p.pages) - 1; {
	case last > 0 && p.cap-p.len > pageLen+pageLen/2:
		p.pages[last] = nil
		p.pages = p.pages[:last]
		p.cap -= pageLen
	case last == 0 && p.cap > minPageLen && p.len < p.cap/4:
		p.resizeSolePage(p.cap / 2)
	}
}

func (p *paged[T]) resizeSolePage(length int) {
	page := make([]T, length)
	if p.cap > 0 {
		copy(page, p.pages[0])
	}
	p.pages, p.cap = [][]T{page}, length
}

func (p *paged[T]) clone() paged[T] {
	pages := make([][]T, len(p.pages))
	for i, page := range p.pages {
		pages[i] = slices.Clone(page)
	}
	return paged[T]{pages: pages, len: p.len, cap: p.cap}
}
