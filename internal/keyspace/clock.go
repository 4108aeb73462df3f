package keyspace

import (
	"math"
	"math/rand/v2"
	"time"
)

const (
	lruTick      = 16 // milliseconds; a full-speed fill turns the cache over in well under a second
	lfuInitial   = 5
	lfuCountBits = 8
	lfuMaxCount  = 1<<lfuCountBits - 1
	lfuTimeMask  = 1<<(32-lfuCountBits) - 1
)

// Clock makes and reads the 32-bit stamps that say how a value has been used.
// An LRU stamp is the time of the last use. An LFU stamp is that time in
// seconds, above a logarithmic count of uses.
type Clock struct {
	LFU          bool
	LogFactor    int
	DecayMinutes int

	millis int64
}

// Set moves the clock to a Unix time in milliseconds.
func (c *Clock) Set(millis int64) { c.millis = millis }

// Fresh is the stamp of a new value.
func (c *Clock) Fresh() uint32 {
	if c.LFU {
		return c.WithFrequency(lfuInitial)
	}
	return c.WithIdle(0)
}

// Touch returns a stamp after one more use.
func (c *Clock) Touch(stamp uint32) uint32 {
	if !c.LFU {
		return c.WithIdle(0)
	}
	count := c.Frequency(stamp)
	odds := max(count-lfuInitial, 0)*c.LogFactor + 1
	if count < lfuMaxCount && rand.IntN(odds) == 0 {
		count++
	}
	return c.WithFrequency(count)
}

// WithIdle is the LRU stamp of a value last used that long ago.
func (c *Clock) WithIdle(idle time.Duration) uint32 {
	return uint32(c.millis/lruTick - min(idle.Milliseconds()/lruTick, math.MaxInt32))
}

// WithFrequency is the LFU stamp of a value used just now, with that count.
func (c *Clock) WithFrequency(count int) uint32 {
	return uint32(c.millis/1000)<<lfuCountBits | uint32(count)
}

// Restored is the stamp for the idle seconds or the frequency that came with a
// value, where a negative one is unknown. It fails without the one it needs.
func (c *Clock) Restored(idleSeconds int64, frequency int) (stamp uint32, ok bool) {
	if c.LFU {
		return c.WithFrequency(frequency), frequency >= 0
	}
	return c.WithIdle(time.Duration(min(idleSeconds, math.MaxInt32)) * time.Second), idleSeconds >= 0
}

// Idle is the time since the last use.
func (c *Clock) Idle(stamp uint32) time.Duration {
	if c.LFU {
		return time.Duration(c.idleSeconds(stamp)) * time.Second
	}
	return time.Duration(c.Coldness(stamp)) * lruTick * time.Millisecond
}

func (c *Clock) idleSeconds(stamp uint32) uint32 {
	return (uint32(c.millis/1000) - stamp>>lfuCountBits) & lfuTimeMask
}

// Frequency is the count in an LFU stamp, after decay.
func (c *Clock) Frequency(stamp uint32) int {
	count := int(stamp & lfuMaxCount)
	if c.DecayMinutes > 0 {
		count -= int(c.idleSeconds(stamp)) / 60 / c.DecayMinutes
	}
	return max(count, 0)
}

// Coldness orders stamps: the higher, the better a victim.
func (c *Clock) Coldness(stamp uint32) uint32 {
	if c.LFU {
		return uint32(lfuMaxCount-c.Frequency(stamp))<<(32-lfuCountBits) | c.idleSeconds(stamp)
	}
	// A stamp from the future, after the system's clock was set back, is warm.
	return uint32(max(int32(uint32(c.millis/lruTick)-stamp), 0))
}
