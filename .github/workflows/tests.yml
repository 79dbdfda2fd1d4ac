name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CI: "true" # so that a missing gmsh or Chromium fails its tests, and does not skip them

jobs:
  checks:
    name: Linters and tests (Linux, Python 3.11)
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  tests:
    name: Tests (${{ matrix.os }}, Python ${{ matrix.python }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.13" }
          - os: windows-latest
            python: "3.12"
            chromium: C:\Program Files\Google\Chrome\Application\chrome.exe
          - os: macos-latest
            python: "3.12"
            chromium: /Applications/Google Chrome.app/Contents/MacOS/Google Chrome
    env:
      PYTHONUTF8: "1"
      RFEMKIT_CHROMIUM: ${{ matrix.chromium || 'chromium' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python tests/run_tests.py
