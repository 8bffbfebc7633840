//! Takes a digest of each input of a build and its tests.

use super::names::input_name;
use super::outputs::OutputFiles;
use super::{data, environment, revision, watched};
use crate::disk::{digest_of_file, digest_with_lf_line_ends};
use crate::harness::{BuildInputs, UserCompiler, Workspace};
use crate::model::{Digest, InputKind, RunInputs};
use itertools::Itertools;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub const LOCK_FILE: &str = "Cargo.lock";
const MANIFEST: &str = "Cargo.toml";

/// Returns the inputs as they are now.
///
/// The inputs of a run are recorded after its tests have ended, so that the files that tests write do not make the
/// run stale.
pub fn record(workspace: &Workspace, compiler: &UserCompiler, ingredients: &BuildInputs) -> RunInputs {
    let root = &workspace.root;
    let watched = watched::find(workspace, ingredients);
    let mut inputs =
        RunInputs { watched: watched.paths, revision: revision::CURRENT, ..RunInputs::default() };

    for package in ingredients.packages.values() {
        for (path, read_at) in &package.sources {
            inputs.add(InputKind::Source, input_name(path, root), digest_as_built(path, *read_at));
        }
    }
    let lock_file = compiler.tools.lock_file().unwrap_or_else(|| root.join(LOCK_FILE));
    for path in manifest_paths(workspace, ingredients).into_iter().chain([lock_file]) {
        if path.exists() {
            inputs.add(
                InputKind::Manifest,
                input_name(&path, root),
                digest_as_built(&path, ingredients.built),
            );
        }
    }
    for (name, builds) in &ingredients.units {
        inputs.add(InputKind::Unit, name, Digest::from_bytes(builds.iter().join("\n")));
    }
    add_data(&mut inputs, workspace, &OutputFiles::load(workspace));
    add_digests_with_lf(&mut inputs, root);
    add_targets(&mut inputs, workspace);
    environment::add(&mut inputs, compiler, ingredients.variables.union(&watched.variables));
    inputs
}

fn add_digests_with_lf(inputs: &mut RunInputs, root: &Path) {
    for input in inputs.digests.keys().filter(|input| input.kind.is_file()) {
        if let Some(digest) = digest_with_lf_line_ends(&root.join(&input.name)) {
            inputs.digests_with_lf.insert(input.name.clone(), Digest(digest));
        }
    }
}

/// Returns the digest of a file that the build read at `read_at`. If the file was edited after that, we cannot know
/// what the build saw, and return a digest that matches no content.
fn digest_as_built(path: &Path, read_at: SystemTime) -> Digest {
    // The time is checked after the file is read, so that an edit during the read is noticed too.
    match digest_of_file(path) {
        Some(digest) if !was_edited_since(path, read_at) => Digest(digest),
        _ => Digest::UNSETTLED,
    }
}

/// A modification time in the future comes from a wrong clock, and does not count as an edit.
fn was_edited_since(path: &Path, time: SystemTime) -> bool {
    let modified = path.metadata().and_then(|metadata| metadata.modified());
    modified.is_ok_and(|modified| time < modified && modified <= SystemTime::now())
}

/// Returns the manifests of the workspace, of its members and of its path dependencies.
fn manifest_paths(workspace: &Workspace, ingredients: &BuildInputs) -> BTreeSet<PathBuf> {
    let members: BTreeSet<_> = workspace.members.iter().map(|member| member.folder.as_path()).collect();
    let mut folders = members.clone();
    folders.insert(&workspace.root);
    for folder in ingredients.packages.keys() {
        if !members.contains(folder.as_path()) {
            folders.insert(folder);
            // A path dependency may inherit keys from the root of another workspace.
            folders.extend(folder.ancestors().find(|ancestor| is_workspace_root(ancestor)));
        }
    }
    folders.into_iter().map(|folder| folder.join(MANIFEST)).collect()
}

fn is_workspace_root(folder: &Path) -> bool {
    std::fs::read_to_string(folder.join(MANIFEST)).is_ok_and(|text| text.contains("[workspace"))
}

/// Adds the content and the permissions of all that exists at or below `inputs.watched`.
///
/// A file that is already an input keeps its digest. Its permissions are added too, unless it is Rust source.
pub fn add_data(inputs: &mut RunInputs, workspace: &Workspace, outputs: &OutputFiles) {
    let files = inputs.digests.keys().filter(|input| input.kind.is_file());
    let recorded_files: BTreeSet<_> = files.map(|input| input.name.clone()).collect();
    for name in data::list_entries(workspace, &inputs.watched) {
        let is_recorded = recorded_files.contains(&name);
        if outputs.includes(&name) || (is_recorded && name.ends_with(".rs")) {
            continue;
        }
        let path = workspace.root.join(&name);
        if !is_recorded && let Some(digest) = data::digest_of_content(&path) {
            inputs.add(InputKind::Data, &name, digest);
        }
        inputs.add(InputKind::Mode, name, data::digest_of_mode(&path));
    }
}

/// Adds each cargo target of each member. Its digest is that of the name of its root file.
pub fn add_targets(inputs: &mut RunInputs, workspace: &Workspace) {
    for member in &workspace.members {
        for (target, root_file) in &member.targets {
            let digest = Digest::from_bytes(input_name(root_file, &workspace.root));
            inputs.add(InputKind::Target, target.input_name(&member.name), digest);
        }
    }
}
