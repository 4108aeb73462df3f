package migrate

import (
	"cmp"
	"errors"
	"strconv"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/server/engine"
)

// A batch is sent whole before its replies are read. Its size bounds the memory
// of a migration, and its count keeps the replies within a socket's buffer.
const (
	batchBytes = 1 << 20
	batchKeys  = 512
)

// A migrant is one key on its way.
type migrant struct {
	place
	payload *rdb.Payload // nil if the key is gone
	ttl     int64        // milliseconds, or 0
	arrived bool         // the target has some version of it
	changed bool         // since the payload was made
}

// A site is where a job runs: under the lock, or beside it.
type site interface {
	// pack sets the payload of the first few keys, and says of how many. The last
	// payload may be streamed, and its value is then held until unpack.
	pack(keys []*migrant) (int, error)
	unpack()
	// settle deletes the keys that the target has taken. It returns those that
	// have changed meanwhile, and must be sent again.
	settle(keys []*migrant) ([]*migrant, error)
}

// job is one MIGRATE. Once it is made, it belongs to the goroutine that runs it.
type job struct {
	options
	restore string // the target's command
	dialer  dialer
	target  *target // nil while there is no connection
	pending []*migrant
}

func (m *mover) newJob(c *engine.Call, o options, keys [][]byte) *job {
	config := m.e.Config
	j := &job{options: o, restore: "RESTORE", dialer: dialer{source: config.BindSourceAddr}}
	if config.ClusterEnabled {
		j.restore = "RESTORE-ASKING"
	}
	if config.TLSCluster {
		j.dialer.secure = m.secure()
	}
	seen := map[string]bool{}
	for _, key := range keys {
		if name := string(key); c.Peek(key).Exists() && !seen[name] {
			seen[name] = true
			j.pending = append(j.pending, &migrant{place: place{c.Client.DB, name}})
		}
	}
	if len(j.pending) > 0 {
		j.target = m.take(o.address)
	}
	return j
}

// run moves the keys. As in Redis, a key that the target refuses does not stop
// the others, and the first refusal is the result.
func (j *job) run(at site) (refusal error) {
	for len(j.pending) > 0 {
		count, err := at.pack(j.pending[:min(len(j.pending), batchKeys)])
		if err != nil {
			return err
		}
		taken, err := j.send(j.pending[:count])
		at.unpack()
		j.pending = j.pending[count:]
		if !j.keep {
			again, err := at.settle(taken)
			if err != nil {
				return err
			}
			j.pending = append(j.pending, again...)
		}
		if refusal = cmp.Or(refusal, err); err != nil && j.target == nil {
			break
		}
	}
	return refusal
}

// send returns the keys that the target has taken. After an error other than
// the refusal of a key, there is no connection.
func (j *job) send(batch []*migrant) (taken []*migrant, err error) {
	var requests []request
	var sent []*migrant
	for _, k := range batch {
		if k.payload != nil || k.arrived {
			requests, sent = append(requests, j.request(k)), append(sent, k)
		}
		k.payload = nil
	}
	reused := j.target != nil
	replies, err := j.exchange(requests)
	if broken, ok := errors.AsType[linkError](err); ok && reused && len(replies) == 0 && !broken.timedOut {
		replies, err = j.exchange(requests) // the target had closed the idle connection
	}
	if len(replies) < len(sent) {
		k := sent[len(replies)]
		err = evict.Blame(err, []byte(k.name), k.db)
	}
	var refusal error
	for i, reply := range replies {
		if refusal = cmp.Or(refusal, reply); reply == nil {
			sent[i].arrived = true
			taken = append(taken, sent[i])
		}
	}
	return taken, cmp.Or(refusal, err)
}

func (j *job) request(k *migrant) request {
	if k.payload == nil {
		// Restoring with an expiry in the past deletes, also in a slot that is being imported.
		empty, _ := rdb.NewPayload(&value.Value{Type: value.TypeString}, nil, false) // only parts can fail
		return newRequest(empty, []string{j.restore, k.name, "1"}, "REPLACE", "ABSTTL")
	}
	words := []string{j.restore, k.name, strconv.FormatInt(k.ttl, 10)}
	if j.replace || k.arrived {
		return newRequest(k.payload, words, "REPLACE")
	}
	return newRequest(k.payload, words)
}

func (j *job) exchange(requests []request) (replies []error, err error) {
	if j.target == nil {
		if j.target, err = j.dialer.dial(j.address, j.timeout); err != nil {
			return nil, err
		}
	}
	if err = j.target.prepare(&j.options); err == nil {
		replies, err = j.target.exchange(requests, j.timeout)
	}
	if err != nil {
		j.target.close()
		j.target = nil
	}
	return replies, err
}

func timeToLive(entry keyspace.Entry, now int64) int64 {
	if entry.Expiry() == keyspace.NoExpiry {
		return 0
	}
	return max(entry.Expiry()-now, 1)
}

// inPlace is the site of a MIGRATE in a transaction or a script, which keeps the
// engine lock throughout.
type inPlace struct{ *engine.Call }

func (c inPlace) pack(keys []*migrant) (count int, err error) {
	for size := int64(0); count < len(keys) && size < batchBytes; count++ {
		k := keys[count]
		name := []byte(k.name)
		v, err := c.Read(name, value.None)
		if err != nil {
			return 0, err
		}
		if k.payload, err = rdb.NewPayload(v, c.Env().Parts, c.Engine.Config.RDBCompression); err != nil {
			return 0, evict.Blame(err, name, k.db)
		}
		k.ttl = timeToLive(c.DB().Find(c.Engine.Keyspace.Key(name)), c.Now())
		if size += k.payload.Len(); k.payload.Streamed() {
			return count + 1, nil
		}
		c.CloseValues()
	}
	return count, nil
}

func (c inPlace) unpack() { c.CloseValues() }

func (c inPlace) settle(keys []*migrant) ([]*migrant, error) {
	for _, k := range keys {
		if name := []byte(k.name); c.Delete(name) {
			c.Propagate(engine.DeleteWord(false), name)
		}
	}
	return nil, nil
}
