//! The binaries and examples of a build, which tests may start.

use std::collections::BTreeSet;
use std::path::PathBuf;

use cargo_metadata::Artifact;

use crate::harness::shim::settings::ShimSettings;
use crate::harness::workspace::Workspace;

/// An instrumented binary or example.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TracedProgram {
    /// The program in our target folder.
    pub traced_path: PathBuf,
    /// The path that plain cargo would give the program in the user's target folder.
    pub usual_path: PathBuf,
}

/// Returns each binary and example among `artifacts` once, in a fixed order.
pub fn traced_programs(
    workspace: &Workspace,
    settings: &ShimSettings,
    artifacts: &[Artifact],
) -> Vec<TracedProgram> {
    let mut programs = BTreeSet::new();
    for Artifact { target, profile, executable, .. } in artifacts {
        if (target.is_bin() || target.is_example())
            && !profile.test
            && let Some(executable) = executable
            && let Ok(relative) = executable.strip_prefix(&settings.target_dir)
        {
            programs.insert(TracedProgram {
                traced_path: executable.into(),
                usual_path: workspace.target_dir.join(relative),
            });
        }
    }
    programs.into_iter().collect()
}
