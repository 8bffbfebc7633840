//! Recognises the functions that start a program, or that only serve its diagnostics or its tests.

use super::Stakes;
use crate::model::{Function, FunctionId, Run, identifiers};
use itertools::Itertools;
use std::collections::HashSet;

/// A function starts the program if its name, or that of a module or function around it, is one of these.
const START_UP_NAMES: [&str; 8] =
    ["main", "startup", "start_up", "bootstrap", "setup", "init", "configuration", "settings"];
const START_UP_PREFIXES: [&str; 3] = ["init_", "setup_", "configure_"];
/// The modules that usually stand in for a real part of the program while it is tested.
const TEST_DOUBLE_NAMES: [&str; 8] =
    ["mock", "mocks", "fake", "stub", "inmemory", "in_memory", "testing", "testutil"];
const TEST_DOUBLE_PREFIXES: [&str; 5] = ["test_", "mock_", "fake_", "Mock", "Fake"];
const DIAGNOSTIC_NAMES: [&str; 5] = ["log", "logger", "logging", "telemetry", "metrics"];
const DIAGNOSTIC_PREFIXES: [&str; 2] = ["log_", "debug_"];

/// The highest stakes of each function of a run, by its id.
pub struct FunctionRoles(Vec<Stakes>);

impl FunctionRoles {
    pub fn new(run: &Run) -> FunctionRoles {
        let mut ceilings =
            run.functions.iter().map(|observed| ceiling_by_name(&observed.function)).collect_vec();
        let mut named_at_start = HashSet::new();
        let mut named_later = HashSet::new();
        for (observed, ceiling) in run.functions.iter().zip(&ceilings) {
            let function = &observed.function;
            let text = run.sources.get(&function.file).map_or("", |source| source.slice(function.extent));
            let names = if *ceiling == Stakes::StartUp { &mut named_at_start } else { &mut named_later };
            names.extend(identifiers(text).filter(|name| *name != own_name(function)));
        }
        // If tests run a function that only `main` calls, it is the program itself, and not its start.
        for (observed, ceiling) in run.functions.iter().zip(&mut ceilings) {
            let name = own_name(&observed.function);
            if observed.executions.is_empty() && named_at_start.contains(name) && !named_later.contains(name)
            {
                *ceiling = Stakes::StartUp.min(*ceiling);
            }
        }
        FunctionRoles(ceilings)
    }

    pub fn ceiling(&self, function: FunctionId) -> Stakes {
        self.0[function.0]
    }
}

/// Returns the function's name without its path. A closure has the name of the function around it.
pub fn own_name(function: &Function) -> &str {
    function.name.rsplit("::").find(|segment| !segment.starts_with('{')).unwrap_or_default()
}

fn ceiling_by_name(function: &Function) -> Stakes {
    // The first segment is the crate's name, which says nothing of one function.
    let has_segment = |names: &[&str], prefixes: &[&str]| {
        let mut segments = function.name.split("::").skip(1);
        segments.any(|segment| {
            names.contains(&segment) || prefixes.iter().any(|prefix| segment.starts_with(prefix))
        })
    };
    let is_of_error = identifiers(&function.name).any(|word| word.ends_with("Error") || word == "ErrorKind");
    let describes_error =
        is_of_error && matches!(own_name(function), "fmt" | "description" | "source" | "cause");
    let name_words = own_name(function).split('_').collect_vec();
    if describes_error
        || name_words.contains(&"error") && name_words.contains(&"fmt")
        || function.name.contains("Debug>::fmt")
        || has_segment(&DIAGNOSTIC_NAMES, &DIAGNOSTIC_PREFIXES)
    {
        Stakes::Diagnostics
    } else if has_segment(&START_UP_NAMES, &START_UP_PREFIXES)
        || has_segment(&TEST_DOUBLE_NAMES, &TEST_DOUBLE_PREFIXES)
    {
        Stakes::StartUp
    } else if function.name.contains("Clone>::clone") {
        Stakes::Minor
    } else {
        Stakes::Refusal
    }
}
