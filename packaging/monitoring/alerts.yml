# Prometheus alert rules. They expect the scrape job to be named redrock.
groups:
  - name: redrock
    rules:
      - alert: RedRockDown
        expr: up{job="redrock"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."
      - alert: RedRockKeysNearLimit
        expr: redrock_memory_keys_bytes > 0.8 * redrock_memory_limit_bytes
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has little memory left for values. Raise maxrockmem, or expire keys."
      - alert: RedRockProcessNearLimit
        expr: redrock_memory_rss_bytes > 0.95 * (redrock_memory_rss_limit_bytes > 0)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is close to maxrockpsmem, where writes are refused. Lower maxrockmem, or add memory."
      - alert: RedRockMostReadsAreCold
        expr: rate(redrock_key_disk_visits_total[5m]) > 0.5 * (rate(redrock_key_visits_total[5m]) > 10)
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} reads the disk for most keys. Raise maxrockmem, or try an LFU maxmemory-policy."
      - alert: RedRockSlowColdReads
        expr: histogram_quantile(0.99, rate(redrock_cold_read_seconds_bucket[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} waits over 50 ms for one cold read in a hundred. Look at the disk's load."
      - alert: RedRockWritersHeldBack
        expr: rate(redrock_writers_held_seconds_total[5m]) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is written to faster than its disk can take."
      - alert: RedRockDiskWritesFail
        expr: redrock_disk_write_failing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot move values to disk. Free some space; the log has the cause."
      - alert: RedRockDiskReadsFail
        expr: increase(redrock_disk_read_errors_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} could not read a value from disk."
      - alert: RedRockPersistenceFails
        expr: redrock_rdb_last_save_ok == 0 or redrock_aof_last_write_ok == 0 or increase(redrock_nds_flush_failures_total[5m]) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot save its data. The log has the cause."
      - alert: RedRockReplicaLinkDown
        expr: redrock_master_link_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not following its master."
      - alert: RedRockReplicaDiverged
        expr: redrock_replica_diverged == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} could not apply a command of its master, and no failover will promote it. INFO replication has the cause; CLIENT KILL TYPE master starts a full sync."
      - alert: RedRockFullSyncsFail
        expr: redrock_master_sync_failures >= 3
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot load its master's data. INFO replication has the cause; REPLICAOF tries again at once."
      - alert: RedRockClientsNearLimit
        expr: redrock_connected_clients > 0.9 * redrock_max_clients
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is close to maxclients."
