package repl

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/nudge"
	"redrock/rdb"
	"redrock/server/persist"
)

var errNotKept = errors.New("the file is not wanted")

// incoming is the master's data on its way in.
type incoming struct {
	*link
	ctx    context.Context
	id     string
	offset int64
}

// receive replaces the data by the master's, or fails and changes nothing.
func (l *link) receive(ctx context.Context, s *conf.Settings, id string, offset int64) (err error) {
	n, direct := l.node, s.ReplDisklessLoad == conf.DisklessSwapDB
	l.fullSync = true
	l.syncSize.Store(rdb.UnknownSize)
	l.syncRead.Store(0)
	var file *persist.NewFile
	err = l.ifCurrent(func() {
		l.state, file = linkSyncing, n.files.NewFile(persist.FromMaster)
		empty := !slices.ContainsFunc(l.e.Keyspace.DBs(), func(db *keyspace.DB) bool { return db.Len() > 0 })
		direct = direct || s.ReplDisklessLoad == conf.DisklessOnEmptyDB && empty
		n.endFailover()
	})
	if err != nil {
		return err
	}
	l.e.Log.Info("Full resync from master", zap.String("master", address(l.master)), zap.String("replid", id), zap.Int64("offset", offset))
	payload, size, err := l.openPayload()
	if err != nil {
		return err
	}
	defer func() { l.unloadable = err != nil && !payload.cut }()
	f := incoming{l, ctx, id, offset}
	if !direct {
		return f.throughFile(payload, file, !s.NDS && (!s.RDBDelSyncFiles || len(s.Save) > 0 || s.AppendOnly))
	}
	if err := f.load(payload, size, s.ReplDisklessLoad == conf.DisklessSwapDB); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, payload)
	return err
}

// throughFile receives all of the data before it loads any. The file becomes the
// RDB file only once it has proved good.
func (f incoming) throughFile(payload io.Reader, file *persist.NewFile, keep bool) error {
	loaded := false
	err := file.Fill(func() error {
		size, err := io.CopyBuffer(file, payload, make([]byte, readSize))
		if err != nil {
			return fmt.Errorf("cannot receive the master's data: %w", err)
		}
		in, err := os.Open(file.Path())
		if err != nil {
			return err
		}
		defer in.Close()
		f.startSpool()
		if err := f.load(in, size, false); err != nil {
			return err
		}
		if loaded = true; !keep {
			return errNotKept
		}
		return nil
	})
	if !loaded {
		return err
	}
	if err != nil && !errors.Is(err, errNotKept) {
		f.e.Log.Warn("Cannot keep the master's data as the RDB file", zap.Error(err))
	}
	return nil
}

// startSpool does nothing if it cannot, as the master then keeps the stream.
func (f incoming) startSpool() {
	var dir string
	var limit int64
	f.e.Do(func() { dir, limit = f.e.Config.Dir, f.e.Config.ReplSpillLimit })
	file, err := anonymousFile(dir)
	if err != nil {
		return
	}
	s := newSpool(f.in, file, limit)
	f.stream = s
	f.spooling.Go(func() {
		s.fill()
		<-f.ctx.Done()
		_ = file.Close() // the reader may have done so
	})
	f.e.Do(func() { f.spools = true })
	nudge.Send(f.ackNow)
}

// load lets clients read the old data meanwhile if aside is set and that data is
// an earlier state of the same history.
func (f incoming) load(in io.Reader, size int64, aside bool) (err error) {
	n, e := f.node, f.e
	e.Lock()
	defer e.Unlock()
	for e.Busy != nil && n.link == f.link {
		e.Unlock()
		time.Sleep(firstPause)
		e.Lock()
	}
	if n.link != f.link {
		return context.Canceled
	}
	n.dropReplicas("this server is loading its master's data")
	n.files.CancelSave()
	n.loadsAside = aside && f.id == n.id
	n.files.StartLoading(size, n.loadsAside)
	loaded, err := n.files.Load(cancellable{f.ctx, in}, size, persist.LoadOptions{Mode: persist.Swap, KeepExpired: true})
	n.files.StopLoading()
	if n.loadsAside = false; err != nil {
		return fmt.Errorf("cannot load the master's data: %w", err)
	}
	n.files.CancelSave()
	n.divergence, n.localExpiry = divergence{}, localExpiry{}
	n.mark(loaded.Aux[auxDiverged])
	n.warnOfInheritance()
	db, _ := n.streamDB(loaded.Aux)
	if n.adopt(f.id, f.offset, db); !e.Replica {
		n.abandonHistory() // it was promoted in the last moment of the load
		n.divergence = divergence{}
	}
	for _, hook := range n.AfterFullSync {
		hook()
	}
	e.Log.Info("MASTER <-> REPLICA sync: Finished with success", zap.Int64("keys", loaded.Keys))
	return nil
}

type cancellable struct {
	ctx context.Context
	in  io.Reader
}

func (c cancellable) Read(buf []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.in.Read(buf)
}

// openPayload reads the line that gives the data's size, or the mark at its end.
func (l *link) openPayload() (in *payload, size int64, err error) {
	line, err := l.line()
	if err != nil {
		return nil, 0, err
	}
	if mark, ok := strings.CutPrefix(line, "$EOF:"); ok && len(mark) == idLength {
		return &payload{in: l.in, mark: []byte(mark), read: &l.syncRead}, rdb.UnknownSize, nil
	}
	if size, err = strconv.ParseInt(line[1:], 10, 64); line[0] != '$' || err != nil || size <= 0 {
		return nil, 0, fmt.Errorf("the master has sent %.200q in place of its data", line)
	}
	l.syncSize.Store(size)
	return &payload{in: l.in, left: size, read: &l.syncRead}, size, nil
}

// payload reads the data of a full sync and nothing beyond it. A connection
// that ends early is an error, never the end.
type payload struct {
	in   *bufio.Reader
	mark []byte // that follows the data; nil once it has come, or if left is known
	left int64  // bytes that are known to be data
	read *atomic.Int64
	cut  bool // the connection has failed
}

func (p *payload) Read(buf []byte) (n int, err error) {
	if p.left == 0 && p.mark != nil {
		err = p.lookAhead()
	}
	if err == nil && p.left == 0 {
		return 0, io.EOF
	}
	if err == nil {
		n, err = p.in.Read(buf[:min(int64(len(buf)), p.left)])
	}
	p.left -= int64(n)
	p.read.Add(int64(n))
	p.cut = p.cut || err != nil
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (p *payload) lookAhead() error {
	if _, err := p.in.Peek(len(p.mark)); err != nil {
		return err
	}
	window, err := p.in.Peek(p.in.Buffered())
	switch at := bytes.Index(window, p.mark); {
	case at == 0:
		_, err = p.in.Discard(len(p.mark))
		p.mark = nil
	case at > 0:
		p.left = int64(at)
	default:
		p.left = int64(len(window) - len(p.mark) + 1)
	}
	return err
}
