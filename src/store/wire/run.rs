//! The saved form of a whole run.

use super::convert_all;
use super::experiment::{Experiment, TestSetup};
use super::filtered::{self, FilteredSuite};
use super::function::Observed;
use super::inputs::Inputs;
use super::mutants::MutationResults;
use super::test::Test;
use crate::model;
use serde::{Deserialize, Serialize, Serializer};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Functions take up most of a run. So that memory never has two copies of all of them, `F` converts each function
/// while it is written ([`FunctionsToSave`]) or read ([`LoadedFunction`]).
#[derive(Serialize, Deserialize)]
pub struct Run<F = Vec<LoadedFunction>> {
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mutation: Option<MutationResults>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    test_setup: Option<TestSetup>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    experiment: Option<Experiment>,
}

pub struct FunctionsToSave<'a>(&'a [model::Observed]);

#[derive(Deserialize)]
#[serde(from = "Observed")]
pub struct LoadedFunction(model::Observed);

impl Serialize for FunctionsToSave<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(Observed::from))
    }
}

impl From<Observed> for LoadedFunction {
    fn from(observed: Observed) -> Self {
        LoadedFunction(observed.into())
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

impl From<model::Warning> for Warning {
    fn from(model::Warning { file, line, column, lint, message }: model::Warning) -> Self {
        Warning { file, line, column, lint, message }
    }
}

impl From<Warning> for model::Warning {
    fn from(Warning { file, line, column, lint, message }: Warning) -> Self {
        model::Warning { file, line, column, lint, message }
    }
}

impl<'a> From<&'a model::Run> for Run<FunctionsToSave<'a>> {
    fn from(run: &'a model::Run) -> Self {
        let sources = run.sources.iter().map(|(name, text)| (name.clone(), text.as_str().to_owned()));
        Run {
            toolchain: run.toolchain.clone(),
            sources: sources.collect(),
            tests: convert_all(&run.tests),
            functions: FunctionsToSave(&run.functions),
            warnings: convert_all(run.warnings.iter().cloned()),
            shares: run.shares.clone(),
            inputs: (&run.inputs).into(),
            kept_tests: run.kept_tests,
            filtered_out: filtered::to_wire(&run.filtered_out),
            proofs_skipped: run.proofs_skipped,
            mutation: run.mutation.clone().map(MutationResults::from),
            test_setup: run.test_setup.clone().map(TestSetup::from),
            experiment: run.experiment.clone().map(Experiment::from),
        }
    }
}

impl From<Run> for model::Run {
    fn from(run: Run) -> Self {
        model::Run {
            toolchain: run.toolchain,
            sources: run.sources.into_iter().map(|(name, text)| (name, text.into())).collect(),
            tests: convert_all(run.tests),
            functions: run.functions.into_iter().map(|LoadedFunction(observed)| observed).collect(),
            warnings: convert_all(run.warnings),
            shares: run.shares,
            inputs: run.inputs.into(),
            kept_tests: run.kept_tests,
            proofs_skipped: run.proofs_skipped,
            filtered_out: filtered::to_model(run.filtered_out),
            mutation: run.mutation.map(model::MutationResults::from),
            test_setup: run.test_setup.map(model::TestSetup::from),
            experiment: run.experiment.map(model::Experiment::from),
            footprints: Vec::new(),
            build_facts: model::BuildFacts::default(),
        }
    }
}
