//! Guesses which functions of the workspace make errors of their own.

use super::branches::FileBranches;
use super::errors::ErrorSource;
use super::roles::own_name;
use crate::model::{EdgeRole, Observed, Run, identifiers};
use std::collections::{HashMap, HashSet};

/// The workspace's functions that make errors of their own, or that a test has seen fail.
pub struct ErrorMakers<'a> {
    /// The paths of those functions, by their own names.
    paths_by_name: HashMap<&'a str, HashSet<&'a str>>,
}

impl<'a> ErrorMakers<'a> {
    pub fn new(run: &'a Run, files: &HashMap<&str, FileBranches>) -> Self {
        let mut makers = ErrorMakers { paths_by_name: HashMap::new() };
        let mut undecided = Vec::new();
        for observed in &run.functions {
            let function = &observed.function;
            let Some(file) = files.get(function.file.as_str()) else { continue };
            let sources = file.error_sources_in(function);
            if file.makes_errors(function)
                || sources.contains(&ErrorSource::MadeHere)
                || was_seen_to_fail(observed)
            {
                makers.add(observed);
            } else if !sources.is_empty() {
                undecided.push((observed, sources));
            }
        }
        // A function that passes on the error of one that makes errors fails in the same ways.
        loop {
            let (found, rest): (Vec<_>, Vec<_>) = undecided
                .into_iter()
                .partition(|(_, sources)| sources.iter().any(|source| makers.is_own(source)));
            if found.is_empty() {
                return makers;
            }
            for (observed, _) in found {
                makers.add(observed);
            }
            undecided = rest;
        }
    }

    fn add(&mut self, observed: &'a Observed) {
        self.paths_by_name.entry(own_name(&observed.function)).or_default().insert(&observed.function.name);
    }

    pub fn is_own(&self, source: &ErrorSource) -> bool {
        let ErrorSource::Call { owner, name } = source else { return *source == ErrorSource::MadeHere };
        let mut paths = self.paths_by_name.get(name.as_str()).into_iter().flatten();
        match owner.as_deref() {
            None | Some("Self" | "self" | "super" | "crate") => paths.next().is_some(),
            Some(owner) => paths.any(|path| identifiers(path).any(|segment| segment == owner)),
        }
    }
}

/// If a test can make a function fail, it can also check what the callers do then.
fn was_seen_to_fail(observed: &Observed) -> bool {
    let Ok(flow) = &observed.function.flow else { return false };
    let mut taken = observed.executions.iter().flat_map(|execution| &execution.edges);
    taken.any(|edge| flow.edge(*edge).role == EdgeRole::Error)
}
