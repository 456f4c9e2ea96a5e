# Linux runs every check and test. Many of those need nginx, podman or a POSIX shell, so macOS and
# Windows run the others, and capture the Vite and Next.js examples.
name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

env:
  RUSTUP_TOOLCHAIN: "1.95"
  NEXT_TELEMETRY_DISABLED: "1"

jobs:
  test:
    name: ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, macos-15, windows-2025]
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt

      - name: Every check and test
        if: runner.os == 'Linux'
        run: .ci/run

      - name: Unit tests
        if: runner.os != 'Linux'
        run: cargo test --locked --bin unbake
      - name: The commands, and the adapters' paths
        run: |
          cargo build --locked
          node --test tests/cross/*.test.js
      - name: Build the Vite example once, and configure it
        working-directory: examples/vite
        run: |
          npm ci --ignore-scripts
          ../../target/debug/unbake build -- npm run build
          VITE_ENVIRONMENT=test ../../target/debug/unbake apply dist --out out
          grep -F "Shop (test)" out/index.html
      - name: Build the Next.js example once, and render it for another value
        working-directory: examples/next
        run: |
          npm install --ignore-scripts
          ../../target/debug/unbake build -- npm run build
          NEXT_PUBLIC_ENVIRONMENT=test ../../target/debug/unbake check
