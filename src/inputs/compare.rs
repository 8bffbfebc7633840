//! Compares the inputs that a run recorded with the present, without building anything.

use super::outputs::OutputFiles;
use super::record::{LOCK_FILE, add_data, add_targets};
use super::{data, environment, revision};
use crate::disk::digest_with_lf_line_ends;
use crate::harness::{UserCompiler, Workspace};
use crate::model::{Digest, InputChange, InputDifference, InputKind, Run, RunInput, RunInputs, SourceText};
use anyhow::Result;

/// Returns the files and cargo targets that have changed since the run, in order.
pub fn differences_in_project(workspace: &Workspace, run: &Run) -> Vec<InputDifference> {
    let recorded = run.inputs.only(|kind| kind.belongs_to_project() || kind == InputKind::Mode);
    let outputs = OutputFiles::load(workspace);
    let present = present_project_inputs(workspace, &recorded, &outputs);

    let mut differences = compare(workspace, &recorded, &present);
    differences.retain(|InputDifference { input, change }| {
        let is_our_output = input.kind == InputKind::Data && outputs.includes(&input.name);
        // A library's lock file is often not committed, so its absence is not a change.
        let is_absent_lock_file = input.name == LOCK_FILE && *change == InputChange::Removed;
        !is_our_output && !is_absent_lock_file && !differs_only_in_line_ends(workspace, &run.inputs, input)
    });
    differences.extend(differences_in_measured_sources(workspace, run));
    differences.sort();
    differences.dedup();
    differences
}

/// A merged run has the digests of files with LF line ends, because its machines may have had either kind.
fn differs_only_in_line_ends(workspace: &Workspace, recorded: &RunInputs, input: &RunInput) -> bool {
    input.kind.is_file()
        && !recorded.are_from_one_run()
        && digest_with_lf_line_ends(&workspace.root.join(&input.name))
            .is_some_and(|present| recorded.digests.get(input) == Some(&Digest(present)))
}

/// Returns how the project differs from a run that was merged from the runs of other machines.
///
/// Data files that the tests wrote on those machines do not exist here. This removes them from the run's inputs,
/// so that the run does not seem stale.
pub fn reconcile_merged_run(workspace: &Workspace, run: &mut Run) -> Vec<InputDifference> {
    let mut remaining = Vec::new();
    for difference in differences_in_project(workspace, run) {
        if difference.input.kind == InputKind::Data && difference.change == InputChange::Removed {
            run.inputs.digests.remove(&difference.input);
        } else {
            remaining.push(difference);
        }
    }
    remaining
}

/// Returns how the compiler, the environment variables and cargo's configuration have changed since the run.
///
/// The units are not compared, because they depend on the command line. To compare those too, record the inputs of
/// a new build and use [`RunInputs::differences`].
pub fn differences_in_environment(workspace: &Workspace, run: &Run) -> Result<Vec<InputDifference>> {
    let recorded = run
        .inputs
        .only(|kind| matches!(kind, InputKind::Setting | InputKind::Variable | InputKind::Toolchain));
    if recorded.digests.is_empty() {
        return Ok(Vec::new());
    }
    let compiler = UserCompiler::find(&workspace.options.config)?;
    let variables = recorded.digests.keys().filter(|input| input.kind == InputKind::Variable);
    let mut present = RunInputs::default();
    environment::add(&mut present, &compiler, variables.map(|input| &input.name));
    Ok(compare(workspace, &recorded, &present))
}

/// Returns the present digests of the recorded files, together with any new data files and the present targets.
fn present_project_inputs(workspace: &Workspace, recorded: &RunInputs, outputs: &OutputFiles) -> RunInputs {
    let mut present = RunInputs { watched: recorded.watched.clone(), ..RunInputs::default() };
    // An earlier release recorded no inputs. Compared with that, every input would seem new.
    if recorded.digests.is_empty() {
        return present;
    }
    for input in recorded.digests.keys().filter(|input| input.kind.is_file()) {
        if let Some(digest) = data::digest_of_content(&workspace.root.join(&input.name)) {
            present.digests.insert(input.clone(), digest);
        }
    }
    add_data(&mut present, workspace, outputs);
    add_targets(&mut present, workspace);
    present
}

/// Compares the text of the run's sources with the files. A run from an earlier release has nothing else to compare.
fn differences_in_measured_sources(workspace: &Workspace, run: &Run) -> Vec<InputDifference> {
    let mut differences = Vec::new();
    for (name, text) in &run.sources {
        let change = match std::fs::read_to_string(workspace.root.join(name)).map(SourceText::from) {
            Ok(present) if present == *text => continue,
            Ok(_) => InputChange::Edited,
            Err(_) => InputChange::Removed,
        };
        differences.push(InputDifference {
            input: RunInput { kind: InputKind::Source, name: name.clone() },
            change,
        });
    }
    differences
}

/// An input that the run's revision of the rules would not have recorded is not reported as new.
fn compare(workspace: &Workspace, recorded: &RunInputs, present: &RunInputs) -> Vec<InputDifference> {
    let mut differences = recorded.differences(present);
    if recorded.revision == revision::FIRST {
        differences.retain(|InputDifference { input, change }| {
            *change != InputChange::Added || revision::first_revision_would_record(input, &workspace.root)
        });
    }
    differences
}
