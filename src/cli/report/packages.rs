//! Applies `-p`, `--workspace` and `--exclude` to a run that has already been made.

use crate::cli::exit::warn;
use crate::harness::{BuildSelection, Workspace};
use crate::model::Run;
use crate::wording::list_at_most;
use anyhow::{Result, ensure};
use itertools::Itertools;
use std::collections::HashSet;

const MAX_PACKAGES_NAMED: usize = 10;

/// Returns the names of the workspace's packages that the flags leave out.
pub fn unselected_packages(
    workspace: &Workspace,
    selection: &BuildSelection,
    run: &Run,
) -> Result<Vec<String>> {
    for spec in &selection.package {
        let only_this = BuildSelection { package: vec![spec.clone()], ..BuildSelection::default() };
        ensure!(
            workspace.members.iter().any(|member| member.is_selected_by(&only_this)),
            "`{spec}` matches no package of the workspace"
        );
    }
    let (selected, unselected): (Vec<_>, Vec<_>) =
        workspace.members.iter().partition(|member| member.is_selected_by(selection));
    let measured: HashSet<_> = run.functions.iter().map(|observed| &observed.function.package).collect();
    let absent =
        selected.iter().map(|member| &member.name).filter(|name| !measured.contains(name)).collect_vec();
    if !absent.is_empty() {
        let names = list_at_most(&absent, MAX_PACKAGES_NAMED, ", ");
        // A gate would pass without having checked anything.
        ensure!(
            absent.len() < selected.len() || selection.package.is_empty(),
            "the run has no function of {names}; select it when you run `cargo pathcov`"
        );
        warn(format_args!("the run has no function of {names}"));
    }
    Ok(unselected.into_iter().map(|member| member.name.clone()).collect())
}
