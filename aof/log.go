package aof

import (
	"errors"
	"hash/crc32"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"redrock/internal/diskspace"
	"redrock/internal/resp"
	"redrock/internal/spill"
)

const (
	// maxBacklog is how much may wait for the disk before the log is Lagging.
	maxBacklog = 8 << 20
	// maxInline is the most that Push writes itself.
	maxInline = maxBacklog / 2
	// joinSize is the size up to which waiting batches are joined.
	joinSize = 256 << 10
	// actionWeight counts a waiting change of file as so many bytes.
	actionWeight = 64 << 10
	maxSpares    = 2
	maxSpareSize = 2 << 20
	noDatabase   = -1
)

// ErrClosed is returned for work that the closing of a log has cut short.
var ErrClosed = errors.New("the log is closed")

// SyncMode says when a log is synced, besides at the end of each file.
type SyncMode int

// The modes.
const (
	SyncNever SyncMode = iota
	SyncEachSecond
	SyncAlways
)

// Policy is how a log is written.
type Policy struct {
	Sync SyncMode
	// Inline lets Push write, when that is not likely to wait for the disk.
	Inline bool
	// OpenAhead keeps the next file ready for Rotate.
	OpenAhead bool
	// Delay precedes each write, for tests.
	Delay time.Duration
}

// Status is how far the disk has come.
type Status struct {
	// Done is the latest mark whose commands are written and, under SyncAlways, synced.
	Done int64
	// WriteErr and SyncErr last until a retry succeeds. RotateErr is that of the
	// latest rotation; after one that fails the old file goes on.
	WriteErr, SyncErr, RotateErr error
	// Doubt is the latest failure of a sync. The files may lack what was written
	// before it, so it lasts until a rewrite has replaced them. Done waits for that.
	Doubt error
	// Size covers the files that hold the data, and Closed counts those of them
	// that are neither the base nor the one being written.
	Size   int64
	Closed int
	// Syncing is when the running background sync began, or zero.
	Syncing time.Time
}

// Err is why the log cannot take more, or nil.
func (s *Status) Err() error {
	if s.WriteErr != nil {
		return s.WriteErr
	}
	return s.SyncErr
}

// A batch is whole transactions, followed by an action on the files, if any.
type batch struct {
	data   spill.Spliced
	torn   int64 // bytes of data that a failed write has left in the file
	mark   int64
	action func() error
	done   chan<- error // takes the action's outcome, if set
	weight int64
}

// turn says who is using the files.
type turn int

const (
	nobody turn = iota
	inline      // Push, for a moment
	patient
)

// Log appends commands to the files of a folder. Append, Commit and the other
// methods of "the appender" only fill a queue, so they may be called under a
// lock, and by one goroutine at a time. Any goroutine may call the rest.
type Log struct {
	// These are the appender's.
	staged    spill.Spliced
	db        int
	stamp     int64
	mark      int64
	fileBytes int64

	mu       sync.Mutex
	free     sync.Cond // of the turn
	turn     turn
	queue    []batch
	actions  int // in queue
	spares   [][]byte
	policy   Policy
	status   Status
	unsynced bool
	end      Progress // what a sync of the open file would reach
	closed   bool
	backlog  atomic.Int64
	room     atomic.Int64 // on the disk, as last measured

	files // belong to whoever has the turn
	syncs

	notify     func()
	kick, stop chan struct{}
}

// NewLog returns a log that has no file open and must be closed. Its own goroutines
// call notify when Status may have changed. Except for Resume, the folder must exist.
func NewLog(folder *Folder, notify func()) *Log {
	l := &Log{db: noDatabase, notify: notify, kick: make(chan struct{}, 1), stop: make(chan struct{})}
	l.folder, l.free.L = folder, &l.mu
	l.progress = progressFile{Progress: folder.ReadProgress(), place: folder.Place}
	if l.progress.Failed {
		l.status.Doubt = errEarlierSync
	}
	l.measureRoom()
	go l.keepWriting()
	go l.keepSyncing()
	return l
}

// Append stages a command for a database, or for any if that is negative.
func (l *Log) Append(db int, command []byte) {
	l.selectDB(db)
	if len(command) >= pageSize {
		l.staged.Bytes = appendChecksum(l.staged.Bytes, int64(len(command)), crc32.Checksum(command, castagnoli))
	}
	l.staged.Bytes = append(l.staged.Bytes, command...)
}

