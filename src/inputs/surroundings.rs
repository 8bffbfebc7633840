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
    let flags =
        env::vars_os().filter_map(|(name, _)| name.into_string().ok()).filter(|name| holds_flags(name));
    for name in asked.filter(|name| !is_set_by_cargo(name)).cloned().chain(flags) {
        let value = env::var_os(&name).map(|value| [b"=", value.as_encoded_bytes()].concat());
        inputs.add(InputKind::Variable, name, Digest::of(value.unwrap_or_default()));
    }
}

fn holds_flags(name: &str) -> bool {
    let is_cargos = name.starts_with("CARGO_") || name.starts_with("RUST");
    is_cargos && (name.ends_with("RUSTFLAGS") || name.ends_with("RUSTDOCFLAGS"))
        || name.starts_with("CARGO_PROFILE_")
}

/// The build never saw our own value of these, which depends on how we were started.
fn is_set_by_cargo(name: &str) -> bool {
    let names = ["OUT_DIR", "PATH", "LD_LIBRARY_PATH", "RUSTC_WRAPPER", "RUSTDOC"];
    name.starts_with("CARGO") || name.starts_with("RUSTUP_") || names.contains(&name)
}
