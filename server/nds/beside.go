package nds

import (
	"fmt"
	"maps"

	"redrock/rock"
	"redrock/server/persist"
)

// An RDB file or a log that lies beside the store is usually out of date: it was
// imported, or saved some time ago. But it may be a backup that someone means to
// restore, or a SAVE from a time when flushes failed. To tell these apart, each
// commit says which files the server has left there.

// savedElsewhere stands for the last RDB file that was saved under another name
// or in another folder than the server started with.
const savedElsewhere source = "other RDB file"

// sighting is a file or a log as the server last saw it. Times are in nanoseconds.
type sighting struct {
	Fingerprint string `json:"fingerprint"`
	Modified    int64  `json:"modified"`
	Changed     int64  `json:"changed"`
}

func (s survey) sighting() sighting {
	return sighting{s.fingerprint, s.modified.UnixNano(), s.changed.UnixNano()}
}

// beside is the part of a root that describes those files.
type beside struct {
	// Marked is the time of the store's marker, which is new in a plain copy of the folder.
	Marked int64               `json:"marked,omitempty"`
	Seen   map[source]sighting `json:"seen,omitempty"`
	// Saving is the version of the data in an RDB file that was being written.
	Saving *int64 `json:"saving,omitempty"`
}

// saves follows the RDB files that this run writes.
type saves struct {
	beside
	path    string // of the RDB file at the start
	version int64  // of the data in the last file that was written or loaded
}

// checkBeside refuses a start that would pass over a file which may be wanted.
// It returns the RDB file's survey if that is to be loaded in place of the store.
func (n *NDS) checkBeside() (newer *survey, err error) {
	last := &n.root
	times := rock.ReadTimes(Folder(n.e.Config))
	inPlace := last.Marked == times.Marked.UnixNano()
	n.saves.Seen = last.Seen
	for _, s := range []source{fromRDB, fromLog} {
		found, err := s.survey(n.e.Config)
		if err != nil {
			return nil, err
		}
		var problem string
		switch ours := found.store == last.Store; {
		case found.fingerprint == "":
		case last.foreign(s, found):
			problem = "was written without this store, and may be newer"
		case ours && found.version > last.DataVersion && inPlace && !times.Closed.IsZero():
			newer = &found
		case ours && found.version > last.DataVersion:
			problem = "has newer data than the store"
		case ours && found.version == last.DataVersion, !ours && last.DataVersion == 0: // the same data
		case !last.leftThere(s, found, inPlace, times):
			problem = "is older than the store and is not as the server left it, so it may be a backup to restore"
		}
		if problem != "" {
			return nil, fmt.Errorf("the %s %s %s: move the NDS folder away to import it, or move it away to serve the store", s, found.path, problem)
		}
		n.saves.see(s, found)
	}
	return newer, nil
}

// leftThere reports whether a file is the one that the server last saw or wrote.
func (r *root) leftThere(s source, found survey, inPlace bool, times rock.Times) bool {
	if r.Seen == nil { // the commit is from a release that kept no account
		return true
	}
	now := found.sighting()
	for _, seen := range []sighting{r.Seen[s], r.Seen[savedElsewhere]} {
		if seen.Fingerprint != now.Fingerprint {
			continue
		}
		// Times say nothing if the store was copied too. Otherwise a copy that is put
		// back shows in them, even if it has kept its time of modification.
		touched := now.Changed != seen.Changed && !times.Closed.IsZero() && found.changed.After(times.Closed)
		if !inPlace || now.Modified == seen.Modified && !touched {
			return true
		}
	}
	return r.Saving != nil && *r.Saving == found.version && found.store == r.Store
}

func (s *saves) see(as source, found survey) {
	s.Seen = maps.Collect(maps.All(s.Seen)) // a commit may be writing the old one
	s.Seen[as] = found.sighting()
}

// fileAux is called as a save begins. It has the store catch up with the file.
func (n *NDS) fileAux() persist.Aux {
	version := n.dataVersion()
	aux := persist.Aux{auxVersion: fmt.Sprint(n.root.Store, " ", version)}
	maps.Copy(aux, n.position())
	n.saves.Saving = &version
	if version > n.root.DataVersion {
		n.request(nil)
	}
	return aux
}

// saved follows a save, which may have left its file even if it has failed.
func (n *NDS) saved(path string, err error) {
	s := &n.saves
	found, surveyErr := surveyFiles(path, path)
	if surveyErr != nil || s.Saving == nil || found.store != n.root.Store || found.version != *s.Saving {
		return
	}
	as := savedElsewhere
	if path == s.path {
		as = fromRDB
	}
	if as == fromRDB && err == nil {
		s.version = found.version
	}
	s.Saving = nil
	s.see(as, found)
	n.request(nil)
}
