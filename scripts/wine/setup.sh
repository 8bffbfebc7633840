# shellcheck shell=bash
# Sourced by scripts/under-wine.sh. Unpacks Wine and the Windows toolchains into the scripts' cache, and installs nothing.
#
# No SDK of Microsoft's is used: the import libraries are made from the exports of Wine's own DLLs, and the C startup
# code is in this folder.

wine_sources=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
wine_home=${PATHCOV_SCRIPT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/cargo-pathcov-scripts}/wine
mkdir -p "$wine_home"
wine_home=$(cd "$wine_home" && pwd -P)

windows_target=x86_64-pc-windows-msvc
# The newest compiler that conda-forge has for a Windows host.
hosted_version=1.93.1

export WINEPREFIX=$wine_home/prefix WINEDEBUG=${WINEDEBUG:--all}
export WINELOADER=$wine_home/root/usr/lib/wine/wine64 WINESERVER=$wine_home/root/usr/lib/wine/wineserver64
export WINEDLLPATH=$wine_home/root/usr/lib/x86_64-linux-gnu/wine
# These are the libraries that Wine needs and this machine lacks.
export LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$wine_home/root/usr/lib/x86_64-linux-gnu
# With explorer.exe on, cargo hangs for good after its first link.
export WINEDLLOVERRIDES='mscoree,mshtml,explorer.exe,winemenubuilder.exe,winedbg.exe='

# The name of an absolute path inside Wine.
windows_path() {
    printf 'Z:%s\n' "${1//\//\\}"
}

rust_lld() {
    echo "$(rustc --print sysroot)/lib/rustlib/$(rustc --print host-tuple)/bin/rust-lld"
}

unpack_wine() {
    local debs=$wine_home/debs root=$wine_home/root package zlib
    rm -rf "$debs" "$root"
    mkdir -p "$debs/partial" "$root"
    # Wine itself is fetched even if it is installed. Of what it depends on, only the missing packages are.
    apt-get install -qq -y --download-only --reinstall --no-install-recommends -o Acquire::Retries=3 \
        -o Dir::Cache::archives="$debs" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o Debug::NoLocking=1 \
        wine wine64 libwine libz-mingw-w64
    for package in "$debs"/*.deb; do
        dpkg -x "$package" "$root"
    done
    rm -rf "$debs"
    # Debian's installation would do these two.
    # shellcheck disable=SC2016 # The edited script expands it.
    sed -i -E 's#^(wineserver(32|64))=.*/#\1=$(dirname "$0")/#' "$root/usr/lib/wine/wineserver"
    zlib=$root/usr/x86_64-w64-mingw32/lib/zlib1.dll
    { head -c 64 "$zlib" && printf 'Wine builtin DLL' && head -c 16 /dev/zero && tail -c +97 "$zlib"; } \
        >"$WINEDLLPATH/x86_64-windows/zlib1.dll"
}

make_wine_prefix() {
    rm -rf "$WINEPREFIX"
    "$WINELOADER" wineboot -i
    "$WINELOADER" winecfg -v win10
    "$WINESERVER" --wait
}

unpack_toolchains() {
    local packages=$wine_home/mamba version
    version=$(rustc -V | cut -d' ' -f2)
    local create=(env MAMBA_ROOT_PREFIX="$packages" CONDA_PKGS_DIRS="$packages/pkgs"
        micromamba create -q -y --no-deps --override-channels -c conda-forge)
    rm -rf "$wine_home"/{cross,hosted}
    "${create[@]}" -p "$wine_home/cross" "rust-std-$windows_target=$version=unix_*"
    "${create[@]}" -p "$wine_home/hosted" --platform win-64 "rust=$hosted_version" \
        "rust-std-$windows_target=$hosted_version=h17fc481_0"
    rm -rf "$packages" "$wine_home/hosted/Library/share/doc"
}

# usage: make_import_library DLL [PATTERN_OF_NAMES_TO_LEAVE_OUT]
make_import_library() {
    {
        printf 'LIBRARY %s.dll\nEXPORTS\n' "$1"
        llvm-readobj-22 --coff-exports "$WINEDLLPATH/x86_64-windows/$1.dll" |
            awk '$1 == "Name:" && $2 != "" && $2 !~ /^[?]/ { print $2 }' | grep -vxE "${2-}"
    } >"$1.def"
    llvm-dlltool-22 -m i386:x86-64 -d "$1.def" -l "$1.lib"
}

