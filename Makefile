# make          build bin/redrock
# make run      build and start it, with its data in ./data
# make test     run the tests
# make race     run the engine, tiering, NDS and replication tests under the race detector
# make lint     check formatting and run the linters
# make bench    measure speed and memory beside Redis
# make pgo      renew the profile that guides the compiler
# make soak     run the long tests and the fuzz targets, for over 20 minutes
#
# make install      install under PREFIX (/usr/local), below DESTDIR if that is set
# make deb          build a Debian package in ./dist
# make docker       build the image IMAGE (redrock)
# make docker-test  build it without a registry; try it, the package and make install in containers
#
# ARGS goes to the server, to go test or to the benchmark:
#   make run ARGS='--maxrockmem 128mb'
#   make bench ARGS='-only hot -rounds 5'

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PREFIX ?= /usr/local
IMAGE ?= redrock
LINT_VERSION := 2.15.0

# Starts a recipe line whose go commands need the grocksdb for this RocksDB.
# They all use -trimpath, so that they share what they compile.
MATCHED = modfile=$$(.ci/match-grocksdb) && export GOFLAGS="$$(go env GOFLAGS) -trimpath $$modfile" CGO_ENABLED=1 &&

.PHONY: build run test race lint bench pgo soak install deb docker docker-test clean build-packages test-packages
.NOTPARALLEL:

build: build-packages
	@echo "Building bin/redrock $(VERSION)"
	@$(MATCHED) go build -ldflags '-X main.version=$(VERSION)' -o bin/redrock ./cmd/redrock

run: build
	@command -v redis-cli >/dev/null || .ci/install-packages redis || echo "Starting without redis-cli."
	@mkdir -p data
	exec bin/redrock --dir data $(ARGS)

test: test-packages
	@$(MATCHED) go test -pgo off -timeout 14m ./... $(ARGS)

# The tests that are left out have one client each, and are slow for the sake of a
# memory bound that is not checked under the detector.
RACE_TESTS := $(addprefix ./tests/,tiering nds replication server clients scripts chaos)
RACE_SKIP := WithinTheBound|ThanMemoryHolds|HoldsOnlyWhatItPlanned|GoSourceTree

race: test-packages
	@$(MATCHED) REDROCK_RACE=1 REDROCK_CHAOS=20s go test -pgo off -timeout 14m -skip '$(RACE_SKIP)' $(RACE_TESTS) $(ARGS)
	@$(MATCHED) go test -pgo off -race -tags invariants ./evict ./server/repl $(ARGS)

soak: test-packages
	@.ci/install-packages soak
	@$(MATCHED) tests/soak/run $(ARGS)

bench: build
	@.ci/install-packages redis
	@REDROCK_BIN=bin/redrock go run ./tests/bench $(ARGS)

pgo: build-packages
	@.ci/install-packages redis
	@rm -rf bin/profiles && mkdir -p bin/profiles
	@$(MATCHED) go build -pgo off -tags profile -o bin/profiles/redrock ./cmd/redrock
	@REDROCK_BIN=bin/profiles/redrock REDROCK_PROFILES='$(CURDIR)/bin/profiles' go run ./tests/bench -only hot,cold,queue,apps,types,collections -rounds 1 -scale 0.7
	cd bin/profiles && go tool pprof -proto -symbolize none redrock *.pprof > merged && mv merged ../../cmd/redrock/default.pgo

lint: build-packages
	@PATH="$(CURDIR)/bin:$$PATH"; \
	golangci-lint version --short 2>/dev/null | grep -qxF $(LINT_VERSION) || { \
		echo "Installing golangci-lint $(LINT_VERSION) into bin"; \
		GOBIN="$(CURDIR)/bin" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINT_VERSION); \
	} && hash -r && $(MATCHED) golangci-lint run $(ARGS)

# Under sudo, Go is often not on the PATH; what make has built is installed then.
install:
	@if command -v go >/dev/null || ! test -x bin/redrock; then $(MAKE) --no-print-directory build; fi
	install -D -m 755 -t '$(DESTDIR)$(PREFIX)/bin' bin/redrock
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/man/man1' packaging/redrock.1
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/redrock' conf/redrock.conf packaging/monitoring/*
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/doc/redrock' docs/*.md docs/*.svg

deb:
	@.ci/install-packages deb
	@packaging/debian/build '$(VERSION)'

docker:
	docker build --tag '$(IMAGE)' --build-arg VERSION='$(VERSION)' $(ARGS) .

docker-test:
	packaging/docker/build-without-registry '$(IMAGE)' '$(VERSION)'
	REDROCK_IMAGE='$(IMAGE)' go test -count 1 -tags docker -timeout 1h -run Docker ./tests/ops $(ARGS)

clean:
	rm -rf bin dist

build-packages:
	@go list -m >/dev/null || { echo "Go is missing or too old: install it from https://go.dev/dl/" >&2; exit 1; }
	@.ci/install-packages build

test-packages: build-packages
	@.ci/install-packages redis test || { test "$$CI" != true && echo "Tests that need them will be skipped."; }
