package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"redrock/internal/atomicfile"
	"redrock/internal/nudge"
	"redrock/server/engine"
)

const saveRetryPause = time.Second

// configFile writes nodes.conf on a goroutine of its own, so that no client waits
// for the disk. Versions that come during a write are written as one.
type configFile struct {
	e    *engine.Engine
	path string
	lock *os.File // the file itself is replaced by each write, so it cannot hold one

	latest *configVersion
	taken  bool // by the writer, so latest cannot change any more
	wake   chan struct{}
	stop   chan struct{}
	ended  chan error
}

// configVersion is one state of the file.
type configVersion struct {
	text    []byte
	durable chan struct{} // closed when it is
	// waiters are told, under the engine lock, how the next try has ended.
	waiters []func(error)
}

func openConfigFile(e *engine.Engine, name string) (f *configFile, content []byte, err error) {
	f = &configFile{e: e, taken: true, wake: make(chan struct{}, 1), stop: make(chan struct{}), ended: make(chan error, 1)}
	if f.path, err = filepath.Abs(name); err != nil {
		return nil, nil, err
	}
	if f.lock, err = os.OpenFile(f.path+".lock", os.O_CREATE|os.O_RDWR, 0o644); err != nil {
		return nil, nil, fmt.Errorf("cluster-config-file: %w", err)
	}
	if err := unix.Flock(int(f.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, nil, fmt.Errorf("%s is already used by another node: give each its own cluster-config-file (%w)", f.path, err)
	}
	if content, err = os.ReadFile(f.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("cluster-config-file: %w", err)
	}
	return f, content, nil
}

func (f *configFile) save(text []byte) {
	if f.taken {
		f.latest, f.taken = &configVersion{durable: make(chan struct{})}, false
	}
	f.latest.text = text
	nudge.Send(f.wake)
}

func (f *configFile) saved() bool {
	select {
	case <-f.latest.durable:
		return true
	default:
		return false
	}
}

// afterSave calls done once a file that is not saved is, or a try has failed.
func (f *configFile) afterSave(done func(error)) { f.latest.waiters = append(f.latest.waiters, done) }

// start writes the first version, so that a folder that cannot be written stops the start.
func (f *configFile) start() error {
	if err := f.write(f.latest.text); err != nil {
		return fmt.Errorf("cannot write the cluster config file: %w", err)
	}
	close(f.latest.durable)
	f.taken = true
	go f.run()
	return nil
}

// write needs no lock.
func (f *configFile) write(text []byte) error {
	return atomicfile.Write(f.path, f.path+".tmp", bytes.NewReader(text))
}

func (f *configFile) run() {
	var owed []*configVersion
	var retry <-chan time.Time
	for stopping := false; ; {
		select {
		case <-f.wake:
		case <-retry:
		case <-f.stop:
			stopping = true
		}
		f.e.Do(func() {
			if !f.taken {
				owed, f.taken = append(owed, f.latest), true
			}
		})
		err := f.pay(owed)
		if stopping {
			f.ended <- err
			return
		}
		if retry = nil; err != nil {
			retry = time.After(saveRetryPause)
		} else {
			owed = nil
		}
	}
}

// pay writes the last of some versions, which stands for them all.
func (f *configFile) pay(owed []*configVersion) error {
	if len(owed) == 0 {
		return nil
	}
	err := f.write(owed[len(owed)-1].text)
	if err != nil {
		f.e.Log.Error("Cannot write the cluster config file; until it can, this node is silent on the bus", zap.Error(err))
	}
	f.e.Do(func() {
		for _, v := range owed {
			if err == nil {
				close(v.durable)
			}
			for _, done := range v.waiters {
				done(err)
			}
			v.waiters = nil
		}
	})
	return err
}

// close must be called without the engine lock.
func (f *configFile) close() error {
	close(f.stop)
	return errors.Join(<-f.ended, f.lock.Close())
}
