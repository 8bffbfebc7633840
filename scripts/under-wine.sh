#!/usr/bin/env bash
# Builds the tool for Windows, and runs `cargo pathcov ARGUMENTS` in a crate under Wine, with its output and exit code.
#
# usage: scripts/under-wine.sh CRATE_DIR [ARGUMENTS...]
#
# It needs Debian 12 on x86-64 with its package lists, Rust, llvm-22 and micromamba, and no rights of root. The first
# call unpacks about 3 GB into the scripts' cache, which PATHCOV_SCRIPT_CACHE moves. Wine takes `/a/b` for `Z:\a\b`.
set -euo pipefail
crate=$(cd "${1:?usage: scripts/under-wine.sh CRATE_DIR [ARGUMENTS...]}" && pwd -P)
shift
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/wine/setup.sh
source scripts/wine/setup.sh

set_up_wine
cargo_for_windows build --quiet --locked >&2

cd "$crate"
# Cargo under Wine has no certificates, so it takes the packages that this cargo has fetched.
[[ ! -e Cargo.toml ]] || cargo fetch --quiet >&2 || true
start_wine
in_wine cargo.exe pathcov "$@"
