//go:build amd64 || arm64

package prefetch

import "unsafe"

// Line starts loading the cache line at an address, which may be any.
//
//go:noescape
func Line(p unsafe.Pointer)
