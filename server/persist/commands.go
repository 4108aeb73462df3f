package persist

import (
	"go.uber.org/zap"

	"redrock/server/engine"
)

const (
	errSaving    engine.Error = "ERR Background save already in progress"
	errOtherWalk engine.Error = "ERR Another child process is active (AOF?): can't BGSAVE right now. " +
		"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible."
	errReloadOption engine.Error = "ERR DEBUG RELOAD only supports the MERGE, NOFLUSH and NOSAVE options."
	errReload       engine.Error = "ERR Error trying to load the RDB dump"
)

func (p *RDB) registerCommands() {
	const saving = engine.Admin | engine.NoScript | engine.NoAsyncLoading
	p.e.Register(engine.GroupServer, []engine.Command{
		{Name: "save", Arity: 1, Flags: saving | engine.NoMulti, Run: p.save, Summary: "Writes the RDB file, and replies when it is on disk."},
		{Name: "bgsave", Arity: -1, Flags: saving, Run: p.bgsave, Summary: "Starts to write the RDB file."},
		{
			Name: "lastsave", Arity: 1, Flags: engine.Loading | engine.Stale | engine.Fast, ACL: engine.InAdmin | engine.InDangerous,
			Run: p.lastsave, Summary: "Returns the Unix time of the last save that succeeded.",
		},
	})
	p.e.RegisterDebug(engine.DebugCommand{
		Name: "reload", Arity: -2, Run: p.reload,
		Syntax: "[MERGE] [NOFLUSH] [NOSAVE]", Summary: "Saves the RDB file, empties the server and loads the file.",
	})
}

// save holds up only its caller, unless another snapshot is running.
func (p *RDB) save(c *engine.Call) error {
	if p.saving() != nil {
		return errSaving
	}
	if c.CanWait() && !p.e.Keyspace.Snapshotting() {
		p.startSave(c.SuspendForWork().Conclude)
		return nil
	}
	p.started++
	err := p.saveNow()
	if err == nil {
		c.Reply.OK()
	}
	return err
}

func (p *RDB) bgsave(c *engine.Call) error {
	schedule := len(c.Args) == 2 && c.Is(1, "schedule")
	switch {
	case len(c.Args) > 1 && !schedule:
		return engine.ErrSyntax
	case p.saving() != nil:
		return errSaving
	case c.Parent == nil && p.startSave(nil):
		c.Reply.Status("Background saving started")
	case c.Parent != nil || schedule:
		p.scheduled = true
		c.Reply.Status("Background saving scheduled")
	default:
		return errOtherWalk
	}
	return nil
}

func (p *RDB) lastsave(c *engine.Call) error {
	c.Reply.Int(p.lastSave.Unix())
	return nil
}

func (p *RDB) reload(c *engine.Call) error {
	options, flush, save := LoadOptions{KeepLock: true}, true, true
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "merge"):
			options.Mode = Merge
		case c.Is(i, "noflush"):
			flush = false
		case c.Is(i, "nosave"):
			save = false
		default:
			return errReloadOption
		}
	}
	if p.loading.active {
		return engine.ErrLoading
	}
	if save {
		if err := p.saveNow(); err != nil {
			return err
		}
	}
	if flush && !save && options.Mode == Add {
		options.Mode = Swap // the file is not known to be good
	} else if flush {
		if err := p.Empty(false); err != nil {
			return err
		}
	}
	if _, err := p.LoadFile(p.Path(), options); err != nil {
		p.e.Log.Error("Cannot reload the RDB file", zap.Error(err))
		return errReload
	}
	p.last.note(p.Path())
	c.Reply.OK()
	return nil
}
