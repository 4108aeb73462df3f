package faultydisk

import (
	"context"
	"maps"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// node answers the kernel's calls for one inode. The kernel has already checked
// what it can, such as that a new name is free.
type node struct {
	fs.Inode
	*device
	id id
}

// handle stands for an open file, which needs no state.
type handle struct{}

func (n *node) inode() *inode { return n.tree.inodes[n.id] }

func (n *node) pathOf(name string) string { return path.Join(n.inode().path, name) }

func (n *inode) describe(out *fuse.Attr) {
	out.Mode, out.Nlink, out.Size = n.mode, uint32(n.links), uint64(n.cached.size)
	out.Blksize, out.Blocks = pageSize, uint64(len(n.cached.list))*pageSize/512
	out.SetTimes(&n.modified, &n.modified, &n.modified)
}

func (n *node) child(ctx context.Context, number id, out *fuse.EntryOut) *fs.Inode {
	n.tree.inodes[number].describe(&out.Attr)
	return n.NewInode(ctx, &node{device: n.device, id: number}, fs.StableAttr{Mode: out.Mode & syscall.S_IFMT, Ino: uint64(number)})
}

func (n *node) Statfs(_ context.Context, out *fuse.StatfsOut) syscall.Errno {
	defer n.lock()()
	free := uint64(max(0, n.size-n.tree.used()) / pageSize)
	*out = fuse.StatfsOut{Blocks: uint64(n.size / pageSize), Bfree: free, Bavail: free, Bsize: pageSize, Frsize: pageSize, NameLen: 255}
	return 0
}

func (n *node) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	defer n.lock()()
	if n.inode() == nil { // removed since it was looked up
		return syscall.ENOENT
	}
	n.inode().describe(&out.Attr)
	return 0
}

func (n *node) Setattr(_ context.Context, _ fs.FileHandle, in *fuse.SetAttrIn, out *fuse.AttrOut) syscall.Errno {
	defer n.lock()()
	file := n.inode()
	if file == nil {
		return syscall.ENOENT
	}
	if size, ok := in.GetSize(); ok {
		if errno := n.faults.check(Truncate, file.path); errno != 0 {
			return errno
		}
		file.truncate(int64(size))
		file.modified = time.Now()
	}
	if mode, ok := in.GetMode(); ok {
		file.mode = file.mode&syscall.S_IFMT | mode
	}
	if modified, ok := in.GetMTime(); ok {
		file.modified = modified
	}
	file.describe(&out.Attr)
	return 0
}

func (n *node) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	defer n.lock()()
	number := n.inode().entries[name]
	if number == 0 {
		return nil, syscall.ENOENT
	}
	return n.child(ctx, number, out), 0
}

func (n *node) Opendir(context.Context) syscall.Errno {
	defer n.lock()()
	return n.faults.check(Open, n.inode().path)
}

func (n *node) Readdir(context.Context) (fs.DirStream, syscall.Errno) {
	defer n.lock()()
	var list []fuse.DirEntry
	entries := n.inode().entries
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		list = append(list, fuse.DirEntry{Name: name, Ino: uint64(entries[name]), Mode: n.tree.inodes[entries[name]].mode})
	}
	return fs.NewListDirStream(list), 0
}

func (n *node) create(ctx context.Context, name string, mode uint32, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	if errno := n.faults.check(Create, n.pathOf(name)); errno != 0 {
		return nil, errno
	}
	number := n.tree.add(mode, n.pathOf(name))
	n.tree.apply(change{edits: []edit{{entry{n.id, name}, number}}, creates: number})
	return n.child(ctx, number, out), 0
}

func (n *node) Mkdir(ctx context.Context, name string, mode uint32, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	defer n.lock()()
	return n.create(ctx, name, mode|syscall.S_IFDIR, out)
}

func (n *node) Create(ctx context.Context, name string, _, mode uint32, out *fuse.EntryOut) (*fs.Inode, fs.FileHandle, uint32, syscall.Errno) {
	defer n.lock()()
	child, errno := n.create(ctx, name, mode|syscall.S_IFREG, out)
	if errno != 0 {
		return nil, nil, 0, errno
	}
	n.tree.inodes[n.inode().entries[name]].opened++
	return child, &handle{}, fuse.FOPEN_DIRECT_IO, 0
}

