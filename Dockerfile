# The server is built on the system that it runs on, so that it finds the same
# RocksDB. GO_IMAGE supplies /usr/local/go and nothing else.
ARG BASE_IMAGE=debian:bookworm-slim
ARG GO_IMAGE=golang:1.26-bookworm

FROM $GO_IMAGE AS go

FROM $BASE_IMAGE AS toolchain
WORKDIR /src
COPY .ci/packages/build.txt .ci/packages/
RUN apt-get update -qq \
 && apt-get install -qq -y --no-install-recommends ca-certificates make $(sed 's/#.*//' .ci/packages/build.txt)
COPY --from=go /usr/local/go /usr/local/go
ENV PATH=/usr/local/go/bin:$PATH

# redis-tools brings redis-cli, and Sentinel under another name.
FROM $BASE_IMAGE AS runtime
RUN groupadd --system --gid 999 redrock \
 && useradd --system --uid 999 --gid redrock --home-dir /data redrock \
 && install -d -o redrock -g redrock /data \
 && apt-get update -qq \
 && apt-get install -qq -y --no-install-recommends '?name(^librocksdb[0-9.]+$)' libzstd1 redis-tools \
 && apt-get clean && rm -rf /var/lib/apt/lists/* \
 && ln -s /usr/bin/redis-check-rdb /usr/local/bin/redis-sentinel

FROM toolchain AS build
ARG VERSION=dev
COPY . .
RUN make build VERSION=$VERSION && strip bin/redrock && go clean -cache -modcache

FROM runtime
COPY --from=build /src/bin/redrock /usr/local/bin/
COPY packaging/docker/docker-entrypoint packaging/docker/docker-healthcheck /usr/local/bin/
COPY packaging/docker/defaults.conf /etc/redrock/
ENV REDROCK_DEFAULTS=/etc/redrock/defaults.conf REDROCK_VOLUME=yes
USER 999:999
VOLUME /data
WORKDIR /data
EXPOSE 6379
HEALTHCHECK --interval=5s --timeout=5s --start-period=10m CMD ["docker-healthcheck"]
ENTRYPOINT ["docker-entrypoint"]
CMD ["redrock"]
