//! Records all that went into a run, and says which of it differs now.

mod data;
mod names;
mod outputs;
mod places;
mod revision;
mod surroundings;

pub use names::name_of;
pub use outputs::note_outputs;

use crate::disk::digest_of_file;
use crate::harness::{Compiler, Ingredients, Workspace};
use crate::model::{Change, Difference, Digest, Input, InputKind, Inputs, Run, SourceText};
use anyhow::Result;
use itertools::Itertools;
use outputs::Outputs;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const LOCK_FILE: &str = "Cargo.lock";

/// Called once the tests have ended, so that the files that they write do not count as changed.
pub fn record(workspace: &Workspace, compiler: &Compiler, ingredients: &Ingredients) -> Inputs {
    let mentioned = places::mentioned(workspace, ingredients);
    let mut inputs = Inputs { watched: mentioned.places, revision: revision::REVISION, ..Inputs::default() };
    let mut add_file = |kind, path: &Path, read: SystemTime| {
        let digest = digest_of_file(path).filter(|_| !was_edited_since(path, read));
        inputs.add(kind, name_of(path, &workspace.root), digest.map_or(Digest::UNSETTLED, Digest));
    };
    for (path, read) in ingredients.packages.values().flat_map(|package| &package.sources) {
        add_file(InputKind::Source, path, *read);
    }
    let lock_file = compiler.tools.lock_file().unwrap_or_else(|| workspace.root.join(LOCK_FILE));
    for path in manifests(workspace, ingredients).into_iter().chain([lock_file]).filter(|path| path.exists())
    {
        add_file(InputKind::Manifest, &path, ingredients.built);
    }
    for (name, builds) in &ingredients.units {
        inputs.add(InputKind::Unit, name, Digest::of(builds.iter().join("\n")));
    }
    add_data_and_targets(&mut inputs, workspace, &Outputs::load(workspace));
    surroundings::add(&mut inputs, compiler, ingredients.variables.union(&mentioned.variables));
    inputs
}

/// A path dependency may inherit keys from the root of another workspace.
fn manifests(workspace: &Workspace, ingredients: &Ingredients) -> BTreeSet<PathBuf> {
    let members: BTreeSet<_> = workspace.members.iter().map(|member| member.folder.as_path()).collect();
    let mut folders = members.clone();
    folders.insert(&workspace.root);
    for folder in ingredients.packages.keys().filter(|folder| !members.contains(folder.as_path())) {
        let is_root = |folder: &&Path| {
            std::fs::read_to_string(folder.join("Cargo.toml")).is_ok_and(|text| text.contains("[workspace"))
        };
        folders.insert(folder);
        folders.extend(folder.ancestors().find(is_root));
    }
    folders.into_iter().map(|folder| folder.join("Cargo.toml")).collect()
}

/// The files and targets that are not as a run saw them.
pub fn differences_in_project(workspace: &Workspace, run: &Run) -> Vec<Difference> {
    let recorded = run.inputs.only(|kind| kind.is_of_project() || kind == InputKind::Mode);
    let mut present = Inputs { watched: recorded.watched.clone(), ..Inputs::default() };
    for input in recorded.digests.keys().filter(|input| input.kind.is_file()) {
        let digest = data::digest_of_content(&workspace.root.join(&input.name));
        present.digests.extend(digest.map(|digest| (input.clone(), digest)));
    }
    let outputs = Outputs::load(workspace);
    if !recorded.digests.is_empty() {
        add_data_and_targets(&mut present, workspace, &outputs);
    }
    let mut found = differences(workspace, &recorded, &present);
    found
        .retain(|Difference { input, .. }| !(input.kind == InputKind::Data && outputs.includes(&input.name)));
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
    let recorded = run
        .inputs
        .only(|kind| matches!(kind, InputKind::Setting | InputKind::Variable | InputKind::Toolchain));
    let mut present = Inputs::default();
    if !recorded.digests.is_empty() {
        let variables = recorded.digests.keys().filter(|input| input.kind == InputKind::Variable);
        let compiler = Compiler::find(&workspace.options.config)?;
        surroundings::add(&mut present, &compiler, variables.map(|input| &input.name));
    }
    Ok(differences(workspace, &recorded, &present))
}

fn differences(workspace: &Workspace, recorded: &Inputs, present: &Inputs) -> Vec<Difference> {
    let mut found = recorded.differences(present);
    if recorded.revision == 0 {
        found.retain(|Difference { input, change }| {
            *change != Change::Added || revision::first_revision_would_record(input, &workspace.root)
        });
    }
    found
}

fn add_data_and_targets(inputs: &mut Inputs, workspace: &Workspace, outputs: &Outputs) {
    let files = inputs.digests.keys().filter(|input| input.kind.is_file());
    let known: BTreeSet<_> = files.map(|input| input.name.clone()).collect();
    for name in data::entries(workspace, &inputs.watched) {
        let path = workspace.root.join(&name);
        let is_known = known.contains(&name);
        if outputs.includes(&name) || is_known && name.ends_with(".rs") {
            continue;
        }
        if !is_known && let Some(digest) = data::digest_of_content(&path) {
            inputs.add(InputKind::Data, &name, digest);
        }
        inputs.add(InputKind::Mode, name, data::digest_of_mode(&path));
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
