#!/usr/bin/env bash
# Builds the tool for AArch64 Linux, and runs `cargo pathcov ARGUMENTS` in a crate under QEMU, with its output and exit
# code. The tool, its shims and the tests are emulated. Cargo and the compiler are this machine's, and pose as AArch64's.
#
# usage: scripts/under-qemu.sh CRATE_DIR [ARGUMENTS...]
#
# It needs Debian 12 on x86-64 with libllvm22, and Linux 6.7 or later with user namespaces, in one of which it registers
# QEMU. It installs nothing: packages are unpacked into the scripts' cache, which PATHCOV_SCRIPT_CACHE moves.
# A crate with procedural macros of its own cannot be measured, since those would need a runtime for the real host.
set -euo pipefail
crate=$(cd "${1:?usage: scripts/under-qemu.sh CRATE_DIR [ARGUMENTS...]}" && pwd -P)
shift
cd "$(dirname "${BASH_SOURCE[0]}")/.."

target=aarch64-unknown-linux-gnu
home=${PATHCOV_SCRIPT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/cargo-pathcov-scripts}/qemu
root=$home/root

unpack_packages() (
    rm -rf "$home"
    mkdir -p "$home"/{bin,debs/partial,lists/partial} "$root"
    cd "$home/debs"
    # These lists are our own, so that the machine need not know of arm64.
    options=(-q -o Acquire::Retries=3 -o Debug::NoLocking=1 -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=
        -o "Dir::Cache::archives=$PWD" -o "Dir::State::lists=$home/lists" -o "APT::Architectures=amd64,arm64")
    apt-get "${options[@]}" update
    apt-get "${options[@]}" install -y --download-only --reinstall --no-install-recommends \
        qemu-user-static gcc-aarch64-linux-gnu libc6-dev-arm64-cross
    std=$(apt-cache "${options[@]}" depends libstd-rust-web-dev | sed -n 's/^ *Depends: \(libstd-rust-web-.*\)/\1/p')
    apt-get "${options[@]}" download rustc-web libstd-rust-web-dev libstd-rust-web-dev:arm64 "$std"
    for package in ./*.deb; do
        dpkg-deb --extract "$package" "$root"
    done
    rm -rf "$home"/{debs,lists}
    touch "$home/unpacked"
)

# usage: wrap TOOL [ARGUMENT]
wrap() {
    printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" %s "$@"\n' \
        "$root/usr/lib/x86_64-linux-gnu" "$root/usr/bin/$1" "${2-}" >"$home/bin/$1"
    chmod +x "$home/bin/$1"
}

[[ -e $home/unpacked ]] || unpack_packages >&2
wrap rustc
wrap rustdoc
wrap aarch64-linux-gnu-ar
wrap aarch64-linux-gnu-gcc "--sysroot='$root'"
cp scripts/aarch64-rustc.sh "$home/bin/aarch64-rustc"
cp scripts/aarch64-rustc.sh "$home/bin/aarch64-rustdoc"

RUSTC=$home/bin/rustc CARGO_PROFILE_DEV_DEBUG=0 \
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=$home/bin/aarch64-linux-gnu-gcc \
    CC_aarch64_unknown_linux_gnu=$home/bin/aarch64-linux-gnu-gcc \
    AR_aarch64_unknown_linux_gnu=$home/bin/aarch64-linux-gnu-ar \
    cargo build --quiet --locked --target "$target" --target-dir "$home/target" >&2

export RUSTC=$home/bin/aarch64-rustc RUSTDOC=$home/bin/aarch64-rustdoc QEMU_LD_PREFIX=$root/usr/aarch64-linux-gnu
export PATH=$PATH:$home/bin
# The rule matches the header of an ELF program for AArch64. With `P`, a shim keeps the name that gives it its role.
magic='\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\x00\xb7\x00'
mask='\xff\xff\xff\xff\xff\xff\xff\x00\xff\xff\xff\xff\xff\xff\xff\xff\xfe\xff\xff\xff'
cd "$crate"
# shellcheck disable=SC2016 # The inner shell expands them.
exec unshare --map-root-user --mount bash -ec '
    mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
    printf %s "$0" >/proc/sys/fs/binfmt_misc/register
    exec "$@"' ":aarch64:M::$magic:$mask:$root/usr/bin/qemu-aarch64-static:P" \
    "$home/target/$target/debug/cargo-pathcov" pathcov "$@"
