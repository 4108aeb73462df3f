version: "2"

run:
  build-tags: [invariants]
  allow-serial-runners: true

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - dupl
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - intrange
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign

  exclusions:
    presets: [std-error-handling]

  settings:
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
        - name: dot-imports
        - name: early-return
        - name: error-naming
        - name: error-return
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: use-any
        - name: var-declaration
    staticcheck:
      # Redis's error texts start with capitals and end with full stops.
      checks: [all, -ST1005, -ST1000, -ST1003, -ST1020, -ST1021, -ST1022]

    # Import directions. Each rule denies all of our own packages but those it
    # allows. A package's tests may import what they like.
    depguard:
      rules:
        storage:
          list-mode: lax
          # Not under base-path: Go's cache may give cgo files the path of another checkout.
          files: ["!**/rock/*.go"]
          deny:
            - { pkg: github.com/linxGnu/grocksdb, desc: RocksDB stays in rock }
            - { pkg: C$, desc: cgo stays in rock }
        rock:
          list-mode: lax
          files: ["${base-path}/rock/**", "!$test"]
          allow: [redrock/internal/atomicfile, redrock/internal/batchio, redrock/internal/prefetch]
          deny: &ours
            - { pkg: redrock/, desc: "imports point down: see docs/architecture.md" }
        conf:
          list-mode: lax
          files: ["${base-path}/conf/**", "!$test"]
          allow: [redrock/internal/atomicfile, redrock/internal/quote]
          deny: *ours
        internal:
          list-mode: lax
          files: ["${base-path}/internal/**", "!$test"]
          allow: [redrock/internal/]
          deny: *ours
        below-value:
          list-mode: lax
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{value,digest,keyspace,resp}/**"
            - "!$test"
          deny:
            - { pkg: redrock/internal/value$, desc: the arena and the leaves sit below value }
        below-tree:
          list-mode: lax
          files: ["${base-path}/internal/part/**", "!$test"]
          deny:
            - { pkg: redrock/internal/tree, desc: "the order is part, tree, value" }
        below-keyspace:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/{keyspace,resp}/**", "!$test"]
          deny:
            - { pkg: redrock/internal/keyspace, desc: "the order is arena, value, keyspace, resp" }
        below-resp:
          list-mode: lax
          files: ["${base-path}/internal/**", "${base-path}/rdb/**", "!$test"]
          deny:
            - { pkg: redrock/internal/resp, desc: data types and their storage know no protocol }
        rdb:
          list-mode: lax
          files: ["${base-path}/rdb/**", "!$test"]
          allow: [redrock/internal/]
          deny: *ours
        evict:
          list-mode: lax
          files: ["${base-path}/evict/**", "!$test"]
          allow: [redrock/internal/, redrock/rdb, redrock/rock]
          deny: *ours
        aof:
          list-mode: lax
          files: ["${base-path}/aof/**", "!$test"]
          allow: [redrock/internal/, redrock/rdb]
          deny: *ours
        product:
          list-mode: lax
          files: ["!${base-path}/tests/**", "!$test"]
          deny:
            - { pkg: redrock/tests/, desc: the product does not import its tests }
        tests:
          list-mode: lax
          files: ["${base-path}/tests/**"]
          allow: [redrock/tests/]
          deny:
            - { pkg: redrock/, desc: "these tests are clients: they drive the binary" }
