version: "2"

run:
  build-tags: [bench, vm, slurm, stacks, apptainer, cpython, hardware]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - gocyclo
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    gocyclo:
      min-complexity: 22
    errcheck:
      exclude-functions:
        # Closes that can lose data are checked where they happen.
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (io/fs.File).Close
        - (net.Conn).Close
        - (*os.File).Close
        - (*os.Root).Close
        - golang.org/x/sys/unix.Close
        # Commands check their output stream once, when they end.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # A folder imports itself and the floors below it; docs/architecture.md draws them.
      # Tests may reach further, to build what they need.
      rules:
        host: # floor 1
          files: ["${base-path}/internal/host/**", "!$test"]
          list-mode: lax
          deny: &upwards [{pkg: example.org/reprise, desc: "imports go down the floors, never up or sideways"}]
          allow:
            - example.org/reprise/internal/host
        text: # floor 1
          files: ["${base-path}/internal/text/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/text
        storage: # floor 2
          files: ["${base-path}/internal/storage/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        compare: # floor 2
          files: ["${base-path}/internal/compare/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        repo: # floor 3
          files: ["${base-path}/internal/repo/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/repo
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        mountmap: # floor 3
          files: ["${base-path}/mountmap/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        fusefs: # floor 4
          files: ["${base-path}/internal/fusefs/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        preserve: # floor 4
          files: ["${base-path}/internal/preserve/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        web: # floor 4
          files: ["${base-path}/internal/web/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/web
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        identify: # floor 4
          files: ["${base-path}/internal/identify/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        archive: # floor 5
          files: ["${base-path}/archive/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        sandbox: # floor 6
          files: ["${base-path}/sandbox/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/sandbox
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        fs: # floor 6
          files: ["${base-path}/fs/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/fs
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        exchange: # floor 6
          files: ["${base-path}/internal/exchange/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/exchange
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        emulate: # floor 6
          files: ["${base-path}/internal/emulate/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/emulate
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        service: # floor 7
          files: ["${base-path}/internal/service/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/service
            - example.org/reprise/sandbox
            - example.org/reprise/fs
            - example.org/reprise/internal/exchange
            - example.org/reprise/internal/emulate
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        forecast: # floor 7
          files: ["${base-path}/internal/forecast/**", "!$test"]
          list-mode: lax
          deny: *upwards
          allow:
            - example.org/reprise/internal/forecast
            - example.org/reprise/sandbox
            - example.org/reprise/fs
            - example.org/reprise/internal/exchange
            - example.org/reprise/internal/emulate
            - example.org/reprise/archive
            - example.org/reprise/internal/fusefs
            - example.org/reprise/internal/preserve
            - example.org/reprise/internal/web
            - example.org/reprise/internal/identify
            - example.org/reprise/internal/repo
            - example.org/reprise/mountmap
            - example.org/reprise/internal/compare
            - example.org/reprise/internal/storage
            - example.org/reprise/internal/host
            - example.org/reprise/internal/text
        record:
          files: ["${base-path}/sandbox/internal/record/**", "!$test"]
          deny:
            - pkg: example.org/reprise/sandbox/internal/replay
              desc: what both use belongs in harness
        replay:
          files: ["${base-path}/sandbox/internal/replay/**", "!$test"]
          deny:
            - pkg: example.org/reprise/sandbox/internal/record
              desc: what both use belongs in harness
        harness:
          files: ["${base-path}/sandbox/internal/harness/**", "!$test"]
          deny:
            - {pkg: example.org/reprise/sandbox/internal/record, desc: what both sides use depends on neither}
            - {pkg: example.org/reprise/sandbox/internal/replay, desc: what both sides use depends on neither}
        tracer:
          files: ["${base-path}/sandbox/internal/record/trace/**", "!$test"]
          deny:
            - pkg: example.org/reprise/internal/repo
              desc: the tracer reports accesses and knows nothing of the archive
  exclusions:
    generated: strict

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [example.org/reprise]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
