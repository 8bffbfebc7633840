#!/usr/bin/env bash
# Builds this machine's release archive, under the names that cargo-binstall tries by default, and tries the binary
# in it. FOLDER also gets its checksum, and the version's part of the changelog as notes.md.
#
# usage: scripts/release.sh TAG FOLDER     for example v0.1.0 dist
set -euo pipefail
tag=${1:?usage: scripts/release.sh TAG FOLDER}
mkdir -p "${2:?usage: scripts/release.sh TAG FOLDER}"
folder=$(cd "$2" && pwd)
cd "$(dirname "${BASH_SOURCE[0]}")/.."

fail() {
    echo "$1" >&2
    exit 1
}

version=$(cargo pkgid | sed 's/.*[#@]//')
[[ $tag == "v$version" ]] || fail "the tag is $tag, but Cargo.toml has version $version"
notes=$(awk -v version="$version" '/^## / { inside = ($2 == version); next } inside' CHANGELOG.md)
[[ $notes ]] || fail "CHANGELOG.md has no section \"## $version\""

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
name=cargo-pathcov-$(rustc --print host-tuple)-$tag
cargo install --locked --path . --root "$scratch"
mv "$scratch/bin" "$scratch/$name"
cp README.md CHANGELOG.md LICENSE-* "$scratch/$name"

# With an empty cache, so that the runtime is built and the self-check run on this very kind of machine.
XDG_CACHE_HOME=$scratch/cache "$scratch/$name/cargo-pathcov" doctor

# The tar of macOS is BSD's, with other options, and macOS may have no sha256sum.
if [[ $(tar --version) == *GNU* ]]; then
    tar_options=(--owner=0 --group=0 --sort=name)
else
    tar_options=(--uid=0 --gid=0 --no-xattrs)
fi
checksum=(sha256sum)
command -v sha256sum >/dev/null || checksum=(shasum -a 256)
COPYFILE_DISABLE=1 tar -czf "$folder/$name.tgz" -C "$scratch" --numeric-owner "${tar_options[@]}" "$name"
(cd "$folder" && "${checksum[@]}" "$name.tgz" >"$name.tgz.sha256")
echo "$notes" >"$folder/notes.md"
