#!/usr/bin/env bash
# Builds the project's tests for Windows, and runs them under Wine. It needs what scripts/under-wine.sh needs.
#
# usage: scripts/test-under-wine.sh [ARGUMENTS_OF_CARGO_TEST...]     for example --test cli faults::
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/wine/setup.sh
source scripts/wine/setup.sh

impossible_tests=(
    # Under Wine a stack overflow hangs, also with plain `cargo test`.
    costs_only_itself each_fault_costs_only_its_test a_stack_overflow each_fault_gets_its_own_list
    # This needs git.
    a_workspace_may_lie_in_a_subfolder
    # These need Rust 1.95.
    files_keep_their_names_under_each_kind_of_remapping under_reshaped_regions
)

# Cargo calls this script again as its runner.
if [[ ${1-} == --run ]]; then
    # These were meant for our own build, and would reach the builds of the tests.
    unset CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS CARGO_TARGET_DIR CARGO_PROFILE_DEV_DEBUG
    # One fixture has `if let` guards, which this compiler takes only as an unstable feature.
    export RUSTC_BOOTSTRAP=1 CARGO_BUILD_RUSTFLAGS='-Zcrate-attr=feature(if_let_guard)'
    export CARGO_BUILD_RUSTDOCFLAGS=$CARGO_BUILD_RUSTFLAGS
    start_wine
    in_wine "${@:2}" "${impossible_tests[@]/#/--skip=}"
    exit
fi

# Nextest needs its one C library only for archives, so that library is left out.
build_nextest() {
    cargo_for_windows install --debug --locked "cargo-nextest@$nextest_version" --root "$wine_home/nextest" \
        --no-default-features --features default-no-update \
        --config "target.$windows_target.zstd.rustc-link-lib=[]" \
        --config "target.$windows_target.rustflags=['-Clink-arg=/force:unresolved']"
    cp "$wine_home/nextest/bin/cargo-nextest.exe" "$wine_home/hosted/Library/bin"
}

nextest_version=0.9.143
set_up_wine
once build_nextest "$nextest_version $(<"$wine_home/unpack_toolchains.done")"
cargo_for_windows test --locked --config "target.$windows_target.runner=['$PWD/scripts/test-under-wine.sh', '--run']" "$@"
