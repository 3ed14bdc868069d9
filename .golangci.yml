version: "2"
run:
  build-tags: [interop, system]
linters:
  default: standard
  enable: [copyloopvar, durationcheck, errorlint, gocritic, gocyclo, lll, nilerr, revive, unconvert, usestdlibvars, wastedassign]
  exclusions:
    rules:
      - {path: _test\.go, linters: [lll]} # a row of a table reads best on one line
      - {path: internal/importer/, text: ST1005} # its reasons begin with the names of programs
  settings:
    gocritic:
      disable-all: true
      enabled-checks: [ruleguard]
      settings:
        ruleguard: {rules: "${base-path}/.ci/lint/rules.go", failOn: all}
    lll:
      line-length: 120
      tab-width: 4
    gocyclo:
      min-complexity: 20
    errcheck:
      # Printing to a terminal, and closing what was only read or has been flushed.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - os.RemoveAll
        - (io.Closer).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - (*net.conn).Close
        - (*os.File).Close
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
