//! Checks the runtime against the operating system: threads, child processes, exit statuses and growing traces.
//!
//! The project's own tests cannot run on every system that the tool is built for. So wherever the runtime is not that
//! of Linux, this check runs before the first measurement.

use super::answers::parse_answers;
use super::measurement::{cached, measure_source};
use crate::harness::{Interrupted, SampleBuildOptions, Toolchain};
use crate::model::Run;
use crate::runtime::{ARGUMENTS_FILE, ROLL_CALL_FILE, TRACE_DIR_VARIABLE, TracingMode};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::env::consts::{ARCH, OS};
use std::path::PathBuf;
use xxhash_rust::xxh3::xxh3_64;

const PROGRAM: &str = include_str!("system_program.rs");

/// Something that the runtime cannot do on this system. It makes no rank too high.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum SystemLimit {
    UntracedChildren,
    UnknownPanicPlaces,
}

impl SystemLimit {
    /// Returns the limit that a wrong answer for this function shows, or `None` if no number could be trusted.
    fn shown_by(function_name: &str) -> Option<SystemLimit> {
        match function_name {
            "in_child_without_variable_2_2" => Some(SystemLimit::UntracedChildren),
            "at_panic_2_2" => Some(SystemLimit::UnknownPanicPlaces),
            _ => None,
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            SystemLimit::UntracedChildren => {
                "a process that a test starts with a cleared environment is not traced"
            }
            SystemLimit::UnknownPanicPlaces => "the place of a panic is not found",
        }
    }
}

pub fn is_system_checked() -> bool {
    TracingMode::current() != TracingMode::Linux
}

/// Runs the check, unless its result is cached or this system needs none. Fails if no number could be trusted.
pub fn find_system_limits(toolchain: &Toolchain) -> Result<Vec<SystemLimit>> {
    if !is_system_checked() {
        return Ok(Vec::new());
    }
    let checked = cached(&cache_path(toolchain), || check_system(toolchain));
    checked.map_err(|error| {
        let error = error.context("this system failed the self-check, so its numbers could not be trusted");
        with_bug_report(error, toolchain)
    })
}

pub fn clear_system_cache(toolchain: &Toolchain) {
    _ = std::fs::remove_file(cache_path(toolchain));
}

/// Adds what a bug report needs, on a system where a failure is more likely ours than the compiler's.
pub fn with_bug_report(error: anyhow::Error, toolchain: &Toolchain) -> anyhow::Error {
    if !is_system_checked() || error.is::<Interrupted>() {
        return error;
    }
    anyhow::anyhow!(
        "{error:#}\n\nPlease report this, with the version of your operating system and these lines:\n\
         cargo-pathcov {} on {OS} ({ARCH}), tracing mode {:?}\n{}",
        env!("CARGO_PKG_VERSION"),
        TracingMode::current(),
        toolchain.compiler.version.trim_end()
    )
}

fn check_system(toolchain: &Toolchain) -> Result<Vec<SystemLimit>> {
    let source = format!(
        "{PROGRAM}const TRACE_DIR_VARIABLE: &str = {TRACE_DIR_VARIABLE:?};\n\
         const ROLL_CALL_FILE: &str = {ROLL_CALL_FILE:?};\n\
         const ARGUMENTS_FILE: &str = {ARGUMENTS_FILE:?};\n"
    );
    limits_in_run(&measure_source(toolchain, &source, SampleBuildOptions::default())?)
}

fn limits_in_run(run: &Run) -> Result<Vec<SystemLimit>> {
    let mut limits = Vec::new();
    for answer in parse_answers(PROGRAM) {
        if let Err(error) = answer.check(run) {
            limits.push(SystemLimit::shown_by(answer.name).ok_or(error)?);
        }
    }
    Ok(limits)
}

fn cache_path(toolchain: &Toolchain) -> PathBuf {
    let hash = xxh3_64(PROGRAM.as_bytes());
    toolchain.cache_dir.join(format!("checked-{}-{hash:016x}-system", env!("CARGO_PKG_VERSION")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_has_its_function_in_the_program() {
        let limits =
            parse_answers(PROGRAM).into_iter().filter_map(|answer| SystemLimit::shown_by(answer.name));
        assert_eq!(Vec::from_iter(limits), [SystemLimit::UntracedChildren, SystemLimit::UnknownPanicPlaces]);
    }
}
