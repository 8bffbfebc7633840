//! What decides how tests go, apart from the inputs that every run records.

use crate::harness::{Build, Isolation, RunOptions, Selection};
use crate::model::{Digest, Reason};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::env;

/// What shells change from one command to the next, and our own log. A test may read any other variable.
const RESTLESS_VARIABLES: [&str; 7] =
    ["_", "OLDPWD", "SHLVL", "ATUIN_HISTORY_ID", "STARSHIP_SESSION_KEY", "CMD_DURATION", "PATHCOV_LOG"];

#[derive(Clone, Serialize, Deserialize)]
pub struct Conditions {
    version: String,
    options: u64,
    /// Each test has a process of its own.
    pub(super) is_isolated: bool,
    variables: BTreeMap<String, u64>,
    /// What runs during the build, and what it made, by a name in words.
    build_time: BTreeMap<String, u64>,
    /// The files that each compilation read.
    unit_sources: BTreeMap<String, BTreeSet<String>>,
}

impl Conditions {
    pub fn of(build: &Build, selection: &Selection, running: &RunOptions) -> Conditions {
        let options = (Selection { jobs: None, ..selection.clone() }, running);
        let mut variables = BTreeMap::new();
        for (name, value) in env::vars_os() {
            variables.insert(name.display().to_string(), Digest::of(value.as_encoded_bytes()).0);
        }
        variables.retain(|name, _| !RESTLESS_VARIABLES.contains(&name.as_str()));
        let unit_sources = build.ingredients.unit_sources.iter().map(|(unit, files)| {
            (unit.clone(), files.iter().map(|file| file.display().to_string()).collect())
        });
        Conditions {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            options: Digest::of(format!("{options:?}")).0,
            is_isolated: running.isolation == Some(Isolation::Test),
            variables,
            build_time: build.build_time.0.clone(),
            unit_sources: unit_sources.collect(),
        }
    }

    pub(super) fn require_same_command(&self, present: &Conditions) -> Result<(), Reason> {
        if self.version != present.version {
            return Err("another release made the stored run".to_owned());
        }
        if self.options != present.options {
            return Err("the options that choose and run the tests changed".to_owned());
        }
        match first_difference(&self.variables, &present.variables) {
            Some(name) => Err(format!("the variable {name} changed")),
            None => Ok(()),
        }
    }

    /// Best asked after the files, since a change to one of them says more.
    pub(super) fn require_same_build(&self, present: &Conditions) -> Result<(), Reason> {
        for (unit, old) in &self.unit_sources {
            if let Some(file) =
                present.unit_sources.get(unit).and_then(|new| old.symmetric_difference(new).next())
            {
                return Err(format!("{file} joined or left the build of {unit}"));
            }
        }
        match first_difference(&self.build_time, &present.build_time) {
            Some(name) => Err(format!("{name} changed")),
            None => Ok(()),
        }
    }
}

fn first_difference<'a>(
    old: &'a BTreeMap<String, u64>,
    new: &'a BTreeMap<String, u64>,
) -> Option<&'a String> {
    old.keys().chain(new.keys()).find(|name| old.get(*name) != new.get(*name))
}
