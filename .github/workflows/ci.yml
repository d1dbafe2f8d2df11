# Each job calls .ci/run, so that a failure can be repeated on any machine with the same command.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, to meet new releases of the dependencies

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.steps }} (${{ matrix.os }}, Python ${{ matrix.python }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    # A system on which the tests have never passed reports its failures without blocking a change.
    continue-on-error: ${{ matrix.untried == true }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", steps: lint quick fallback docs install wheels no_metis }
          - { os: ubuntu-latest, python: "3.11", steps: lowest slow }
          - { os: ubuntu-latest, python: "3.13", steps: quick }
          - { os: ubuntu-latest, python: "3.14", steps: quick, untried: true }
          - { os: macos-latest, python: "3.13", steps: quick install, untried: true }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: .ci/run ${{ matrix.steps }}
