"""Four threads count under redis-py's lock, which is released and extended by Lua scripts."""
import os
import threading

import redis

client = redis.from_url(os.environ["REDIS_URL"])


def count():
    for _ in range(25):
        with client.lock("lock", timeout=60, sleep=0.001) as lock:
            lock.extend(1)
            client.set("counter", int(client.get("counter") or 0) + 1)


threads = [threading.Thread(target=count) for _ in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print("counter", int(client.get("counter")), "lock held", client.lock("lock").locked())
