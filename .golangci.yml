version: "2"

run:
  build-tags: [integration, published]

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - forcetypeassert
    - gochecknoinits
    - gocognit
    - gocritic
    - gosec
    - intrange
    - lll
    - misspell
    - modernize
    - nilerr
    - nilnil
    - noctx
    - nolintlint
    - predeclared
    - revive
    - sloglint
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    lll:
      line-length: 120
      tab-width: 4
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Tests open files and start programs by computed names, and seed their randomness.
      - path: _test\.go$|/[a-z]+test/
        linters: [gosec]
        text: G(115|204|304|404|70[0-9])
      - path: _test\.go$
        linters: [lll]
      # A struct tag, which is how a flag is declared, cannot be split over lines.
      - path: ^cmd/
        linters: [lll]
        source: '`.*(help|embed):"'

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/didresolver/didresolver]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
