//! The inputs that are not the project's files: the compiler, cargo's configuration and the environment.

use crate::harness::Compiler;
use crate::model::{Digest, InputKind, Inputs};
use std::env;

/// `asked` are the variables that the build read, whether they were set or not.
pub fn add<'a>(
    inputs: &mut Inputs,
    Compiler { tools, version }: &Compiler,
    asked: impl Iterator<Item = &'a String>,
) {
    inputs.add(InputKind::Toolchain, "the compiler", Digest::of(version));
    for (key, value) in tools.settings_that_matter() {
        inputs.add(InputKind::Setting, key, Digest::of(value));
    }
    let flags = env::vars_os()
        .filter_map(|(name, _)| name.into_string().ok())
        .filter(|name| configures_the_build(name));
    for name in asked.filter(|name| !is_set_by_cargo(name)).cloned().chain(flags) {
        let value = env::var_os(&name).map(|value| [b"=", value.as_encoded_bytes()].concat());
        inputs.add(InputKind::Variable, name, Digest::of(value.unwrap_or_default()));
    }
}

/// Whether cargo or the compiler reads the variable, and it may change what is built or how tests start.
fn configures_the_build(name: &str) -> bool {
    let tables = ["BUILD_", "ENCODED_", "HOST_", "PROFILE_", "RESOLVER_", "TARGET_", "UNSTABLE_"];
    let harmless_keys = [
        "BUILD_BUILD_DIR",
        "BUILD_INCREMENTAL",
        "BUILD_JOBS",
        "BUILD_RUSTC_WRAPPER",
        "BUILD_TARGET_DIR",
        "TARGET_DIR",
        "TARGET_TMPDIR",
    ];
    match name.strip_prefix("CARGO_") {
        Some(key) => tables.iter().any(|table| key.starts_with(table)) && !harmless_keys.contains(&key),
        None => ["RUSTFLAGS", "RUSTDOCFLAGS", "RUSTC_BOOTSTRAP", "RUSTC_WORKSPACE_WRAPPER"].contains(&name),
    }
}

/// The build never saw our own value of these, which depends on how we were started. Cargo, rustup or we set them.
fn is_set_by_cargo(name: &str) -> bool {
    let names = [
        "CARGO",
        "CARGO_BIN_NAME",
        "CARGO_CRATE_NAME",
        "CARGO_HOME",
        "CARGO_MAKEFLAGS",
        "CARGO_MANIFEST_DIR",
        "CARGO_MANIFEST_PATH",
        "CARGO_PRIMARY_PACKAGE",
        "CARGO_TARGET_TMPDIR",
        "LD_LIBRARY_PATH",
        "OUT_DIR",
        "RUSTC_WRAPPER",
        "RUSTDOC",
        "RUSTUP_HOME",
        "RUSTUP_TOOLCHAIN",
    ];
    let package_keys = [
        "AUTHORS",
        "DESCRIPTION",
        "HOMEPAGE",
        "LICENSE",
        "NAME",
        "README",
        "REPOSITORY",
        "RUST_VERSION",
        "VERSION",
    ];
    match name.strip_prefix("CARGO_PKG_") {
        Some(key) => package_keys.iter().any(|known| key.starts_with(known)),
        None => names.contains(&name) || name.starts_with("CARGO_BIN_EXE_"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_does_not_make_a_variable_cargos() {
        assert!(["CARGO", "CARGO_PKG_VERSION_MAJOR", "CARGO_BIN_EXE_a"].into_iter().all(is_set_by_cargo));
        assert!(!["CARGO_MINE", "CARGOES", "CARGO_PKG_MINE", "RUSTUP_MINE"].into_iter().any(is_set_by_cargo));
    }

    #[test]
    fn cargos_configuration_counts_in_variables_too() {
        assert!(["CARGO_BUILD_TARGET", "CARGO_TARGET_X_RUNNER"].into_iter().all(configures_the_build));
        assert!(!["CARGO_TARGET_DIR", "CARGO_TERM_COLOR"].into_iter().any(configures_the_build));
    }
}
