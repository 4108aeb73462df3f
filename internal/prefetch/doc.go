// Package prefetch asks the processor for memory that will be needed soon.
// Unlike a load it does not wait, so many cache misses can overlap with one
// another and with other work. Any goroutine may call it.
package prefetch
