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
// last start kept the data.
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
	last, err := readPlace(record)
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
	case config.AppendOnly && log.size > 0:
		loads = log
	}
	place := loads.path
	if config.NDS {
		place = Folder(config)
	} else if config.AppendOnly {
		place = log.path
	}
	written := lastWrite(last)
	if written.IsZero() {
		last, written = newer.path, newer.modified
	}

	switch {
	case last == place || last == Folder(config):
	case rock.HasCommit(last):
		return fmt.Errorf("the data is in the NDS store %s: start with nds yes and rocksdb_folder %s, "+
			"or move the store away to give that data up", last, filepath.Dir(last))
	case !written.After(loads.modified):
	case last == file.path: // the log's own checks at start load this file, or refuse
	case last == log.path:
		return fmt.Errorf("%s has newer data than %s: start with appendonly yes, and run SAVE before you leave it out; "+
			"or move the log away to give that data up", last, file.path)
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

// KeptElsewhere reports whether a volume has data, and its last start did not use the store.
func KeptElsewhere(config *conf.Config) bool {
	last, _ := readPlace(filepath.Join(config.Dir, placeName)) // claimVolume reports a failure
	if rock.HasCommit(Folder(config)) && (last == "" || last == Folder(config)) {
		return false
	}
	file, fileErr := fromRDB.survey(config)
	log, logErr := fromLog.survey(config)
	return file.size+log.size > 0 || !lastWrite(last).IsZero() || fileErr != nil || logErr != nil
}

func cannotWrite(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) || errors.Is(err, syscall.ENOSPC)
}

func readPlace(record string) (string, error) {
	text, err := os.ReadFile(record)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	place, ok := strings.CutPrefix(string(text), placeVersion)
	if !ok {
		return "", fmt.Errorf("%s is damaged or from a newer release: remove it to start unchecked", record)
	}
	return place, nil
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