// AppendSpliced is Append for a command that has an argument in a file. The log
// holds that file until it has copied it.
func (l *Log) AppendSpliced(db int, command spill.Spliced) {
	l.selectDB(db)
	// If the file cannot be read, the write will say so.
	sum := crc32.New(castagnoli)
	if size, err := command.CopyTo(sum, 0); err == nil {
		l.staged.Bytes = appendChecksum(l.staged.Bytes, size, sum.Sum32())
	}
	l.staged.Append(command)
}

func (l *Log) selectDB(db int) {
	if db >= 0 && db != l.db {
		l.staged.Bytes, l.db = appendSelect(l.staged.Bytes, db), db
	}
}

func appendSelect(dst []byte, db int) []byte {
	var digits [20]byte
	return resp.AppendCommand(dst, []byte("SELECT"), strconv.AppendInt(digits[:0], int64(db), 10))
}

// Stamp stages a note of the time, in Unix seconds, unless the file has it.
func (l *Log) Stamp(now int64) {
	if now > l.stamp {
		l.staged.Bytes, l.stamp = appendStamp(l.staged.Bytes, now), now
	}
}

// Diverge stages a note that from here on the data differs from that of the
// server's master, for a cause of one line. An empty cause takes that back.
func (l *Log) Diverge(cause string) {
	l.staged.Bytes = append(l.staged.Bytes, divergencePrefix+cause+"\r\n"...)
}

func appendStamp(dst []byte, now int64) []byte {
	return append(strconv.AppendInt(append(dst, stampPrefix...), now, 10), "\r\n"...)
}

// FileBytes is the size that the newest file will have. It is the appender's.
func (l *Log) FileBytes() int64 { return l.fileBytes + l.staged.Len() }

// Commit queues what is staged, which must not end inside a transaction.
// Status.Done will reach the mark, which never falls. Push must follow.
func (l *Log) Commit(mark int64) {
	if len(l.staged.Bytes) > 0 || mark != l.mark {
		l.mark = mark
		l.commit(nil)
	}
}

func (l *Log) commit(action func() error) {
	b := batch{mark: l.mark, action: action, weight: int64(len(l.staged.Bytes)) + 1}
	if len(l.staged.Inserts) > 0 {
		b.weight += maxBacklog // writers wait for it, though it takes no memory
	}
	l.fileBytes += l.staged.Len()
	l.mu.Lock()
	defer l.mu.Unlock()
	if action != nil {
		l.actions++
		b.weight += actionWeight
	}
	l.backlog.Add(b.weight)
	if n := len(l.queue); n > 0 && l.queue[n-1].action == nil && int64(len(l.queue[n-1].data.Bytes))+l.staged.Len() <= joinSize {
		last := &l.queue[n-1]
		last.data.Bytes, last.mark, last.action = append(last.data.Bytes, l.staged.Bytes...), b.mark, action
		last.weight += b.weight
		l.staged.Bytes = l.staged.Bytes[:0]
		return
	}
	b.data, l.staged = l.staged, spill.Spliced{}
	l.queue = append(l.queue, b)
	if n := len(l.spares); n > 0 {
		l.staged.Bytes, l.spares[n-1], l.spares = l.spares[n-1], nil, l.spares[:n-1]
	}
}

// switchBy has what is appended from now on go to the file that action opens.
func (l *Log) switchBy(action func() error) {
	l.commit(action)
	l.db, l.stamp, l.fileBytes = noDatabase, 0, 0
}

// Rotate starts a new file. It is the appender's, between transactions.
func (l *Log) Rotate() { l.switchBy(l.rotate) }

// Cut marks the moment of a rewrite's snapshot: what is appended from now on
// will follow the base that is given to Install. In a log with no file open it
// goes to one that counts only from then on. Cut is the appender's.
func (l *Log) Cut() { l.switchBy(l.cut) }

// Backlog is about how many bytes wait for the disk.
func (l *Log) Backlog() int64 { return l.backlog.Load() }

// Lagging reports whether the appender should wait for a call of notify.
func (l *Log) Lagging() bool { return l.Backlog() > maxBacklog }

// Room is about how many more bytes the disk can take before it is down to its
// reserve. The log itself goes on writing there.
func (l *Log) Room() int64 { return l.room.Load() - l.Backlog() }

func (l *Log) measureRoom() { l.room.Store(diskspace.Measure(l.folder.Path("")).Room()) }

// SetPolicy applies to all that is committed afterwards.
func (l *Log) SetPolicy(policy Policy) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.policy = policy
}

// Status returns the present state.
func (l *Log) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}

func (l *Log) update(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}
