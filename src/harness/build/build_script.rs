//! Reads the instructions that a build script printed. Cargo's JSON messages leave out the `rerun-if` instructions.

use std::fs;
use std::time::SystemTime;

use cargo_metadata::BuildScript;

use crate::harness::files::modification_time;

/// The standard output of one run of a build script.
pub struct BuildScriptOutput {
    text: String,
    /// When the script ran.
    pub written: Option<SystemTime>,
}

impl BuildScriptOutput {
    /// Reads the copy that cargo keeps beside the script's `OUT_DIR`. The output is empty if there is no such copy.
    pub fn read(script: &BuildScript) -> Self {
        let in_old_layout = script.out_dir.with_file_name("output");
        let in_new_layout = script.out_dir.with_file_name("run/stdout");
        let path =
            if !in_old_layout.is_file() && in_new_layout.is_file() { in_new_layout } else { in_old_layout };
        let bytes = fs::read(&path).unwrap_or_default();
        BuildScriptOutput {
            text: String::from_utf8_lossy(&bytes).into_owned(),
            written: modification_time(path.as_std_path()),
        }
    }

    pub fn watched_paths(&self) -> impl Iterator<Item = &str> {
        self.values("rerun-if-changed")
    }

    pub fn watched_variables(&self) -> impl Iterator<Item = &str> {
        self.values("rerun-if-env-changed")
    }

    /// Returns the value of each line `cargo::INSTRUCTION=VALUE`, also in the older spelling with one colon.
    fn values<'a>(&'a self, instruction: &'a str) -> impl Iterator<Item = &'a str> {
        self.text.lines().filter_map(move |line| {
            let rest = line.trim().strip_prefix("cargo:")?.trim_start_matches(':');
            rest.strip_prefix(instruction)?.strip_prefix('=')
        })
    }
}
