name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CARGO_TERM_COLOR: always

jobs:
  linux:
    runs-on: ubuntu-latest
    # .ci/run needs root and Debian's packages, and the Slurm test makes a network of its own.
    container:
      image: rust:bookworm
      options: --cap-add=SYS_ADMIN --cap-add=NET_ADMIN
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add rustfmt clippy
      - run: apt-get update && apt-get install -y --no-install-recommends python3-venv
      - run: .ci/run

  install-and-fuzz:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # cargo cannot install from a shallow clone.
          fetch-depth: 0
      - run: source scripts/packages.sh && install_lavapipe
      - run: pipx install maturin
      - run: scripts/check_install.sh
      - run: cargo install --locked cargo-fuzz
      - run: scripts/fuzz.sh 60

  self-test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: cargo build --release --locked
      - run: target/release/lrqo-gpu devices --selftest
        shell: bash
      - run: target/release/lrqo-gpu run --rank 2 --device auto
        shell: bash
