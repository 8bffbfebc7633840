//! Records all that went into a run, and says which of it differs now.

mod data;
mod names;
mod surroundings;

use crate::disk::digest_of_file;
use crate::harness::{Compiler, Ingredients, Workspace};
use crate::model::{Change, Difference, Digest, Input, InputKind, Inputs, Run, SourceText};
use anyhow::Result;
use itertools::Itertools;
use names::name_of;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::SystemTime;

const LOCK_FILE: &str = "Cargo.lock";

/// Called once the tests have ended, so that the files that they write do not count as changed.
pub fn record(workspace: &Workspace, compiler: &Compiler, ingredients: &Ingredients) -> Inputs {
    let mut inputs = Inputs { watched: data::places(workspace, ingredients), ..Inputs::default() };
    let mut add_file = |kind, path: &Path, read: SystemTime| {
        let digest = digest_of_file(path).filter(|_| !was_edited_since(path, read));
        inputs.add(kind, name_of(path, &workspace.root), digest.map_or(Digest::UNSETTLED, Digest));
    };
    for (path, read) in ingredients.packages.values().flat_map(|package| &package.sources) {
        add_file(InputKind::Source, path, *read);
    }
    let members = workspace.members.iter().map(|member| &member.folder);
    let folders = members.chain(ingredients.packages.keys()).chain([&workspace.root]).unique();
    let manifests = folders.map(|folder| folder.join("Cargo.toml")).chain([workspace.root.join(LOCK_FILE)]);
    for path in manifests.filter(|path| path.exists()) {
        add_file(InputKind::Manifest, &path, ingredients.built);
    }
    for (name, builds) in &ingredients.units {
        inputs.add(InputKind::Unit, name, Digest::of(builds.iter().join("\n")));
    }
    add_data_and_targets(&mut inputs, workspace);
    surroundings::add(&mut inputs, compiler, ingredients.variables.iter());
    inputs
}

/// The files and targets that are not as a run saw them.
pub fn differences_in_project(workspace: &Workspace, run: &Run) -> Vec<Difference> {
    let recorded = run.inputs.only(InputKind::is_of_project);
    let mut present = Inputs { watched: recorded.watched.clone(), ..Inputs::default() };
    for input in recorded.digests.keys().filter(|input| input.kind.is_file()) {
        let digest = digest_of_file(&workspace.root.join(&input.name));
        present.digests.extend(digest.map(|digest| (input.clone(), Digest(digest))));
    }
    if !recorded.digests.is_empty() {
        add_data_and_targets(&mut present, workspace);
    }
    let mut found = recorded.differences(&present);
    // A library's lock file is often not committed, and its absence says nothing.
    found.retain(|Difference { input, change }| !(input.name == LOCK_FILE && *change == Change::Removed));
    // A run from an earlier release holds nothing else to go by.
    for (name, text) in &run.sources {
        let change = match std::fs::read_to_string(workspace.root.join(name)).map(SourceText::from) {
            Ok(present) if present == *text => continue,
            Ok(_) => Change::Edited,
            Err(_) => Change::Removed,
        };
        found.push(Difference { input: Input { kind: InputKind::Source, name: name.clone() }, change });
    }
    found.into_iter().sorted().dedup().collect()
}

/// The same for the compiler, variables and cargo's settings. The units depend on the command line: to compare
/// those, give [`Inputs::differences`] the record of a new build.
pub fn differences_in_surroundings(workspace: &Workspace, run: &Run) -> Result<Vec<Difference>> {
    let recorded = run.inputs.only(|kind| !kind.is_of_project() && kind != InputKind::Unit);
    let mut present = Inputs::default();
    if !recorded.digests.is_empty() {
        let variables = recorded.digests.keys().filter(|input| input.kind == InputKind::Variable);
        let compiler = Compiler::find(&workspace.options.config)?;
        surroundings::add(&mut present, &compiler, variables.map(|input| &input.name));
    }
    Ok(recorded.differences(&present))
}

fn add_data_and_targets(inputs: &mut Inputs, workspace: &Workspace) {
    let files = inputs.digests.keys().filter(|input| input.kind.is_file());
    let known: BTreeSet<_> = files.map(|input| input.name.clone()).collect();
    for name in data::files(workspace, &inputs.watched).difference(&known) {
        if let Some(digest) = digest_of_file(&workspace.root.join(name)) {
            inputs.add(InputKind::Data, name, Digest(digest));
        }
    }
    for member in &workspace.members {
        for (name, root) in &member.targets {
            let digest = Digest::of(name_of(root, &workspace.root));
            inputs.add(InputKind::Target, format!("{name} of {}", member.name), digest);
        }
    }
}

/// A time in the future is a wrong clock, and no edit.
fn was_edited_since(path: &Path, read: SystemTime) -> bool {
    let modified = path.metadata().and_then(|metadata| metadata.modified());
    modified.is_ok_and(|modified| read < modified && modified <= SystemTime::now())
}
