version: "2"
linters:
  default: standard
  enable: [bidichk, copyloopvar, errorlint, gocritic, misspell, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
    misspell:
      locale: ""
  exclusions:
    rules:
      # A deferred close is of something only read, or already checked.
      - linters: [errcheck]
        source: '^\s*defer .*\.Close\('
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
