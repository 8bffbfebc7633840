//! Chooses the mutants of a run, and the alterations that put their switches into the build.

use super::faults::{Fault, FaultSite, find_faults};
use crate::model::{Extent, Function, FunctionId, Run, UnmutatedCode};
use crate::source::FileAlterations;
use crate::threads::{self, contain_panic};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::path::Path;

/// Which mutants the user wants.
pub struct MutantSelection<'a> {
    /// The functions that the settings and the exclusions leave in the report.
    pub functions: &'a [FunctionId],
    pub diff: Option<DiffFilter<'a>>,
    /// The M and N of `--partition`.
    pub share: Option<(u32, u32)>,
}

/// The diff of `--in-diff`.
#[derive(Clone, Copy)]
pub struct DiffFilter<'a> {
    /// Says whether the diff touches some code of a file.
    pub touches: &'a (dyn Fn(&str, Extent) -> bool + Sync),
    pub digest: u64,
}

pub struct MutantPlan {
    /// The sites, by file.
    pub sites: Vec<FaultSite>,
    pub unmutated: Vec<UnmutatedCode>,
}

/// One mutant of a plan.
#[derive(Clone, Copy)]
pub struct PlannedMutant<'a> {
    pub site: &'a FaultSite,
    pub fault: &'a Fault,
}

impl MutantPlan {
    pub fn new(run: &Run, selection: &MutantSelection) -> Result<MutantPlan> {
        let functions = selection.functions.iter().map(|id| (*id, &run.function(*id).function));
        let files = functions.into_group_map_by(|(_, function)| function.file.as_str()).into_iter();
        let mut files = files.sorted_by_key(|(file, _)| *file).collect_vec();
        files.retain(|(_, functions)| {
            functions.iter().any(|(_, function)| selection.touches(function, function.extent))
        });

        let found_by_file = threads::map(&files, |(file, functions)| {
            let source =
                run.sources.get(*file).with_context(|| format!("the run has no source for {file}"))?;
            contain_panic(|| find_faults(source, functions))
                .with_context(|| format!("cannot choose the mutants of {file}"))
        });
        let mut plan = MutantPlan { sites: Vec::new(), unmutated: Vec::new() };
        for found in found_by_file {
            let found = found?;
            plan.sites.extend(found.sites);
            plan.unmutated.extend(found.unmutated);
        }
        plan.sites.retain(|site| selection.includes(&run.function(site.function).function, site));
        plan.unmutated.retain(|code| {
            let function = &run.function(code.function).function;
            selection.touches(function, function.extent)
        });
        Ok(plan)
    }

    pub fn mutants(&self) -> Vec<PlannedMutant<'_>> {
        self.sites
            .iter()
            .flat_map(|site| site.faults.iter().map(move |fault| PlannedMutant { site, fault }))
            .collect()
    }

    pub fn alterations(&self, run: &Run, root: &Path) -> Result<Vec<FileAlterations>> {
        let mut files = Vec::new();
        for (file, sites) in &self.sites.iter().chunk_by(|site| &run.function(site.function).function.file) {
            files.push(FileAlterations {
                path: crate::disk::PortablePath::real_path(root.join(file).as_path())
                    .with_context(|| format!("cannot find {file}"))?,
                source: run.sources[file].clone(),
                alterations: sites.map(|site| site.alteration.clone()).collect(),
            });
        }
        Ok(files)
    }
}

impl MutantSelection<'_> {
    fn touches(&self, function: &Function, code: Extent) -> bool {
        self.diff.is_none_or(|diff| (diff.touches)(&function.file, code))
    }

    fn includes(&self, function: &Function, site: &FaultSite) -> bool {
        // The number of a site is even.
        let is_in_share = |(number, total): (u32, u32)| {
            site.alteration.number / 2 % u64::from(total) + 1 == u64::from(number)
        };
        self.share.is_none_or(is_in_share)
            && site.faults.iter().any(|fault| self.touches(function, fault.extent))
    }
}
