name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Linux with the oldest Python, and a small site on the newest.
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          fetch-depth: 0 # the compatibility tests read earlier releases
          persist-credentials: false
      - uses: actions/setup-python@5fda3b95a4ea91299a34e894583c3862153e4b97 # v7.0.0
        with:
          # The last one is the default.
          python-version: |
            3.15
            3.11
          cache: pip
      - run: bash .ci/run

  # Every test, slow ones included, on the other systems and Pythons.
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.15"]
        exclude:
          - { os: ubuntu-latest, python: "3.11" }
        include:
          # The last Numba for an Intel Mac stops at Python 3.13. GitHub has this runner until August 2027.
          - { os: macos-15-intel, python: "3.11" }
          - { os: macos-15-intel, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    env:
      PYTHONUTF8: "1" # for the tests' own files; tests/test_portability.py runs the product without it
      SITEGEN_REQUIRE_BROWSER: "1"
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@5fda3b95a4ea91299a34e894583c3862153e4b97 # v7.0.0
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install
        run: |
          pins=$(bash .ci/pins python)
          python -m pip install ${pins:+"$pins"} --editable ".[test]"
      - run: python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
