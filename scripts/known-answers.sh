#!/usr/bin/env bash
# Runs the self-check and the known answers under each compiler. The tool itself is built once, by the default one.
#
# usage: scripts/known-answers.sh COMPILER...
# A COMPILER is a toolchain of rustup, or `rustc-web` for Debian's package, which is unpacked under target/ since
# installing it would displace rustup. That needs Debian's libllvm22.
# `aarch64` is that compiler posing as one for AArch64, whose programs run under QEMU. It also runs the tests of stacks
# and signals. It needs qemu-user-binfmt, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross, and arm64 in apt's lists.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
unset CARGO_TARGET_DIR
: "${1:?usage: scripts/known-answers.sh COMPILER...}"

use_rustc_web() {
    local folder=$PWD/target/rustc-web package tool
    if [[ ! -x $folder/rustdoc ]]; then
        mkdir -p "$folder"
        package=$(apt-cache depends libstd-rust-web-dev | sed -n 's/^ *Depends: \(libstd-rust-web-.*\)/\1/p')
        (cd "$folder" && apt-get -q -o Acquire::Retries=3 download rustc-web libstd-rust-web-dev "$package")
        for package in "$folder"/*.deb; do
            dpkg-deb --extract "$package" "$folder" && rm "$package"
        done
        for tool in rustc rustdoc; do
            printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" "$@"\n' \
                "$(echo "$folder"/usr/lib/*-linux-gnu)" "$folder/usr/bin/$tool" >"$folder/$tool"
            chmod +x "$folder/$tool"
        done
    fi
    export RUSTC=$folder/rustc RUSTDOC=$folder/rustdoc
}

use_aarch64() {
    local folder=$PWD/target/rustc-web
    use_rustc_web
    if [[ ! -d $folder/usr/lib/rustlib/aarch64-unknown-linux-gnu ]]; then
        (cd "$folder" && apt-get -q download libstd-rust-web-dev:arm64 && dpkg-deb --extract ./*.deb . && rm ./*.deb)
    fi
    ln -sf "$PWD/scripts/aarch64-rustc.sh" "$folder/aarch64-rustc"
    ln -sf "$PWD/scripts/aarch64-rustc.sh" "$folder/aarch64-rustdoc"
    export RUSTC=$folder/aarch64-rustc RUSTDOC=$folder/aarch64-rustdoc QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
    # The fixtures' own procedural macros would need a runtime for the real host.
    filters=(known_answers:: stacks:: --skip well_known_macros --skip probes --skip the_report_says)
}

tests=$(cargo test --locked --test cli --no-run --message-format=json-render-diagnostics |
    sed -n 's/.*"executable":"\([^"]*\/cli-[^"]*\)".*/\1/p')
for compiler in "$@"; do
    (
        filters=(known_answers::)
        case $compiler in
            rustc-web) use_rustc_web ;;
            aarch64) use_aarch64 ;;
            *) export RUSTUP_TOOLCHAIN=$compiler ;;
        esac
        findings=$(XDG_CACHE_HOME=$PWD/target/tmp/cache target/debug/cargo-pathcov doctor) || code=$?
        echo "$findings"
        "$tests" "${filters[@]}"
        [[ ! ${code-} && $findings != *WRONG* ]]
    )
done
