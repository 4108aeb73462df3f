package nds

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"redrock/internal/nameset"
	"redrock/internal/part"
	"redrock/rock"
)

// Check runs redrock check-nds. It needs no server, and fails if it finds damage.
func Check(args []string, out io.Writer) error {
	var target string
	if len(args) == 3 && args[0] == "--salvage" && args[1] != "" {
		target, args = args[1], args[2:]
	}
	if len(args) != 1 || args[0] == "--salvage" {
		return errors.New("usage: redrock check-nds [--salvage OUT.rdb] FOLDER")
	}
	store, err := rock.Inspect(args[0])
	if err != nil {
		return err
	}
	defer store.Close()
	c := &checker{remains: remains{store}, out: bufio.NewWriter(out), dbs: map[uint64]*checkedDB{}}
	if target == "" {
		err = c.run()
	} else {
		err = c.runInto(args[0], target)
	}
	if err == nil {
		err = c.conclude(args[0], target)
	}
	return errors.Join(err, c.out.Flush())
}

// checker reads every key of a store's last commit, as a start and a save would.
// It keeps the names of the keys in memory, and one value's skeleton at a time.
type checker struct {
	remains
	out     *bufio.Writer
	salvage *salvager // nil if nothing is written
	root    root
	dbs     map[uint64]*checkedDB // by identity

	damage int // faults other than lost keys
	// pageLost is set from the first page that cannot be read on: it may have held
	// a later item of any key that is found after it.
	pageLost              bool
	whole, lost, doubtful int
}

type checkedDB struct {
	number int
	seen   nameset.Set
}

func (c *checker) say(format string, args ...any) {
	_, _ = fmt.Fprintf(c.out, format+"\n", args...) // Flush reports a failure
}

func (c *checker) damaged(format string, args ...any) {
	c.damage++
	c.say("Damage: "+format, args...)
}

func (c *checker) run() error {
	for _, err := range c.Damage {
		c.damaged("%v", err)
	}
	last, err := parseRoot(c.Root)
	switch {
	case err != nil:
		return err
	case last != nil:
		c.root = *last
	case c.Behind:
		c.damaged("no commit can be read, so the functions are lost")
	default:
		c.say("The store has had no commit.")
	}
	for number, identity := range c.root.Databases {
		c.dbs[identity] = &checkedDB{number: number}
	}
	c.functions()
	return c.journal()
}

func (c *checker) functions() {
	if c.root.Functions.ID == 0 {
		return
	}
	var libraries [][]byte
	record, err := c.read(c.root.Functions)
	if err == nil {
		libraries, err = parseLibraries(record)
	}
	if err != nil {
		c.damaged("the functions are lost: %v", err)
	} else if c.salvage != nil {
		c.salvage.functions(libraries)
	}
}

// journal reads the pages from the newest back. A page names the one before it,
// so after a page that is lost the next has to be searched for.
func (c *checker) journal() error {
	at, left := c.root.Journal, c.root.Pages
	if c.Behind {
		if newest := c.findPage(math.MaxUint64); newest.ID > at.ID {
			at = newest
		}
	}
	// After a search the count of pages may be off, so the chain is followed to its end.
	for at.ID != 0 {
		afterCommit := at.ID > c.root.Journal.ID
		counts := afterCommit || left > 0
		if !counts && !c.pageLost {
			break
		}
		if !afterCommit {
			left--
		}
		data, err := c.read(at)
		switch {
		case err == nil:
			if at, err = c.page(at, data, afterCommit); err != nil {
				return err
			}
		case counts:
			c.pageLost = true
			c.damaged("journal page %d is lost, and with it the names of its keys: %v", at.ID, err)
			at = c.findPage(at.ID)
		default:
			return nil
		}
	}
	return nil
}

// page fails only if the salvage cannot be written.
func (c *checker) page(at part.Locator, data []byte, afterCommit bool) (previous part.Locator, err error) {
	page := readPage(data)
	for r := new(keyRecord); page.next(r); {
		db := c.dbs[r.db]
		if db == nil && afterCommit {
			db = c.guessDatabase(r.db)
		}
		if db == nil {
			continue
		}
		if db.seen.Add(r.name) && r.form != formDeleted {
			if err := c.key(db.number, r); err != nil {
				return previous, err
			}
		}
	}
	if !page.OK() || page.previous.ID >= at.ID {
		c.pageLost = true
		c.damaged("journal page %d cannot be read to its end: %v", at.ID, page.Err())
		return c.findPage(at.ID), nil
	}
	return page.previous, nil
}

// guessDatabase numbers one that only a lost commit knew. A new store gives its
// databases their identities in order, and so does FLUSHALL.
func (c *checker) guessDatabase(identity uint64) *checkedDB {
	const usualDatabases = 16
	var taken []int
	for _, db := range c.dbs {
		taken = append(taken, db.number)
	}
	db := &checkedDB{number: int((identity - 1) % usualDatabases)}
	for next := 0; slices.Contains(taken, db.number); next++ {
		db.number = next
	}
	c.dbs[identity] = db
	c.say("The number of one database is lost. Its keys are listed under %d.", db.number)
	return db
}

func (c *checker) key(db int, r *keyRecord) error {
	if err := r.eachLocator(c.verify, c.read); err != nil {
		c.lost++
		c.say("Lost: key %q of database %d: %v", r.name, db, err)
		return nil
	}
	c.whole++
	if c.pageLost && !c.Behind {
		c.doubtful++
		c.say("May be older than the last commit: key %q of database %d", r.name, db)
	}
	if c.salvage == nil {
		return nil
	}
	return c.salvage.key(db, r)
}

func (c *checker) conclude(folder, target string) error {
	c.say("%d keys are whole, and %d are lost.", c.whole, c.lost)
	switch {
	case c.Behind:
		c.say("The last commit may be missing: any key may be older than the last commit, or may have been deleted since.")
	case c.pageLost:
		c.say("More keys may be lost, with their names. %d may be older than the last commit, or may have been deleted since.", c.doubtful)
	}
	if target != "" {
		c.say("Wrote %d keys to %s.", c.whole, target)
	}
	switch {
	case c.damage+c.lost == 0:
		c.say("The store looks OK")
		return nil
	case target == "":
		return fmt.Errorf("%s is damaged: restore a backup, or run redrock check-nds --salvage OUT.rdb %[1]s", folder)
	default:
		return fmt.Errorf("%s is damaged: to serve what was salvaged, move it away, put %s in the RDB file's place and start", folder, target)
	}
}
