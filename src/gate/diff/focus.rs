//! The functions, gaps and mutants that a diff is about.

use super::changed_edges::FileDecisions;
use super::changed_tokens::CodeChange;
use super::touched::TouchedFiles;
use crate::coverage::FunctionCoverage;
use crate::gate::mutants::MutantAssessment;
use crate::model::{FunctionId, Run};
use crate::source::syntax::FileOutline;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// How much of the code that a diff touches the gates check.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DiffScope {
    /// Only the decisions and the code that the diff adds or changes
    Lines,
    /// All of each function that the diff touches
    #[default]
    Functions,
}

pub struct DiffFocus {
    pub scope: DiffScope,
    /// The functions that the gates check.
    pub functions: BTreeMap<FunctionId, FunctionChange>,
    /// The ids of the mutants on changed lines.
    pub mutants: BTreeSet<String>,
}

/// What a diff changes in one function. All is zero for an unmeasured function.
#[derive(Default)]
pub struct FunctionChange {
    /// The ids of the gaps in new or changed decisions and code.
    pub gaps: BTreeSet<String>,
    /// How many paths through those decisions and that code the tests span.
    pub rank: usize,
    pub changes_a_decision: bool,
}

impl DiffFocus {
    pub fn new(
        scope: DiffScope,
        diff: &TouchedFiles,
        run: &Run,
        functions: &[FunctionCoverage],
        mutants: Option<&MutantAssessment>,
    ) -> DiffFocus {
        let mut focus = DiffFocus { scope, functions: BTreeMap::new(), mutants: BTreeSet::new() };
        for in_file in functions.chunk_by(|one, next| one.function().file == next.function().file) {
            focus.add_file(diff, run, in_file);
        }
        for each in mutants.iter().flat_map(|assessment| &assessment.mutants) {
            if diff.touches_code(&each.function.file, each.mutant.extent) {
                focus.mutants.insert(each.id.clone());
            }
        }
        focus
    }

    fn add_file(&mut self, diff: &TouchedFiles, run: &Run, functions: &[FunctionCoverage]) {
        let file = &functions[0].function().file;
        let Some(source) = run.sources.get(file) else { return };
        let changes = diff.changes_in(file, source);
        let is_in_scope = |coverage: &FunctionCoverage| {
            changes.iter().any(|change| change.touches(coverage.function().extent))
                || self.scope == DiffScope::Functions && diff.touches(coverage.function())
                || diff.makes(coverage.function())
        };
        let in_scope = functions.iter().filter(|coverage| is_in_scope(coverage)).collect_vec();
        if in_scope.is_empty() {
            return;
        }
        let outline = FileOutline::parse(source, &[]);
        let decisions = FileDecisions::new(source, &outline);
        for coverage in in_scope {
            self.functions.insert(coverage.id, FunctionChange::new(coverage, &decisions, &changes, diff));
        }
    }

    /// Whether the gap is in a decision or in code that the diff adds or changes.
    pub fn changes_gap(&self, function: FunctionId, gap_id: &str) -> bool {
        self.functions.get(&function).is_some_and(|change| change.gaps.contains(gap_id))
    }
}

impl FunctionChange {
    fn new(
        coverage: &FunctionCoverage,
        decisions: &FileDecisions,
        changes_in_file: &[CodeChange],
        diff: &TouchedFiles,
    ) -> FunctionChange {
        let Ok(measurement) = &coverage.measurement else { return FunctionChange::default() };
        let function = coverage.function();
        let changes = if diff.makes(function) {
            vec![CodeChange::of_whole(function.extent)]
        } else {
            changes_in_file.iter().copied().filter(|change| change.touches(function.extent)).collect_vec()
        };
        let changed = decisions.changed_edges(function, &measurement.flow, &changes);
        FunctionChange {
            gaps: changed.gaps(measurement).iter().map(|gap| gap.id.clone()).collect(),
            rank: changed.rank(measurement),
            changes_a_decision: !changed.decisions.is_empty(),
        }
    }
}
