name: CI
on:
  push:
    branches: [main]
  pull_request:
  # A new compiler can break the tool while nothing here changes.
  schedule:
    - cron: "17 4 * * 1"
permissions:
  contents: read
jobs:
  checks:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      # The checkout belongs to the runner's user, and the container runs as root.
      - run: git config --global --add safe.directory '*'
      - run: rustup toolchain install nightly --profile minimal --no-self-update
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: .ci/run

  compilers:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        toolchain: [stable, beta, nightly]
    env:
      TOOLCHAIN: ${{ matrix.toolchain }}
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$TOOLCHAIN" --profile minimal --no-self-update
      - run: scripts/known-answers.sh "$TOOLCHAIN"
      - run: cargo "+$TOOLCHAIN" test --locked --test cli

  systems:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-latest, windows-latest, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install stable --profile minimal --no-self-update
      - run: cargo run --locked -- doctor
      - run: cargo test --locked --test cli

  action:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: ./
        with:
          working-directory: fixtures/demo
          args: --max-complexity 20
