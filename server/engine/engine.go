// Package engine runs commands. It owns the engine lock, the clients' state,
// the command table and the path from a request to its reply: admission, cold
// loads, transactions, blocking, expiry and propagation. Commands and features
// live in other packages, and join through Register and Hooks.
//
// Callers hold the engine lock unless a method says otherwise.
package engine

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/value"
	"redrock/rock"
)

// RedisVersion is the release of Redis whose behaviour this server has.
const RedisVersion = "7.0.15"

// workingBytes stands for the command table and the buffers that the engine and
// its loop always hold.
const workingBytes = 256 << 10

// Engine is one server's data and clients.
type Engine struct {
	Config   *conf.Config
	Log      *zap.Logger
	Keyspace *keyspace.Keyspace
	Tier     *evict.Tier
	Env      value.Env
	Commands Table
	Hooks    Hooks
	Accounts Accounts
	Stats    Stats
	Version  string // RedRock's own
	Started  time.Time

	// Loading is set while data is being loaded: most commands are refused,
	// nothing expires and nothing is propagated.
	Loading bool
	// LoadingAside is set while clients read the old data during a load.
	LoadingAside bool
	// Replica is set while this server has a master, which alone expires keys.
	Replica bool
	// StreamOffset is where the latest change ends in the replication stream.
	StreamOffset int64
	// Busy, if set, is the reply to every command that lacks AllowBusy. Whoever
	// sets it is in the middle of a command, and calls Client.Pump.
	Busy error
	// NoActiveExpiry leaves expired keys until they are touched.
	NoActiveExpiry bool
	// NoTicks suspends the periodic work.
	NoTicks bool

	mu sync.Mutex
	clock
	clients
	running
	effects
	waits
	pauses
	durability
	limits   memoryLimits
	expiry   expiryCycle
	watchers map[dbKey][]*Client
	sections []infoSection
	debug    []DebugCommand
	shutdown *pendingShutdown
	stopping chan struct{}
	stopped  bool
}

// New builds an engine over an open store, which it owns from then on.
func New(config *conf.Config, store *rock.Store, log *zap.Logger, version string) (*Engine, error) {
	ks, err := keyspace.New(config.Databases, config.ClusterEnabled)
	if err != nil {
		return nil, err
	}
	e := &Engine{
		Config: config, Log: log, Keyspace: ks, Version: version, Started: time.Now(),
		watchers: map[dbKey][]*Client{}, stopping: make(chan struct{}),
	}
	if e.limits.system, err = evict.ReadSystemMemory(); err != nil {
		return nil, err
	}
	e.Env.Parts, e.Env.ListPackedThreshold = &ks.Parts, defaultPackedThreshold
	e.byID, e.blocked = map[int64]*Client{}, map[dbKey]*waitQueue{}
	e.Lock()
	defer e.Unlock()
	e.Tier = evict.New(e, ks, store, log, e.tierSettings())
	e.Tier.Charge(evict.ForOther, workingBytes)
	e.followSettings()
	e.registerTransactions()
	e.registerDebug()
	e.AddInfo("server", e.shutdownInfo)
	return e, nil
}

// Lock takes the engine lock and reads the clock. Any goroutine may call it.
func (e *Engine) Lock() {
	e.mu.Lock()
	if e.Busy == nil {
		e.readClock()
	}
}

// Unlock releases the engine lock, after handing the work that has gathered
// under it to the goroutines that do it.
func (e *Engine) Unlock() {
	e.Tier.Dispatch()
	for _, hook := range e.Hooks.BeforeUnlock {
		hook()
	}
	after := e.Hooks.AfterUnlock
	e.mu.Unlock()
	for _, hook := range after {
		hook()
	}
}

// Do runs f under the engine lock, which the caller must not hold. What f
// changes is propagated, and wakes blocked clients, as a command's would.
func (e *Engine) Do(f func()) {
	e.Lock()
	defer e.Unlock()
	defer e.CrashOnPanic()
	f()
	if e.depth == 0 {
		e.endUnit()
	}
}

// RunTicks does the periodic work, hz times a second, until the engine stops.
// The caller must not hold the engine lock.
func (e *Engine) RunTicks() {
	for {
		var period time.Duration
		e.Do(func() {
			period = time.Second / time.Duration(e.Config.Hz)
			if e.Busy == nil && !e.NoTicks && !e.stopped && e.tick() {
				period = expiryPause
			}
		})
		select {
		case <-e.stopping:
			return
		case <-time.After(period):
		}
	}
}

// tick reports whether expiry has more to do than one step allows.
func (e *Engine) tick() (hurry bool) {
	hurry = e.expireActively()
	if period := time.Second / time.Duration(e.Config.Hz); e.mono-e.lastTick < period*9/10 {
		return hurry
	}
	e.lastTick = e.mono
	e.Tier.Tick()
	e.shedKeys()
	e.reviewClients()
	e.expireTurn()
	e.Stats.sample(e.mono)
	for _, hook := range e.Hooks.Tick {
		hook()
	}
	return hurry
}

// Shutdown runs the BeforeShutdown hooks and, unless one of them fails without
// ShutdownForce, stops the engine: no command runs afterwards.
func (e *Engine) Shutdown(flags conf.ShutdownFlags) error {
	if e.stopped {
		return nil
	}
	for _, hook := range e.Hooks.BeforeShutdown {
		if err := hook(flags); err != nil {
			e.Log.Error("Cannot shut down cleanly", zap.Error(err))
			if flags&conf.ShutdownForce == 0 {
				return err
			}
		}
	}
	e.stopped = true
	close(e.stopping)
	return nil
}

// Stopping is closed by Shutdown. Any goroutine may call it.
func (e *Engine) Stopping() <-chan struct{} { return e.stopping }

// Stopped reports whether Stopping is closed. Any goroutine may call it.
func (e *Engine) Stopped() bool {
	select {
	case <-e.stopping:
		return true
	default:
		return false
	}
}

// clock is read once for each hold of the lock and each command, and stands
// still during a command, a transaction or a script.
type clock struct {
	mono     time.Duration // since Started
	offset   time.Duration // Unix time less mono
	now      int64
	lastTick time.Duration
}

func (e *Engine) readClock() {
	wall := time.Now()
	e.mono = wall.Sub(e.Started)
	e.offset = time.Duration(wall.UnixNano()) - e.mono
	e.setNow()
}

func (e *Engine) setNow() {
	e.now = (e.mono + e.offset).Milliseconds()
	e.Keyspace.Clock.Set(e.now)
}

// Now is the Unix time in milliseconds at which the present command began.
func (e *Engine) Now() int64 { return e.now }
