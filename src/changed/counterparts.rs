//! Finds each function of the stored run again in the new build.

use super::files::EditedFiles;
use crate::model::{Flow, Function, FunctionId, Observed, Run};
use crate::source::Catalog;
use itertools::Itertools;

/// For each of the run's functions, the new one in which its edges and regions mean the same.
pub fn find(run: &Run, catalog: &Catalog, files: &EditedFiles) -> Vec<Option<FunctionId>> {
    let regions = catalog.regions();
    let place = |function: &Function| function.extent.last_character().start;
    let new = catalog.functions.iter().enumerate().rev();
    let mut unclaimed =
        new.map(|(id, it)| ((&it.file, place(it), &it.name, &it.variant), id)).into_group_map();
    let found = run.functions.iter().map(|Observed { function: old, regions: old_regions, .. }| {
        let end = files.new_position(&old.file, place(old))?;
        let id = unclaimed.get_mut(&(&old.file, end, &old.name, &old.variant))?.pop()?;
        let is_alike = match (&old.flow, &catalog.functions[id].flow) {
            (Ok(old), Ok(new)) => is_wired_alike(old, new),
            (old, new) => old.is_err() && new.is_err(),
        };
        (is_alike && regions[id].iter().unique().count() == old_regions.len()).then_some(FunctionId(id))
    });
    found.collect()
}

fn is_wired_alike(old: &Flow, new: &Flow) -> bool {
    old.edges.len() == new.edges.len()
        && old.edges.iter().zip(&new.edges).all(|pair| {
            let [old, new] = [pair.0, pair.1].map(|edge| {
                (edge.from, edge.to, &edge.role, edge.unobservable, edge.outcome.as_deref().map(|it| &it.key))
            });
            old == new
        })
}
