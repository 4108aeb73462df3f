package appendlog

import (
	"fmt"
	"io"
	"time"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/internal/number"
	"redrock/server/engine"
	"redrock/server/persist"
)

const (
	// longestTurn is how long a replay holds the lock, about.
	longestTurn    = 2 * time.Millisecond
	clockStep      = 16 // commands
	loggedFailures = 10
)

// player applies the files of a log to the data.
type player struct {
	e       *engine.Engine
	files   *persist.RDB
	options persist.LoadOptions

	client   *engine.Client
	pacer    *persist.Pacer
	path     string
	commands int64
	failures int
	turn     time.Time
}

// begin gives each file a client of its own, which starts in database 0.
func (p *player) begin(path string) aof.Player {
	p.release()
	p.path, p.client = path, p.e.NewClient(nil)
	p.client.Trusted, p.client.Replays = true, true
	return p
}

func (p *player) release() {
	if p.client != nil {
		p.client.Release()
	}
}

func (p *player) Snapshot(in io.Reader, fileSize int64) (int64, error) {
	loaded, err := p.files.Load(in, fileSize, p.options)
	p.files.AddLoaded(-int64(len(loaded.Unread))) // it is read again
	return loaded.Size, err
}

func (p *player) Commands(in io.Reader) io.Reader {
	p.pacer = p.files.NewPacer(in, p.options.KeepLock)
	return p.pacer
}

// vet refuses what no log holds. Running it would be worse than not starting.
// It needs no lock, as it reads only what is fixed at start.
func vet(e *engine.Engine, args [][]byte) (*engine.Command, error) {
	cmd := e.Commands.FindLogged(args)
	switch {
	case cmd == nil:
		return nil, fmt.Errorf("unknown command %.64q", args[0])
	case !cmd.Accepts(len(args)):
		return nil, fmt.Errorf("wrong number of arguments for %q", cmd.Name)
	case cmd.Flags&(engine.Admin|engine.Write) == engine.Admin:
		return nil, fmt.Errorf("the command %q has no place in a log", cmd.Name)
	case cmd.Name == "select":
		return cmd, vetSelect(args, e.Config.Databases)
	}
	return cmd, nil
}

func (p *player) Command(args [][]byte) error {
	cmd, err := vet(p.e, args)
	if err != nil {
		return err
	}
	readErrors := p.e.Tier.Stats.ReadErrors
	err = p.client.Run(args)
	if p.e.Tier.Stats.ReadErrors > readErrors {
		return fmt.Errorf("%s could not read a value from the disk store", cmd.Name)
	}
	// As in Redis a command may fail: old logs hold whole scripts, errors and all.
	if err != nil && p.failures < loggedFailures {
		p.failures++
		p.e.Log.Warn("A command of the log has failed", zap.String("file", p.path), zap.String("command", cmd.Name), zap.Error(err))
	}
	return p.pace()
}

func vetSelect(args [][]byte, databases int) error {
	if db, ok := number.ParseInt(args[1]); !ok || db < 0 || db >= int64(databases) {
		return fmt.Errorf("it selects database %.32q and this server has %d: raise the databases setting", args[1], databases)
	}
	return nil
}

func (p *player) pace() error {
	p.commands++
	if err := p.pacer.AfterKey(p.commands); err != nil {
		return err
	}
	if p.commands%clockStep != 0 || time.Since(p.turn) < longestTurn {
		return nil
	}
	defer func() { p.turn = time.Now() }()
	return p.pacer.Yield()
}
