package appendlog

import (
	"fmt"
	"os"
	"path/filepath"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/server/persist"
)

// rivals is the log and the RDB file as a start finds them. It loads only one, and
// must not pass over data that only the other has.
type rivals struct {
	folder *aof.Folder
	digest string // empty if there is no log
	path   string
	mark   persist.Mark
	record *record    // nil if nothing is known of this log
	known  *knownFile // nil unless the record lists the file
}

func (a *AOF) findRivals(folder *aof.Folder) (r rivals, err error) {
	r = rivals{folder: folder, digest: digestOf(folder.Place), path: a.files.Path()}
	if r.mark, err = persist.MarkOf(r.path); r.digest == "" { // beside a log, a file that cannot be read counts as none
		return r, err
	}
	if r.record, err = readRecord(folder.Place, r.digest); r.record != nil {
		r.known = r.record.find(filepath.Base(r.path), r.mark)
	}
	return r, err
}

// level reports whether the RDB file is known to have all that the log has.
func (r *rivals) level() bool { return r.known != nil && r.known.Holds == r.digest }

// logModified is in Unix nanoseconds.
func (r *rivals) logModified() (latest int64) {
	for _, path := range r.folder.Paths() {
		if stat, err := os.Stat(path); err == nil {
			latest = max(latest, stat.ModTime().UnixNano())
		}
	}
	return latest
}

// passOverFile precedes a load of the log.
func (a *AOF) passOverFile(r *rivals) error {
	if part := r.folder.Unlisted(); part != "" {
		return fmt.Errorf("%s is part of a log whose manifest is missing: put the manifest back, "+
			"or move the log's folder away to give that data up", part)
	}
	switch {
	case r.digest == "" || r.mark.Content == "" || r.known != nil && !r.known.Adopted:
	case r.record != nil && r.known == nil:
		return fmt.Errorf("%s was put there or saved without the append-only log, and may have data that the log lacks: "+
			"move %s away to load the RDB file, or move the RDB file away to load the log", r.path, r.folder.Path(""))
	case r.known != nil || r.mark.Modified >= r.logModified():
		// CONFIG SET dbfilename leaves the first, and every clean stop of Redis the
		// second, so they are no reason to refuse.
		kept, err := persist.KeepAside(r.path, r.mark)
		if err != nil {
			a.e.Log.Warn("The RDB file may be newer than the log that is being loaded", zap.Error(err))
			break
		}
		a.e.Log.Warn("The RDB file may be newer than the log that is being loaded, so it is kept under a second name. "+
			"Delete that once you have seen that the log has all the data", zap.String("kept", kept))
	}
	return nil
}

// passOverLog precedes a load with appendonly no.
func (a *AOF) passOverLog(r *rivals) error {
	switch {
	case r.digest == "" || r.level():
	case r.known != nil && !r.record.Off:
		return fmt.Errorf("the append-only log in %s has newer data than %s: start with appendonly yes, and run SAVE "+
			"before you leave it out; or move the log away to give that data up", r.folder.Path(""), r.path)
	case r.known != nil || r.logModified() > r.mark.Modified || r.record != nil && !r.record.Off:
		a.passedOver = r.folder.Place
		a.e.Log.Warn("With appendonly no the append-only log is not loaded, though it may have data that the RDB file lacks. "+
			"A rewrite will leave its files in place", zap.String("folder", r.folder.Path("")))
	}
	return nil
}