func (n *node) Link(ctx context.Context, target fs.InodeEmbedder, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	defer n.lock()()
	if errno := n.faults.check(Link, n.pathOf(name)); errno != 0 {
		return nil, errno
	}
	number := id(target.EmbeddedInode().StableAttr().Ino)
	n.tree.apply(change{edits: []edit{{entry{n.id, name}, number}}})
	return n.child(ctx, number, out), 0
}

func (n *node) Rename(_ context.Context, name string, newParent fs.InodeEmbedder, newName string, flags uint32) syscall.Errno {
	defer n.lock()()
	folder := id(newParent.EmbeddedInode().StableAttr().Ino)
	moved, replaced := n.inode().entries[name], n.tree.inodes[folder].entries[newName]
	newPath := path.Join(n.tree.inodes[folder].path, newName)
	if errno := n.faults.check(Rename, newPath); errno != 0 {
		return errno
	}
	if flags&unix.RENAME_EXCHANGE == 0 {
		if replaced != 0 && len(n.tree.inodes[replaced].entries) > 0 {
			return syscall.ENOTEMPTY
		}
		replaced = 0
	}
	n.tree.apply(change{edits: []edit{{entry{n.id, name}, replaced}, {entry{folder, newName}, moved}}})
	repath := func(path string, n *inode) { n.path = path }
	n.tree.walk(moved, newPath, repath)
	if replaced != 0 {
		n.tree.walk(replaced, n.pathOf(name), repath)
	}
	return 0
}

func (n *node) Unlink(_ context.Context, name string) syscall.Errno {
	defer n.lock()()
	if errno := n.faults.check(Remove, n.pathOf(name)); errno != 0 {
		return errno
	}
	if len(n.tree.inodes[n.inode().entries[name]].entries) > 0 {
		return syscall.ENOTEMPTY
	}
	n.tree.apply(change{edits: []edit{{entry{n.id, name}, 0}}})
	return 0
}

func (n *node) Rmdir(ctx context.Context, name string) syscall.Errno { return n.Unlink(ctx, name) }

// Open keeps the kernel's page cache out, so that each read and write can fail.
func (n *node) Open(context.Context, uint32) (fs.FileHandle, uint32, syscall.Errno) {
	defer n.lock()()
	if n.inode() == nil {
		return nil, 0, syscall.ENOENT
	}
	if errno := n.faults.check(Open, n.inode().path); errno != 0 {
		return nil, 0, errno
	}
	n.inode().opened++
	return &handle{}, fuse.FOPEN_DIRECT_IO, 0
}

func (n *node) Release(context.Context, fs.FileHandle) syscall.Errno {
	defer n.lock()()
	n.inode().opened--
	return 0
}

func (n *node) Read(_ context.Context, _ fs.FileHandle, into []byte, at int64) (fuse.ReadResult, syscall.Errno) {
	defer n.lock()()
	fault, struck := n.faults.strike(Read, n.inode().path)
	data := n.inode().cached.read(into, at)
	if struck && len(data) > 0 {
		data[len(data)/2] ^= 1
	}
	return fuse.ReadResultData(data), fault.Err
}

func (n *node) Write(_ context.Context, _ fs.FileHandle, data []byte, at int64) (uint32, syscall.Errno) {
	defer n.lock()()
	file := n.inode()
	if fault, struck := n.faults.strike(Write, file.path); struck {
		if !fault.Torn || len(data) < 2 {
			return 0, fault.Err
		}
		data = data[:len(data)/2]
	}
	room := (int64(len(file.cached.list))+max(0, n.size-n.tree.used())/pageSize)*pageSize - at
	if room <= 0 {
		return 0, syscall.ENOSPC
	}
	data = data[:min(int64(len(data)), room)]
	file.write(data, at)
	file.modified = time.Now()
	return uint32(len(data)), 0
}

func (n *node) Fsync(context.Context, fs.FileHandle, uint32) syscall.Errno {
	defer n.lock()()
	file, call := n.inode(), Sync
	if file.isFolder() {
		call = SyncFolder
	}
	if n.recording {
		n.keepMoment("sync " + file.path)
	}
	fault, struck := n.faults.strike(call, file.path)
	switch {
	case struck && fault.Err != 0:
		file.failSync()
	case struck:
	case file.isFolder():
		n.tree.syncFolder(n.id)
	default:
		file.sync()
		file.everSynced = true
	}
	return fault.Err
}
