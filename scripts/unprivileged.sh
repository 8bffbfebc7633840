#!/usr/bin/env bash
# Runs a command as an ordinary user: as `nobody` if root calls this script, and otherwise as the caller.
#
# usage: scripts/unprivileged.sh COMMAND [ARGUMENTS...]
#
# Root may do what users may not, such as read another thread's files in /proc, so a check that passes for root says
# little. `nobody` must be able to read the current folder. It gets a home of its own, with root's Rust toolchains.
set -euo pipefail
: "${1:?usage: scripts/unprivileged.sh COMMAND [ARGUMENTS...]}"
((EUID == 0)) || exec "$@"

shared=/var/cache/pathcov-unprivileged
as_nobody=(setpriv --reuid=nobody --regid=nogroup --clear-groups)

# Hard links cost no time and no room, but cannot cross file systems.
link_or_copy() {
    cp -al "$1" "$2" 2>/dev/null || { rm -rf "$2" && cp -a "$1" "$2"; }
}

# Root's home is usually closed to others, and the toolchains lie there.
share_toolchains() {
    local rustup_home=${RUSTUP_HOME:-$HOME/.rustup} toolchain copy tool
    mkdir -p "$shared/rustup/toolchains" "$shared/bin"
    for toolchain in "$rustup_home"/toolchains/*; do
        copy=$shared/rustup/toolchains/${toolchain##*/}
        if ! cmp -s {"$toolchain","$copy"}/bin/rustc || ! cmp -s {"$toolchain","$copy"}/lib/rustlib/components; then
            rm -rf "$copy"
            link_or_copy "$(readlink -f "$toolchain")" "$copy"
        fi
    done
    cmp -s "$rustup_home/settings.toml" "$shared/rustup/settings.toml" ||
        install -m 644 "$rustup_home/settings.toml" "$shared/rustup"
    for tool in "$(dirname "$(command -v rustup)")"/{cargo,rust,clippy}*; do
        [[ -e $shared/bin/${tool##*/} && ! $tool -nt $shared/bin/${tool##*/} ]] ||
            cp -a --remove-destination "$tool" "$shared/bin"
    done
    [[ -d $shared/home ]] || install -d -o nobody -g nogroup "$shared/home"
}

mkdir -p "$shared"
(flock 9 && share_toolchains) 9>"$shared/lock"

# A folder that cannot be entered would turn "no such program" into "permission denied".
# shellcheck disable=SC2016 # The inner shell expands these.
path=$("${as_nobody[@]}" /bin/sh -c 'IFS=:; for folder in $1; do [ ! -x "$folder" ] || printf "%s:" "$folder"; done' - "$PATH")

# As cargo's runner, this script inherits variables that name root's toolchain, and the one that names the runner.
for name in CARGO LD_LIBRARY_PATH XDG_CACHE_HOME $(compgen -e | grep '^CARGO_TARGET_.*_RUNNER$'); do
    unset "$name"
done
export HOME=$shared/home USER=nobody LOGNAME=nobody CARGO_HOME=$shared/home/.cargo RUSTUP_HOME=$shared/rustup
export PATH=$shared/bin:${path%:}
exec "${as_nobody[@]}" "$@"
