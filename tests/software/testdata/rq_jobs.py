"""An RQ worker runs one job that succeeds and one that fails."""
import os

import redis
import rq

queue = rq.Queue(connection=redis.from_url(os.environ["REDIS_URL"]))
job = queue.enqueue("math.factorial", 10)
queue.enqueue("math.sqrt", -1)
rq.Worker([queue], connection=queue.connection).work(burst=True)
job.refresh()
print("result", job.result, "failed", queue.failed_job_registry.count, "waiting", len(queue))
