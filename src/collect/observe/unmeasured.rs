//! Remembers which tests ran each function that is not measured, such as a test's helper.

use crate::disk::PortablePath;
use crate::harness::CompilationUnit;
use crate::model::{Footprint, FootprintCode, TestId};
use crate::source::{FileNaming, WorkspaceFolders};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The line on which a function starts.
#[derive(PartialEq, Eq, Hash)]
pub struct FunctionStart {
    /// The file, as the compiler names it.
    pub file: PathBuf,
    pub line: u32,
}

pub struct UnmeasuredFunctions {
    workspace_root: PathBuf,
    namings: Vec<FileNaming>,
    /// Each test is paired with a count, as in a [`Footprint`]. Calls are not counted here, so that count is one.
    tests: FxHashMap<Arc<FunctionStart>, Vec<(TestId, u64)>>,
}

impl UnmeasuredFunctions {
    pub fn new(project: &WorkspaceFolders, units: &[CompilationUnit]) -> UnmeasuredFunctions {
        let namings = units
            .iter()
            .map(|unit| (&unit.cwd, &unit.remaps))
            .unique()
            .map(|(cwd, remaps)| FileNaming { cwd: cwd.clone(), remaps: remaps.clone() })
            .collect();
        UnmeasuredFunctions { workspace_root: project.root.clone(), namings, tests: FxHashMap::default() }
    }

    pub fn add(&mut self, function: &Arc<FunctionStart>, test: TestId) {
        let tests = self.tests.entry(Arc::clone(function)).or_default();
        if tests.last() != Some(&(test, 1)) {
            tests.push((test, 1));
        }
    }

    /// Functions outside the workspace, such as a doctest's own code, are left out.
    pub fn into_footprints(mut self) -> Vec<Footprint> {
        let mut file_names = FxHashMap::default();
        let mut footprints = Vec::new();
        for (function, tests) in std::mem::take(&mut self.tests) {
            let cached = file_names.entry(function.file.clone());
            if let Some(name) = cached.or_insert_with(|| self.name_in_workspace(&function.file)) {
                footprints
                    .push(Footprint { code: FootprintCode::Unmeasured(name.clone(), function.line), tests });
            }
        }
        footprints
    }

    fn name_in_workspace(&self, file: &Path) -> Option<String> {
        for path in self.namings.iter().flat_map(|naming| naming.originals(file)) {
            if let Ok(relative) = path.strip_prefix(&self.workspace_root) {
                return Some(relative.slash_name());
            }
        }
        None
    }
}
