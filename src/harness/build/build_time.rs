//! Digests of the programs that run during a build, and of what those programs made.
//!
//! An edit can reach a test through a build script or a procedural macro, and no trace shows that. So `--changed` runs
//! every test if one of these digests has changed.

use std::collections::BTreeMap;

use cargo_metadata::{Artifact, BuildScript};

use super::backdated::digest_of_tree;
use crate::harness::files::modification_time;
use crate::model::Digest;

/// Each key describes its digest in words that fit into the message "KEY changed".
#[derive(Clone, Debug, Default)]
pub struct BuildTimeDigests(pub BTreeMap<String, u64>);

impl BuildTimeDigests {
    /// Adds the artifact if it is a build script or a procedural macro. Cargo builds such a program again whenever any
    /// code in it changes, so the program's modification time stands for all that code.
    pub fn add_artifact(&mut self, artifact: &Artifact) {
        let Artifact { target, profile, filenames, manifest_path, .. } = artifact;
        let description = if target.is_custom_build() {
            let folder = manifest_path.parent().and_then(|folder| folder.file_name());
            format!("the build script in `{}`", folder.unwrap_or_default())
        } else if target.is_proc_macro() && !profile.test {
            format!("the procedural macro `{}`", target.name)
        } else {
            return;
        };
        let times: Vec<_> = filenames.iter().map(|file| modification_time(file.as_std_path())).collect();
        self.add(description, Digest::from_bytes(format!("{times:?}")));
    }

    /// Adds what a build script told cargo, and the files that it wrote.
    pub fn add_script_run(&mut self, script: &BuildScript) {
        let BuildScript { cfgs, env, linked_libs, linked_paths, out_dir, .. } = script;
        let files = digest_of_tree(out_dir.as_std_path());
        let digest = Digest::from_bytes(format!("{cfgs:?} {env:?} {linked_libs:?} {linked_paths:?} {files}"));
        self.add("the output of a build script".to_owned(), digest);
    }

    /// Digests with the same description are summed, because cargo reports them in no fixed order.
    fn add(&mut self, description: String, digest: Digest) {
        let sum = self.0.entry(description).or_default();
        *sum = sum.wrapping_add(digest.0);
    }
}
