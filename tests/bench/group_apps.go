package main

import "redrock/tests/harness"

func init() {
	register(group{name: "apps", about: "a job queue in Lua and a cache of small hashes, all in memory", run: func(r *round) {
		jobQueue(r)
		hashCache(r)
	}})
}

const (
	enqueueScript = `
local id = redis.call('INCR', KEYS[1] .. ':id')
redis.call('HSET', KEYS[1] .. ':' .. id, 'payload', ARGV[1], 'attempts', 0)
redis.call('LPUSH', KEYS[1], id)
return id`
	dequeueScript = `
local id = redis.call('RPOP', KEYS[1])
local job = KEYS[1] .. ':' .. id
redis.call('HINCRBY', job, 'attempts', 1)
redis.call('ZADD', KEYS[1] .. ':active', tonumber(id) + 30000, id)
return redis.call('HGET', job, 'payload')`
)

func jobQueue(r *round) {
	s := r.start()
	jobs := r.scaled(200_000)
	enqueue := []string{"EVALSHA", s.do("SCRIPT", "LOAD", enqueueScript).Text, "1", "jobs"}
	dequeue := []string{"EVALSHA", s.do("SCRIPT", "LOAD", dequeueScript).Text, "1", "jobs"}
	s.speed("enqueue script, pipeline 16", 0, s.drive(items(jobs, enqueue, "", ':'), standardPipeline))
	wire := harness.AppendCommand(nil, dequeue...)
	s.speed("dequeue script, pipeline 16", 0, s.drive(traffic{
		count:   jobs,
		request: func(dst []byte, i int) ([]byte, uint64) { return append(dst, wire...), uint64(i) },
		check:   eachItemOnce(jobs),
	}, standardPipeline))
	must(s.Stop())
}

func hashCache(r *round) {
	s := r.start()
	session := valueType{write: []string{"HSET"}, labelled: true, elements: 8, size: 40, read: []string{"HGETALL"}}
	keys, random := r.scaled(300_000), newRandom()
	s.speed("HSET of 8 fields, pipeline 16", 0, s.drive(traffic{count: keys, request: session.appendWrite, check: replyIs(":8\r\n")}, standardPipeline))
	s.speed("HGETALL of 8 fields, pipeline 16", 0, s.drive(traffic{
		count:   2 * keys,
		request: func(dst []byte, _ int) ([]byte, uint64) { return session.appendRead(dst, random.IntN(keys)) },
		check:   session.hasEveryElement,
	}, standardPipeline))
}