make_link_libraries() {
    local name rustc_lld
    rustc_lld=$(rust_lld)
    mkdir -p "$wine_home/lib"
    for name in crt start prng; do
        rustc --edition 2024 --target "$windows_target" --sysroot "$wine_home/cross" --crate-type lib -O -Cpanic=abort \
            --emit obj -o "$wine_home/lib/$name.obj" "$wine_sources/$name.rs"
    done
    cd "$wine_home/lib" || return
    for name in kernel32 userenv ws2_32 dbghelp advapi32 bcrypt shell32 ole32 user32 iphlpapi; do
        make_import_library "$name" '__chkstk|__C_specific_handler'
    done
    make_import_library ntdll '[a-z_].*'
    make_import_library ucrtbase atexit
    llvm-lib-22 /out:msvcrt.lib crt.obj start.obj ucrtbase.lib
    # The linker wants these, but no program here calls into them.
    for name in oldnames legacy_stdio_definitions uuid libcmt cfgmgr32 gdi32 msimg32 opengl32 synchronization winspool; do
        printf '!<arch>\n' >"$name.lib"
    done
    "$rustc_lld" -flavor link /dll /noentry /export:ProcessPrng /out:bcryptprimitives.dll prng.obj advapi32.lib
    cp bcryptprimitives.dll "$WINEPREFIX/drive_c/windows/system32/"
}

# usage: once STEP [WHAT_IT_DEPENDS_ON]
# Runs the step unless it has succeeded before with the same dependency.
once() {
    local stamp=$wine_home/$1.done
    [[ -e $stamp && $(<"$stamp") == "${2-}" ]] && return
    echo "under-wine: ${1//_/ }" >&2
    # Wine's server outlives the step, and must not keep the lock.
    ("$1" </dev/null >&2 9>&-)
    echo "${2-}" >"$stamp"
}

set_up_wine() {
    {
        flock 9
        once unpack_wine
        once make_wine_prefix
        once unpack_toolchains "$(rustc -V) $hosted_version"
        once make_link_libraries "$(rustc -V) $(cat "$wine_sources"/* | cksum)"
    } 9>"$wine_home/lock"
}

# usage: cargo_for_windows SUBCOMMAND [ARGUMENTS...]
# Runs this machine's cargo so that it builds for Windows, without debug information.
cargo_for_windows() {
    local table=CARGO_TARGET_X86_64_PC_WINDOWS_MSVC
    env -u RUSTFLAGS -u CARGO_ENCODED_RUSTFLAGS CARGO_PROFILE_DEV_DEBUG=0 CARGO_TARGET_DIR="$wine_home/target" \
        "${table}_LINKER=$(rust_lld)" "${table}_RUSTFLAGS=--sysroot $wine_home/cross -Lnative=$wine_home/lib" \
        cargo "$1" --target "$windows_target" "${@:2}"
}

# Wine's services outlive the program that starts them, and would keep that program's output open.
start_wine() {
    "$WINESERVER" --persistent=30 </dev/null &>/dev/null || true
    "$WINELOADER" cmd /c exit </dev/null &>/dev/null
}

# usage: in_wine PROGRAM [ARGUMENTS...]
# Runs a Windows program, with the tool and the Windows-hosted toolchain on its PATH.
in_wine() {
    env -u RUSTUP_HOME -u RUSTUP_TOOLCHAIN -u CARGO -u RUSTC -u RUSTDOC -u XDG_CACHE_HOME CARGO_NET_OFFLINE=true \
        WINEPATH="$(windows_path "$wine_home/target/$windows_target/debug");$(windows_path "$wine_home/hosted/Library/bin")" \
        LIB="$(windows_path "$wine_home/lib")" CARGO_HOME="$(windows_path "${CARGO_HOME:-$HOME/.cargo}")" \
        CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_LINKER=rust-lld "$WINELOADER" "$@"
}
