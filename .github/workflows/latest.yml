# The tests use locked versions, so without this a user would be the first to try a framework's new
# release. Each night this runs them against the newest releases, audits our dependencies, and
# reports a failure as an issue.
name: Newest releases

on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}

defaults:
  run:
    shell: bash

env:
  RUSTUP_TOOLCHAIN: "1.95"
  NEXT_TELEMETRY_DISABLED: "1"

jobs:
  test:
    name: ${{ matrix.area }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        area: [bundlers, frameworks, next]
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: scripts/test --latest ${{ matrix.area }}
      - name: Keep the logs, and the lock files that reproduce the failure
        if: failure()
        uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.area }}
          path: |
            target/test-logs/
            target/latest-toolchains/

  audit:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - name: Rust crates
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
          cargo install --locked cargo-audit
          cargo audit
      # With development dependencies: the libraries in npm/src/vendor are built from those.
      - name: npm packages
        if: ${{ !cancelled() }}
        run: npm audit --package-lock-only

  report:
    needs: [test, audit]
    # A job that runs out of time counts as cancelled, not as failed.
    if: ${{ !cancelled() && (needs.test.result != 'success' || needs.audit.result != 'success') }}
    runs-on: ubuntu-24.04
    timeout-minutes: 5
    permissions:
      issues: write
    steps:
      - name: Open an issue, or comment on the open one
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          TITLE: The nightly run against the newest releases fails
          BODY: |
            Tests: ${{ needs.test.result }}. Dependency audit: ${{ needs.audit.result }}.

            The end of each test job's log lists the versions that it took:
            ${{ github.server_url }}/${{ github.repository }}/actions/runs/${{ github.run_id }}
        run: |
          number=$(gh issue list --state open --search "\"$TITLE\" in:title" --json number --jq '.[0].number // empty')
          if [[ -n $number ]]; then
            gh issue comment "$number" --body "$BODY"
          else
            gh issue create --title "$TITLE" --body "$BODY"
          fi
