package server

// fifo is a line of connections that reuses its memory.
type fifo struct {
	conns []*conn
	head  int
}

func (f *fifo) len() int { return len(f.conns) - f.head }

func (f *fifo) push(c *conn) { f.conns = append(f.conns, c) }

func (f *fifo) pop() *conn {
	c := f.conns[f.head]
	if f.head++; 2*f.head >= len(f.conns) {
		n := copy(f.conns, f.conns[f.head:])
		clear(f.conns[n:])
		f.conns, f.head = f.conns[:n], 0
	}
	return c
}
