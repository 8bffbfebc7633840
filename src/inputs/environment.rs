//! Records the inputs that are not files of the project: the compiler, cargo's configuration and environment variables.

use crate::harness::UserCompiler;
use crate::model::{Digest, InputKind, RunInputs};
use std::env;

/// Adds those inputs. `read_variables` are the variables that the build read, whether they were set or not.
pub fn add<'a>(
    inputs: &mut RunInputs,
    compiler: &UserCompiler,
    read_variables: impl Iterator<Item = &'a String>,
) {
    inputs.add(InputKind::Toolchain, "the compiler", Digest::from_bytes(&compiler.version));
    for (key, value) in compiler.tools.settings_that_matter() {
        inputs.add(InputKind::Setting, key, Digest::from_bytes(value));
    }
    for name in read_variables {
        if !is_set_by_cargo(name) {
            add_variable(inputs, name);
        }
    }
    for (name, _) in env::vars_os() {
        if let Some(name) = name.to_str()
            && configures_the_build(name)
        {
            add_variable(inputs, name);
        }
    }
}

fn add_variable(inputs: &mut RunInputs, name: &str) {
    // The `=` tells an empty variable from one that is not set.
    let bytes = match env::var_os(name) {
        Some(value) => [b"=", value.as_encoded_bytes()].concat(),
        None => Vec::new(),
    };
    inputs.add(InputKind::Variable, name, Digest::from_bytes(bytes));
}

/// Whether cargo or the compiler reads the variable, and it may change what is built or how tests start.
fn configures_the_build(name: &str) -> bool {
    const COMPILER_VARIABLES: [&str; 4] =
        ["RUSTFLAGS", "RUSTDOCFLAGS", "RUSTC_BOOTSTRAP", "RUSTC_WORKSPACE_WRAPPER"];
    const CARGO_TABLES: [&str; 7] =
        ["BUILD_", "ENCODED_", "HOST_", "PROFILE_", "RESOLVER_", "TARGET_", "UNSTABLE_"];
    const HARMLESS_CARGO_KEYS: [&str; 7] = [
        "BUILD_BUILD_DIR",
        "BUILD_INCREMENTAL",
        "BUILD_JOBS",
        "BUILD_RUSTC_WRAPPER",
        "BUILD_TARGET_DIR",
        "TARGET_DIR",
        "TARGET_TMPDIR",
    ];
    match name.strip_prefix("CARGO_") {
        Some(key) => {
            CARGO_TABLES.iter().any(|table| key.starts_with(table)) && !HARMLESS_CARGO_KEYS.contains(&key)
        }
        None => COMPILER_VARIABLES.contains(&name),
    }
}

/// Whether cargo, rustup or this tool sets the variable for the build.
///
/// The build never sees the value that such a variable has in our own process. That value only depends on how we
/// were started, so it is not an input.
fn is_set_by_cargo(name: &str) -> bool {
    const NAMES: [&str; 15] = [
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
    const PACKAGE_KEY_PREFIXES: [&str; 9] = [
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
        Some(key) => PACKAGE_KEY_PREFIXES.iter().any(|prefix| key.starts_with(prefix)),
        None => NAMES.contains(&name) || name.starts_with("CARGO_BIN_EXE_"),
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
