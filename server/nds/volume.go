package nds

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"redrock/conf"
	"redrock/internal/atomicfile"
	"redrock/rock"
)

// The file placeName in a volume holds placeVersion and the path at which the
// last start kept the data. Its time is that of the start.
const (
	placeName    = "redrock-data-path"
	placeVersion = "1 "
)

// claimVolume refuses a start that would pass over the data of the last one,
// and otherwise records its own place. It covers the changes of settings that
// the checks on moving in and out cannot see, and must follow them.
func claimVolume(config *conf.Config) error {
	if !config.Volume {
		return nil
	}
	file, fileErr := fromRDB.survey(config)
	log, logErr := fromLog.survey(config)
	record := filepath.Join(config.Dir, placeName)
	last, started, err := readPlace(record)
	if err = errors.Join(err, fileErr, logErr); err != nil {
		return err
	}
	newer := file
	if log.modified.After(file.modified) {
		newer = log
	}
	loads := file
	switch {
	case config.NDS:
		loads = newer
	case config.AppendOnly:
		loads = log
	}
	place := loads.path
	if config.NDS {
		place = Folder(config)
	}
	written := lastWrite(last)
	if written.IsZero() {
		last, written, started = newer.path, newer.modified, time.Time{}
	}

	switch {
	case last == place || last == Folder(config):
	case rock.HasCommit(last):
		return fmt.Errorf("the data is in the NDS store %s: start with nds yes and rocksdb_folder %s, "+
			"or move the store away to give that data up", last, filepath.Dir(last))
	case !written.After(loads.modified):
	case place == log.path && log.size > 0 && !log.modified.Before(started): // after CONFIG SET appendonly yes
	case last == log.path:
		return fmt.Errorf("%s has newer data than %s: start with appendonly yes, and run SAVE before you leave it out; "+
			"or move the log away to give that data up", last, file.path)
	case last == file.path:
		return fmt.Errorf("%s has data that the append-only log lacks: start with appendonly no, and run "+
			"CONFIG SET appendonly yes; or move the file away to give that data up", last)
	default:
		return fmt.Errorf("the newest data is in %s, which these settings do not load: start with the dbfilename or "+
			"appenddirname that names it, or move it away to give that data up", last)
	}
	// A full or read-only volume must still be served.
	if err := atomicfile.Replace(record, []byte(placeVersion+place)); err != nil && !cannotWrite(err) {
		return fmt.Errorf("cannot write %s: %w", record, err)
	}
	return nil
}

func cannotWrite(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) || errors.Is(err, syscall.ENOSPC)
}

func readPlace(record string) (place string, started time.Time, err error) {
	text, err := os.ReadFile(record)
	if errors.Is(err, fs.ErrNotExist) {
		return "", started, nil
	} else if err != nil {
		return "", started, err
	}
	place, ok := strings.CutPrefix(string(text), placeVersion)
	if !ok {
		return "", started, fmt.Errorf("%s is damaged or from a newer release: remove it to start unchecked", record)
	}
	return place, lastWrite(record), nil
}

// lastWrite is when a file, a log's folder or a store was last written, or zero
// if it holds no data.
func lastWrite(path string) (latest time.Time) {
	if stat, err := os.Stat(path); err == nil && stat.Mode().IsRegular() && stat.Size() > 0 {
		return stat.ModTime()
	}
	if filepath.Base(path) == folderName && !rock.HasCommit(path) {
		return latest
	}
	entries, _ := os.ReadDir(path) // what cannot be listed cannot be loaded
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.ModTime().After(latest) {
			latest = info.ModTime()
		}
	}
	return latest
}
