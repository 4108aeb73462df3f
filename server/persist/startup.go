package persist

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"

	"go.uber.org/zap"

	"redrock/internal/atomicfile"
)

// tempNames matches our temporary files and those of Redis.
var tempNames = regexp.MustCompile(`^temp-[0-9][0-9.-]*\.rdb$`)

// Open removes leftovers and, unless the data comes from elsewhere, loads a
// small RDB file at once, so that no client sees it loading. It is called when
// every feature is installed. LoadRest does a large one.
func (p *RDB) Open() error {
	config := p.e.Config
	removed, err := atomicfile.RemoveLeftovers(config.Dir, tempNames, config.DBFilename)
	if len(removed) > 0 || err != nil {
		p.e.Log.Warn("Removing the temporary files of unfinished saves", zap.Strings("files", removed), zap.Error(err))
	}
	p.last.note(p.Path())
	if config.AppendOnly || config.NDS || config.Offline {
		return nil
	}
	stat, err := os.Stat(p.Path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("cannot load the RDB file: %w", err)
	}
	p.StartLoading(stat.Size(), false)
	if p.loading.atStart = true; stat.Size() < int64(config.LoadingProcessEventsIntervalBytes) && config.KeyLoadDelay == 0 {
		return p.loadAtStart(LoadOptions{KeepLock: true})
	}
	return nil
}

// LoadRest loads the file that Open has left, while clients are answered with
// LOADING. The caller must not hold the engine lock.
func (p *RDB) LoadRest() (err error) {
	p.e.Do(func() {
		if p.loading.atStart {
			err = p.loadAtStart(LoadOptions{})
		}
	})
	if errors.Is(err, ErrStopped) {
		return nil
	}
	return err
}

// loadAtStart leaves the server loading if it fails, so that nothing saves a
// part of the data over the file.
func (p *RDB) loadAtStart(options LoadOptions) error {
	p.e.Log.Info("Loading RDB", zap.String("file", p.Path()), zap.Int64("bytes", p.loading.total))
	if _, err := p.LoadFile(p.Path(), options); err != nil {
		if !errors.Is(err, ErrStopped) {
			p.e.Log.Error("Cannot load the RDB file", zap.Error(err))
		}
		return fmt.Errorf("cannot load the RDB file: %w", err)
	}
	p.e.Log.Info("DB loaded from disk")
	p.StopLoading()
	return nil
}

// checkPath refuses a dbfilename that a start could not load.
func (p *RDB) checkPath() error {
	file, _, err := openFile(p.Path())
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return fmt.Errorf("dbfilename: %w", err)
	}
	return file.Close()
}
