//! Matches the artifacts that cargo reports with the compiler wrapper's records, and chooses the units to measure.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cargo_metadata::{Artifact, PackageId};

use super::test_suite::{TestTarget, TestTargetKind};
use crate::harness::files::{FileIdentity, FileIndex};
use crate::harness::rustc::record::{CompilationRecord, LinkedCrates};
use crate::harness::rustc::unit::CompilationUnit;
use crate::harness::workspace::Workspace;
use crate::harness::workspace::member::WorkspaceMember;

/// Finds the record of the compilation that wrote a file.
pub struct RecordIndex<'a> {
    by_output: FileIndex<'a, &'a CompilationRecord>,
}

/// A file of one of cargo's artifacts, with the record of the compilation that wrote the file.
pub struct RecordedOutput<'a> {
    /// The path that cargo reports, which may be a hard link to the file that rustc wrote, or a copy.
    reported_path: &'a Path,
    file: FileIdentity,
    pub record: &'a CompilationRecord,
}

impl<'a> RecordIndex<'a> {
    pub fn new(records: &'a [CompilationRecord]) -> Self {
        let outputs =
            records.iter().flat_map(|record| record.outputs.iter().map(move |path| (path.as_path(), record)));
        RecordIndex { by_output: FileIndex::new(outputs) }
    }

    /// Returns the first file of `artifact` that has a record.
    pub fn find(&self, artifact: &'a Artifact) -> Option<RecordedOutput<'a>> {
        for path in &artifact.filenames {
            let reported_path = path.as_std_path();
            if let Some(file) = FileIdentity::from_path(reported_path)
                && let Some(record) = self.by_output.get(reported_path)
            {
                return Some(RecordedOutput { reported_path, file, record });
            }
        }
        None
    }
}

/// The compilations of the workspace's members that are part of a build.
#[derive(Default)]
pub struct BuiltMembers<'a> {
    units: Vec<BuiltUnit<'a>>,
    pub target_by_executable: HashMap<FileIdentity, TestTarget>,
    /// Messages for the user about code that cannot be traced.
    pub notes: BTreeSet<String>,
}

struct BuiltUnit<'a> {
    unit: CompilationUnit,
    record: &'a CompilationRecord,
    /// The unit was built for its own sake, and not only as a dependency of another.
    is_root: bool,
}

impl<'a> BuiltMembers<'a> {
    /// A package counts as selected if `is_selected` says so, or if one of its tests is among `artifacts`.
    pub fn find(
        workspace: &Workspace,
        artifacts: &'a [Artifact],
        records: &RecordIndex<'a>,
        is_selected: impl Fn(&WorkspaceMember) -> bool,
    ) -> Result<Self> {
        let test_artifacts = artifacts.iter().filter(|artifact| artifact.profile.test);
        let tested_packages: HashSet<&PackageId> =
            test_artifacts.map(|artifact| &artifact.package_id).collect();

        let mut members = BuiltMembers::default();
        for artifact in artifacts {
            if let Some(member) = workspace.member(&artifact.package_id)
                && !artifact.target.is_custom_build()
            {
                let selected = tested_packages.contains(&member.id) || is_selected(member);
                members.add(artifact, member, selected, records)?;
            }
        }
        Ok(members)
    }

    fn add(
        &mut self,
        artifact: &'a Artifact,
        member: &WorkspaceMember,
        selected: bool,
        records: &RecordIndex<'a>,
    ) -> Result<()> {
        let name = &artifact.target.name;
        if selected && artifact.target.is_proc_macro() {
            self.notes.insert(format!(
                "the procedural macro `{name}` is traced while tests and doctests are compiled, \
                 but not in a build that a test starts, as trybuild does"
            ));
        }
        let RecordedOutput { reported_path, file, record } = records.find(artifact).with_context(|| {
            format!("`{name}` was built without instrumentation; run `cargo pathcov clean` and try again")
        })?;
        let Some(unit) = &record.unit else {
            self.notes
                .insert(format!("`{name}` does not link `std`, so the code that it runs is not traced"));
            return Ok(());
        };

        // Cargo makes a hard link to a library that the user asked for, but not to a mere dependency.
        let is_hard_link = !record.outputs.iter().any(|output| output == reported_path);
        let is_root = unit.binary.is_some() || is_hard_link;
        self.units.push(BuiltUnit { unit: CompilationUnit { selected, ..unit.clone() }, record, is_root });

        let kind = if record.has_harness { TestTargetKind::Libtest } else { TestTargetKind::CustomHarness };
        self.target_by_executable
            .insert(file, TestTarget { package: member.name.clone(), name: name.clone(), kind });
        Ok(())
    }

    /// Returns the units whose code the tests can run, in a fixed order.
    ///
    /// Cargo may compile a library several times. A copy that only build scripts use is left out. A copy that only
    /// procedural macros use is left out if another copy of that library has different features.
    pub fn units_for_tests(
        &self,
        records: &[CompilationRecord],
        doctest_libraries: &[PathBuf],
    ) -> Vec<CompilationUnit> {
        let root_outputs =
            self.units.iter().filter(|built| built.is_root).flat_map(|built| &built.record.outputs);
        let linked_by_tests = LinkedCrates::find(records, doctest_libraries.iter().chain(root_outputs));
        let (in_tests, not_in_tests): (Vec<&BuiltUnit>, Vec<&BuiltUnit>) =
            self.units.iter().partition(|built| linked_by_tests.contains(built.record));

        let macros = in_tests.iter().filter(|built| built.record.is_macro);
        let linked_by_macros =
            LinkedCrates::find(records, macros.flat_map(|built| &built.record.dependencies));

        let mut units: Vec<CompilationUnit> = in_tests.iter().map(|built| built.unit.clone()).collect();
        for BuiltUnit { unit: copy, record, .. } in not_in_tests {
            let has_conflicting_copy = units
                .iter()
                .any(|unit| unit.root_source == copy.root_source && unit.features != copy.features);
            if linked_by_macros.contains(record) && !has_conflicting_copy {
                units.push(copy.clone());
            }
        }
        units.sort_by_cached_key(|unit| {
            (unit.root_source.clone(), unit.is_test, unit.mir.clone(), unit.binary.clone())
        });
        // Cargo gives two builds of a `cdylib` the same file names, so both have the same record.
        units.dedup();
        units
    }
}
