# A master, a replica and three Sentinels on a network of their own. Clients join
# that network, and ask a Sentinel on port 26379 for the master named redrock.
# The addresses are fixed because a stopped container's name no longer resolves,
# and Sentinel stalls while it tries.
version: "2.4"

x-server: &server
  image: ${REDROCK_IMAGE:-redrock}
  mem_limit: 512m
  restart: unless-stopped

x-sentinel: &sentinel
  image: ${REDROCK_IMAGE:-redrock}
  restart: unless-stopped
  depends_on: [master]
  environment: { REDROCK_PORT: "26379" }
  command:
    - sh
    - -c
    - |
      test -e sentinel.conf || cat > sentinel.conf <<END
      sentinel monitor redrock ${REDROCK_NET:-172.29.79}.2 6379 2
      sentinel down-after-milliseconds redrock 5000
      sentinel failover-timeout redrock 15000
      END
      exec redis-sentinel sentinel.conf

services:
  master:
    <<: *server
    volumes: ["master:/data"]
    networks: { default: { ipv4_address: "${REDROCK_NET:-172.29.79}.2" } }
  replica:
    <<: *server
    command: --replicaof ${REDROCK_NET:-172.29.79}.2 6379
    volumes: ["replica:/data"]
    networks: { default: { ipv4_address: "${REDROCK_NET:-172.29.79}.3" } }
  sentinel1: *sentinel
  sentinel2: *sentinel
  sentinel3: *sentinel

volumes:
  master:
  replica:

networks:
  default:
    ipam:
      config:
        - subnet: ${REDROCK_NET:-172.29.79}.0/24
          ip_range: ${REDROCK_NET:-172.29.79}.128/25
