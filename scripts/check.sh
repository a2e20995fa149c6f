#!/usr/bin/env bash
# Installs what is missing and runs every check.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/packages.sh shellcheck chromium
cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
cargo clippy --version >/dev/null 2>&1 || rustup component add clippy

cargo fmt --check
shellcheck .ci/run scripts/*.sh slurm/*
# One profile throughout, so that build scripts and macros are built once.
cargo test --release --locked
cargo clippy --release --locked --all-targets -- --deny warnings
RUSTDOCFLAGS="--deny warnings" cargo doc --release --locked --no-deps --lib
scripts/python.sh -m ruff check
scripts/python.sh -m ruff format --check
scripts/python.sh -m mypy
# Building the wheel moves the binary away for a moment, while other tests start it. So they get a copy.
target=$(realpath "${CARGO_TARGET_DIR:-target}")
install -D "$target/release/stdg-hpc" "$target/tested/stdg-hpc"
STDG_HPC=$target/tested/stdg-hpc scripts/python.sh -m pytest --numprocesses 2
