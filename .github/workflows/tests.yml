# The tests on Linux, macOS and Windows, for whoever hosts this repository on GitHub.
# It has not run yet. Tests that need the public recordings, or Linux's tools, skip with a reason.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    env:
      PYTHONUTF8: "1"
    steps:
      - run: git config --global core.autocrlf false # the stored formats' examples are exact bytes
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends xvfb libgl1 libgl1-mesa-dri \
            libglx-mesa0 libegl1 libglu1-mesa libfontconfig1 fonts-dejavu-core liblo-tools \
            espeak-ng xdotool dbus-daemon
      - run: python -m pip install -e ".[dev]"
      - if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy && lint-imports
      - run: coopbci doctor
      - run: python -m pytest -n 3 --dist worksteal
