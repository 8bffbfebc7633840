#!/usr/bin/env bash
# Links a traced test program for aarch64-apple-darwin, has the tool's readers read it, and links the tool and its tests.
# Nothing is run, since that takes a Mac.
#
# usage: scripts/link-for-macos.sh
#
# It needs Linux on x86-64 and micromamba, and unpacks a compiler into the scripts' cache, which PATHCOV_SCRIPT_CACHE
# moves. No SDK of Apple's is used: the system's libraries are empty stubs, so every function of theirs stays undefined.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

target=aarch64-apple-darwin
# The oldest compiler that can build the tool, and for which conda-forge has this target.
version=1.96.0
home=${PATHCOV_SCRIPT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/cargo-pathcov-scripts}/macos-$version

if [[ ! -e $home/unpacked ]]; then
    rm -rf "$home"
    MAMBA_ROOT_PREFIX=$home/mamba CONDA_PKGS_DIRS=$home/mamba/pkgs \
        micromamba create -q -y --no-deps --override-channels -c conda-forge -p "$home/rust" \
        "rust=$version" "rust-std-x86_64-unknown-linux-gnu=$version" "rust-std-$target=$version"
    rm -rf "$home/mamba"
    touch "$home/unpacked"
fi

mkdir -p "$home/sdk/usr/lib"
for library in System c m iconv; do
    printf -- '--- !tapi-tbd\ntbd-version: 4\ntargets: [ arm64-macos ]\ninstall-name: lib%s.dylib\n...\n' "$library" \
        >"$home/sdk/usr/lib/lib$library.tbd"
done
export SDKROOT=$home/sdk
link_flags="-Clinker=rust-lld -Clink-arg=-undefined -Clink-arg=dynamic_lookup"

printf '#!/bin/sh\nexec "%s" --target=%s %s "$@"\n' "$home/rust/bin/rustc" "$target" "$link_flags" >"$home/rustc"
chmod +x "$home/rustc"
PATHCOV_MACOS_RUSTC=$home/rustc cargo test --locked --bin cargo-pathcov -- --ignored for_macos

RUSTC=$home/rust/bin/rustc CARGO_TARGET_AARCH64_APPLE_DARWIN_RUSTFLAGS=$link_flags CARGO_PROFILE_DEV_DEBUG=0 \
    cargo build --locked --all-targets --target "$target" --target-dir "$home/target"
echo "linked $home/target/$target/debug/cargo-pathcov"
