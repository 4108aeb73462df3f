package powercut

import (
	"bytes"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

// cutEverywhere tries the fixed seeds and some random ones at each moment, and
// returns the first cut whose terms are not met.
func (r *run) cutEverywhere(first faultydisk.Seed) error {
	r.server.Kill()
	r.change("the end", func(*terms) {})
	moments := r.disk.Moments()
	r.history = append(r.history, r.terms)
	tried := map[string]bool{}
	once := func(image faultydisk.Image, t terms, check func(faultydisk.Image, terms) error) error {
		key := fmt.Sprint(image.Sum(), t)
		if tried[key] {
			return nil
		}
		tried[key] = true
		return check(image, t)
	}
	// The latest moments come first, since damage that was done before still shows there.
	for moment, label := range slices.Backward(moments) {
		t := r.history[min(moment, len(r.history)-1)]
		for seed := range faultydisk.FirstRandom + randomCuts {
			if seed >= faultydisk.FirstRandom {
				seed += first + faultydisk.Seed(moment)*randomCuts
			}
			image := slices.DeleteFunc(r.disk.Image(moment, seed), isDiary)
			err := once(image, terms{flags: t.flags, durable: t.durable}, r.checkStart)
			if err == nil && t.snapshot > 0 {
				err = once(restored(image), terms{flags: t.flags, durable: t.snapshot}, r.checkSnapshot)
			}
			if t.kept != nil && !slices.ContainsFunc(image, func(file faultydisk.File) bool { return bytes.Equal(file.Data, t.kept) }) {
				err = errors.New("a file that had to be kept is gone")
			}
			if err != nil {
				return fmt.Errorf("a cut with seed %d at %q, which follows %q,\nleaves %v\nand %w", seed, label, moments[max(0, moment-6):moment], image, err)
			}
		}
	}
	r.t.Logf("%d moments, %d starts", len(moments), len(tried))
	return nil
}

// isDiary is true of RocksDB's text logs, which nothing reads. Without them many cuts leave the same.
func isDiary(file faultydisk.File) bool { return strings.HasPrefix(path.Base(file.Path), "LOG") }

// restored is a folder that has only the snapshot, in the store's place.
func restored(image faultydisk.Image) (files faultydisk.Image) {
	for _, file := range image {
		if top, rest, _ := strings.Cut(file.Path, "/"); top == "snapshot" {
			file.Path = path.Join("nds", rest)
			files = append(files, file)
		}
	}
	return files
}

func (r *run) checkSnapshot(image faultydisk.Image, t terms) error {
	if err := r.checkStart(image, t); err != nil {
		return fmt.Errorf("in its snapshot %w", err)
	}
	return nil
}

// checkStart starts a server on an image. It has the port of the first, as the scratch store is named by that.
func (r *run) checkStart(image faultydisk.Image, t terms) (err error) {
	flags := slices.Concat(t.flags, []string{"--port", r.server.PortText()})
	if r.master != nil {
		flags = append(flags, "--replicaof", "127.0.0.1", strconv.Itoa(r.nobody))
	}
	p, err := harness.NewProcess(r.server.Binary, flags...)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			err = fmt.Errorf("%w\n%s", err, p.Log())
		}
		err = errors.Join(err, p.Close())
	}()
	p.Port = r.server.Port
	if err := errors.Join(image.Unpack(p.Dir), p.Start()); err != nil {
		return err
	}
	conn, err := harness.Dial("tcp", p.Addr())
	if err != nil {
		return err
	}
	defer conn.Close()
	replies, err := conn.Pipeline([][]string{{"DEBUG", "DIGEST"}, {"DEBUG", "CHECK-INVARIANTS"}})
	switch {
	case err != nil:
		return err
	case replies[0].IsError() || replies[1].IsError():
		return fmt.Errorf("the data is damaged: %v", replies)
	}
	if err := r.expect(replies[0].Text, t.durable); err != nil || r.master == nil {
		return err
	}
	return r.checkResume(conn)
}

// checkResume shows that the replication offset that was stored is that of the data.
func (r *run) checkResume(conn *harness.Conn) error {
	reply, err := conn.Do("REPLICAOF", "127.0.0.1", r.master.PortText())
	if !harness.Poll(func() bool {
		if err == nil {
			reply, err = conn.Do("DEBUG", "DIGEST")
		}
		return err != nil || reply.Text == r.digests[len(r.digests)-1]
	}) {
		return fmt.Errorf("the replica never comes to equal its master: its digest is %v", reply)
	}
	return err
}
