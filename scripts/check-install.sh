#!/bin/sh
# Installs cargo-pathcov from its package and from a git URL of this checkout's last commit, and runs each
# on a copy of fixtures/demo, outside the checkout.
#
# usage: scripts/check-install.sh [OPTION of cargo install]...     for example --debug or --offline
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Both installations share their dependencies' builds.
builds=${CARGO_TARGET_DIR:-$checkout/target}
unset CARGO_TARGET_DIR

# usage: check NAME OPTION...
check() {
    name=$1
    shift
    cargo install --locked --root "$scratch/$name" --target-dir "$builds/install" "$@"
    mkdir "$scratch/$name/demo"
    cp -R "$checkout/fixtures/demo/Cargo.toml" "$checkout/fixtures/demo/src" "$scratch/$name/demo"
    (
        cd "$scratch/$name/demo"
        # With an empty cache, the runtime must be built from the sources inside the binary.
        export XDG_CACHE_HOME="$scratch/$name/cache" PATH="$scratch/$name/bin:${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
        cargo pathcov --json >report.json
        grep -q '"status": "full"' report.json
        cargo pathcov completions bash | grep -q triage
    )
    echo "ok: installed from the $name"
}

# The installation below is the proof that the package builds.
cargo package --manifest-path "$checkout/Cargo.toml" --target-dir "$scratch" --locked --allow-dirty --no-verify
mkdir "$scratch/unpacked"
tar -xzmf "$scratch"/package/cargo-pathcov-*.crate -C "$scratch/unpacked" --strip-components 1
check package --path "$scratch/unpacked" "$@"

check repository --git "file://$checkout" --rev "$(git -C "$checkout" rev-parse HEAD)" cargo-pathcov "$@"
