package appendlog

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/server/engine"
	"redrock/server/persist"
)

const (
	errRewriting  engine.Error = "ERR Background append only file rewriting already in progress"
	errNoRewrite  engine.Error = "ERR Can't execute an AOF background rewriting. Please check the server logs for more information."
	errReload     engine.Error = "ERR Error trying to load the AOF files, check server logs."
	errNotOffline engine.Error = "ERR MERGEAOF needs a server that was started with --offline"
)

func (a *AOF) registerCommands() {
	const flags = engine.Admin | engine.NoScript | engine.NoAsyncLoading
	a.e.Register(engine.GroupServer, []engine.Command{
		{Name: "bgrewriteaof", Arity: 1, Flags: flags, Run: a.bgrewriteaof, Summary: "Starts to fold the append-only log into a new base file."},
		{
			Name: "mergeaof", Arity: 2, Flags: flags | engine.NoMulti, Run: a.mergeaof,
			Summary: "Applies one file of an append-only log to an offline server.",
		},
	})
	a.e.RegisterDebug(
		engine.DebugCommand{Name: "loadaof", Arity: 2, Run: a.loadaof, Summary: "Empties the server and loads the append-only log."},
		engine.DebugCommand{
			Name: "aof-flush-sleep", Arity: 3, Run: a.flushSleep,
			Syntax: "microseconds", Summary: "Pauses before each write to the append-only log.",
		},
	)
}

func (a *AOF) bgrewriteaof(c *engine.Call) error {
	if a.running != nil && !a.running.cancelled {
		return errRewriting
	}
	a.failures, a.notBefore = 0, time.Time{}
	switch {
	case a.requestRewrite() != nil:
		return errNoRewrite
	case a.scheduled:
		c.Reply.Status("Background append only file rewriting scheduled")
	default:
		c.Reply.Status("Background append only file rewriting started")
	}
	return nil
}

func (a *AOF) flushSleep(c *engine.Call) error {
	micros, err := c.IntIn(2, 0, math.MaxInt32, nil)
	if err == nil {
		a.delay = time.Duration(micros) * time.Microsecond
		c.Reply.OK()
	}
	return err
}

func (a *AOF) loadaof(c *engine.Call) error {
	if a.e.Loading {
		return engine.ErrLoading
	}
	if err := a.reload(c.Parent != nil); err != nil {
		a.e.Log.Error("Cannot reload the append only file", zap.Error(err))
		return errReload
	}
	a.e.Log.Info("Append Only File loaded by DEBUG LOADAOF")
	c.Reply.OK()
	return nil
}

// reload empties the server only for files that have passed a check.
func (a *AOF) reload(inTransaction bool) error {
	place := a.configuredPlace()
	switch {
	case a.state == starting:
		return errors.New("its first rewrite has not finished")
	case a.state == on && inTransaction:
		return errors.New("it lacks the changes of the running transaction")
	case a.state == on:
		place = a.place
	}
	if err := a.flush(); err != nil {
		return err
	}
	if a.running != nil { // it must not replace files while they are read
		a.running.replacing.Lock()
		defer a.running.replacing.Unlock()
	}
	folder, err := aof.ReadFolder(place)
	if err != nil {
		return err
	}
	paths := folder.Paths()
	if len(paths) == 0 {
		return errors.New("there is none")
	}
	if _, err := a.reading().files(paths, (&checker{e: a.e}).begin); err != nil {
		return err
	}
	a.files.StartLoading(aof.Size(paths), false)
	defer a.files.StopLoading()
	if err := a.files.Empty(false); err != nil {
		return err
	}
	_, err = a.play(paths, persist.LoadOptions{KeepLock: true})
	return err
}

// mergeaof checks the whole file first, so that a damaged one changes nothing.
// Other clients get LOADING meanwhile.
func (a *AOF) mergeaof(c *engine.Call) error {
	if !a.e.Config.Offline {
		return errNotOffline
	}
	if !c.CanWait() {
		return engine.ErrCannotWait
	}
	paths := []string{a.findFile(string(c.Args[1]))}
	wait, reading := c.SuspendForWork(), a.reading()
	a.files.StartLoading(aof.Size(paths), false)
	a.workers.Go(func() {
		_, err := reading.files(paths, (&checker{e: a.e}).begin)
		a.e.Do(func() {
			if err == nil {
				_, err = a.play(paths, persist.LoadOptions{Mode: persist.Merge})
			}
			a.files.StopLoading()
			wait.Conclude(err)
		})
	})
	return nil
}

// findFile looks in dir, and then in the log's folder.
func (a *AOF) findFile(path string) string {
	if _, err := os.Stat(path); err != nil && filepath.IsLocal(path) {
		if inFolder := a.configuredPlace().Path(path); aof.Size([]string{inFolder}) > 0 {
			return inFolder
		}
	}
	return path
}

func outcome(failed bool) string {
	if failed {
		return "err"
	}
	return "ok"
}

func (a *AOF) info(i *engine.Info) {
	seconds := int64(-1)
	if a.running != nil {
		seconds = int64(time.Since(a.running.began) / time.Second)
	}
	i.Flag("aof_enabled", a.state != off)
	i.Flag("aof_rewrite_in_progress", a.running != nil)
	i.Flag("aof_rewrite_scheduled", a.scheduled)
	i.Int("aof_last_rewrite_time_sec", int64(a.lastTook/time.Second))
	i.Int("aof_current_rewrite_time_sec", seconds)
	i.Text("aof_last_bgrewrite_status", outcome(a.failed))
	i.Int("aof_rewrites", a.started)
	i.Int("aof_rewrites_consecutive_failures", a.failures)
	i.Text("aof_last_write_status", outcome(a.Fault() != nil))
	i.Int("aof_last_cow_size", a.lastPeak)
	if a.state == off {
		return
	}
	var status aof.Status
	if a.log != nil {
		status = a.log.Status()
	}
	i.Int("aof_current_size", status.Size)
	i.Int("aof_base_size", a.baseSize)
	i.Flag("aof_pending_rewrite", a.scheduled)
	i.Int("aof_buffer_length", a.charged)
	i.Flag("aof_pending_bio_fsync", !status.Syncing.IsZero())
	i.Int("aof_delayed_fsync", a.delayedSyncs)
	i.Int("aof_rotations", a.rotations)
	i.Count("aof_closed_files", status.Closed)
	i.Float("aof_last_rotation_usec", float64(a.lastSwitch)/float64(time.Microsecond))
}
