name: Test and bundle

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    steps:
      # The fixtures and the format check need their line ends as they are.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt
      - run: rustup default 1.95
      - if: runner.os == 'Linux'
        run: sudo bash .ci/packages
      # A CI of "true" would demand the corpus and every host. With another value, a test that lacks
      # one says that it was skipped.
      - run: CI=partial cargo xtask test
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: soundwake-${{ runner.os }}
          path: target/release-archive/soundwake-*
          if-no-files-found: error
