# Builds the binary for each platform, and the npm tarballs. A tag such as v0.1.0 also drafts a
# release with them. Nothing is sent to a package or image registry.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  binary:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          # From glibc 2.34 on, a static binary resolves names with no shared library.
          - { platform: linux-x64, runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { platform: darwin-x64, runner: macos-15-intel, target: x86_64-apple-darwin }
          - { platform: darwin-arm64, runner: macos-15, target: aarch64-apple-darwin }
          - { platform: win32-x64, runner: windows-2025, target: x86_64-pc-windows-msvc }
    env:
      RUSTUP_TOOLCHAIN: "1.95"
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 22
      - name: Check that the tag names this version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./npm/package.json").version')"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target "$TARGET"
      - name: Build, and on Linux check the size and that it is static
        run: scripts/build-binary target/binary --target "$TARGET"
      - name: Build the Vite example once, and configure it
        working-directory: examples/vite
        run: |
          npm ci --ignore-scripts
          ../../target/binary/unbake build -- npm run build
          VITE_ENVIRONMENT=release ../../target/binary/unbake apply dist --out out
          grep -F "Shop (release)" out/index.html
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.platform }}
          path: target/binary/

  package:
    needs: binary
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 22
      - uses: actions/download-artifact@v8
        with:
          path: target/binaries
      - run: scripts/pack-release target/release-files target/binaries
      - uses: actions/upload-artifact@v7
        with:
          name: release
          path: target/release-files/
      - name: Draft the release
        if: github.ref_type == 'tag'
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes target/release-files/*
