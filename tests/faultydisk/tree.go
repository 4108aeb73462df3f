package faultydisk

import (
	"maps"
	"slices"
	"syscall"
	"time"
)

// id is an inode number. In an edit, 0 stands for no file.
type id uint64

const top id = 1

// inode is a file or a folder.
type inode struct {
	mode     uint32
	modified time.Time
	path     string // the latest, for faults and labels
	links    int
	opened   int

	contents                     // of a file
	entries, saved map[string]id // of a folder: as programs see it, and as the device has it
	everSynced     bool
}

func (n *inode) isFolder() bool { return n.mode&syscall.S_IFDIR != 0 }

// entry is a name in a folder.
type entry struct {
	folder id
	name   string
}

type edit struct {
	entry
	target id
}

// change is what one call did to folders. A power cut keeps all of it or none.
type change struct {
	edits   []edit
	creates id // the new file, if that is what it did
}

// tree is all that is on a disk.
type tree struct {
	inodes  map[id]*inode
	last    id
	pending []change // not yet synced, oldest first
}

func newTree() *tree {
	t := &tree{inodes: map[id]*inode{}}
	t.inodes[t.add(syscall.S_IFDIR|0o755, ".")].links = 1
	return t
}

func (t *tree) add(mode uint32, path string) id {
	n := &inode{mode: mode, modified: time.Now(), path: path}
	if n.isFolder() {
		n.entries, n.saved = map[string]id{}, map[string]id{}
	}
	t.last++
	t.inodes[t.last] = n
	return t.last
}

func (t *tree) clone() *tree {
	c := &tree{inodes: map[id]*inode{}, last: t.last, pending: slices.Clone(t.pending)}
	for number, n := range t.inodes {
		twin := *n
		twin.contents, twin.entries, twin.saved = n.clone(), maps.Clone(n.entries), maps.Clone(n.saved)
		c.inodes[number] = &twin
	}
	return c
}

func setEntry(entries map[string]id, e edit) {
	if e.target == 0 {
		delete(entries, e.name)
	} else {
		entries[e.name] = e.target
	}
}

func (t *tree) apply(c change) {
	for _, e := range c.edits {
		folder := t.inodes[e.folder]
		if old := folder.entries[e.name]; old != 0 {
			t.inodes[old].links--
		}
		if e.target != 0 {
			t.inodes[e.target].links++
		}
		setEntry(folder.entries, e)
		folder.modified = time.Now()
	}
	t.pending = append(t.pending, c)
}

// save stores the chosen changes, which it asks for from the newest back, and
// those that they rest on: an earlier change of the same name, and the creation
// in the same folder of a file that has been synced. Any other order is fair,
// as it is on some of Linux's file systems.
func (t *tree) save(chosen func(change) bool) {
	names, folders := map[entry]bool{}, map[id]bool{}
	var saved, left []change
	for _, c := range slices.Backward(t.pending) {
		sharesName := slices.ContainsFunc(c.edits, func(e edit) bool { return names[e.entry] })
		createsSynced := c.creates != 0 && t.inodes[c.creates].everSynced && folders[c.edits[0].folder]
		if !chosen(c) && !sharesName && !createsSynced {
			left = append(left, c)
			continue
		}
		saved = append(saved, c)
		for _, e := range c.edits {
			names[e.entry], folders[e.folder] = true, true
		}
	}
	for _, c := range slices.Backward(saved) {
		for _, e := range c.edits {
			setEntry(t.inodes[e.folder].saved, e)
		}
	}
	slices.Reverse(left)
	t.pending = left
}

func (t *tree) syncFolder(folder id) {
	t.save(func(c change) bool {
		return slices.ContainsFunc(c.edits, func(e edit) bool { return e.folder == folder })
	})
	t.freeUnreachable()
}

// freeUnreachable frees the bytes of the files that not even a power cut can bring back.
func (t *tree) freeUnreachable() {
	named := map[id]bool{}
	for _, n := range t.inodes {
		for _, target := range n.saved {
			named[target] = true
		}
	}
	for _, c := range t.pending {
		for _, e := range c.edits {
			named[e.target] = true
		}
	}
	maps.DeleteFunc(t.inodes, func(number id, n *inode) bool {
		return !n.isFolder() && !named[number] && n.links == 0 && n.opened == 0
	})
}

func (t *tree) used() (bytes int64) {
	for _, n := range t.inodes {
		if n.links > 0 || n.opened > 0 {
			bytes += int64(len(n.cached.list)) * pageSize
		}
	}
	return bytes
}
