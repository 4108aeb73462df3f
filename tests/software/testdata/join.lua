return table.concat(redis.call('LRANGE', KEYS[1], 0, -1), ARGV[1])
