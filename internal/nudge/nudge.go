// Package nudge tells a goroutine that there is work, without waiting for it.
// Any goroutine may call it.
package nudge

// Send wakes the goroutine that receives from a channel of capacity one. Several
// nudges that it has yet to see count as one.
func Send(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
