version: "2"
run:
  build-tags: [interop, system]
linters:
  default: standard
  enable: [copyloopvar, durationcheck, errorlint, gocyclo, nilerr, revive, unconvert, usestdlibvars, wastedassign]
  settings:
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
