name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        stages: [lint readme types manual notebooks, package oldest, newest upgrade, tests]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last one becomes python3. The stage "upgrade" needs it to have a SciPy before 1.18.
          python-version: |
            3.x
            3.11
      - run: bash .ci/run ${{ matrix.stages }}
