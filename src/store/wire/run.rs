//! The whole run.

use super::all;
use super::filtered::{self, FilteredSuite};
use super::function::Observed;
use super::inputs::Inputs;
use super::test::Test;
use crate::model;
use serde::{Deserialize, Serialize, Serializer};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Serialize, Deserialize)]
pub struct Run<F = Vec<Loaded>> {
    toolchain: String,
    sources: BTreeMap<String, String>,
    tests: Vec<Test>,
    functions: F,
    warnings: Vec<Warning>,
    #[serde(default)]
    shares: Vec<(u32, u32)>,
    #[serde(default)]
    inputs: Inputs,
    #[serde(default)]
    kept_tests: usize,
    #[serde(default)]
    filtered_out: Vec<FilteredSuite>,
    #[serde(default)]
    proofs_skipped: bool,
}

/// Functions are most of a run. They are converted one by one, so that there are never two copies of them all.
pub struct Saving<'a>(&'a [model::Observed]);

#[derive(Deserialize)]
#[serde(from = "Observed")]
pub struct Loaded(model::Observed);

impl Serialize for Saving<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(Observed::from))
    }
}

impl From<Observed> for Loaded {
    fn from(observed: Observed) -> Self {
        Loaded(observed.into())
    }
}

#[derive(Serialize, Deserialize)]
struct Warning {
    file: PathBuf,
    line: usize,
    column: usize,
    lint: String,
    message: String,
}

impl<'a> From<&'a model::Run> for Run<Saving<'a>> {
    fn from(run: &'a model::Run) -> Self {
        let sources = run.sources.iter().map(|(name, text)| (name.clone(), text.as_str().to_owned()));
        let warning = |model::Warning { file, line, column, lint, message }| Warning {
            file,
            line,
            column,
            lint,
            message,
        };
        Run {
            toolchain: run.toolchain.clone(),
            sources: sources.collect(),
            tests: all(&run.tests),
            functions: Saving(&run.functions),
            warnings: run.warnings.iter().cloned().map(warning).collect(),
            shares: run.shares.clone(),
            inputs: (&run.inputs).into(),
            kept_tests: run.kept_tests,
            filtered_out: filtered::to_wire(&run.filtered_out),
            proofs_skipped: run.proofs_skipped,
        }
    }
}

impl From<Run> for model::Run {
    fn from(run: Run) -> Self {
        let warning = |Warning { file, line, column, lint, message }| model::Warning {
            file,
            line,
            column,
            lint,
            message,
        };
        model::Run {
            toolchain: run.toolchain,
            sources: run.sources.into_iter().map(|(name, text)| (name, text.into())).collect(),
            tests: all(run.tests),
            functions: run.functions.into_iter().map(|Loaded(observed)| observed).collect(),
            warnings: run.warnings.into_iter().map(warning).collect(),
            shares: run.shares,
            inputs: run.inputs.into(),
            kept_tests: run.kept_tests,
            proofs_skipped: run.proofs_skipped,
            filtered_out: filtered::to_model(run.filtered_out),
            footprints: Vec::new(),
            build_facts: model::BuildFacts::default(),
        }
    }
}
