//! The programs that run during a build, and what they made. No trace shows what an edit does through them.

use std::collections::BTreeMap;

use cargo_metadata::{Artifact, BuildScript};

use super::backdated::digest_of_tree;
use super::dep_info::modified;
use crate::model::Digest;

/// Digests, each by a name in words.
#[derive(Clone, Debug, Default)]
pub struct BuildTime(pub BTreeMap<String, u64>);

impl BuildTime {
    /// Cargo builds such a program again when any code in it changes, so its time stands for all that code.
    pub fn add_artifact(&mut self, Artifact { target, profile, filenames, manifest_path, .. }: &Artifact) {
        let name = if target.is_custom_build() {
            let folder = manifest_path.parent().and_then(|folder| folder.file_name());
            format!("the build script in `{}`", folder.unwrap_or_default())
        } else if target.is_proc_macro() && !profile.test {
            format!("the procedural macro `{}`", target.name)
        } else {
            return;
        };
        let times = Vec::from_iter(filenames.iter().map(|file| modified(file.as_std_path())));
        self.add(name, Digest::of(format!("{times:?}")).0);
    }

    pub fn add_script_run(&mut self, script: &BuildScript) {
        let BuildScript { cfgs, env, linked_libs, linked_paths, out_dir, .. } = script;
        let files = digest_of_tree(out_dir.as_std_path());
        let digest = Digest::of(format!("{cfgs:?} {env:?} {linked_libs:?} {linked_paths:?} {files}"));
        self.add("what a build script makes".to_owned(), digest.0);
    }

    /// Cargo reports namesakes in any order.
    fn add(&mut self, name: String, digest: u64) {
        let sum = self.0.entry(name).or_default();
        *sum = sum.wrapping_add(digest);
    }
}
