//! Probes for the code that rustc gives no counters, or too few.
//!
//! A crate is first compiled as it is, and its MIR shows the sites that need probes. It is then compiled again with
//! probes at those sites, and the plan is revised by what that shows, until nothing changes. Probes that a macro gets
//! to see stay only if the crate expands to the same code with them as without.
//!
//! | File | Its job |
//! |---|---|
//! | `hosts` | finds the items that can carry the attribute which inserts probes |
//! | `placing`, `probes` | decide where in a site the probes go, and which regions each stands for |
//! | `trial` | keeps one site with its host, its probes and their numbers |
//! | `texts`, `table_layout` | write the altered files, and the tables of the probes' counters |
//! | `expansion` | compares the crate's macro expansion with probes and without |
//! | `alter` | is a separate mode, which changes chosen expressions instead of adding probes |
//!
//! `guest/` has two crates of their own, which the altered crate uses. The tool embeds them as source text, because
//! they must be built by the same compiler as that crate.

pub mod alter;
mod expansion;
mod hosts;
mod placing;
mod probes;
mod table_layout;
mod texts;
mod trial;

use super::files::{CrateBuild, ModulePlacement, SourceFile, SourceFiles, WorkspaceFolders};
use super::inventory::{Inventory, assign_shapes};
use super::pairing::{FunctionPairing, MirFile, PairedFunction, ProbeRecord, ProbeSite, TrialResult};
use crate::disk::PortablePath;
use crate::model::{Position, ProbeObstacle};
use anyhow::Result;
use expansion::ExpansionDifferences;
use hosts::HostItem;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use trial::ProbeTrial;

pub use expansion::Expansion;

/// The source of the procedural macro `__pathcov_insert`, and of the library `__pathcov`, which needs that macro.
pub const OVERLAY_GUEST_SOURCES: [&str; 2] = [include_str!("guest/insert.rs"), include_str!("guest/lib.rs")];

/// The probes of one compilation.
pub struct Overlay {
    project: WorkspaceFolders,
    build: CrateBuild,
    files: SourceFiles,
    tree: BTreeMap<PathBuf, ModulePlacement>,
    hosts: BTreeMap<PathBuf, Vec<HostItem>>,
    /// The sites that have probes at present.
    trials: Vec<ProbeTrial>,
    /// The sites that get no probes. `Ok` means that a site turned out to have no code that runs.
    settled: Vec<(ProbeSite, TrialResult)>,
    next_probe_number: u32,
    /// The first probe of each trial, at the time when the expansions were last found to be equal.
    compared: Vec<u32>,
}

/// How a crate's expansion with probes compares to the plain one.
pub enum ExpansionComparison {
    Equal,
    /// Some sites changed the expansion, and have lost their probes.
    SitesDropped,
    /// The expansions differ only in items that have no site.
    DiffersElsewhere,
}

/// An error that rustc reports for the crate with probes.
pub struct ProbedCrateError {
    pub message: String,
    /// The error is about a call in code that runs at compile time.
    pub is_in_constant: bool,
    /// The places that may have caused it, the likeliest first. Each has the compiler's name for its file.
    pub places: Vec<(PathBuf, Position)>,
}

/// What the functions of one MIR file say about probes.
#[derive(Default)]
struct ProbeReview {
    /// The sites that need probes and have not been tried.
    needed: Vec<ProbeSite>,
    /// The sites whose functions are unmeasured even with probes.
    failed: Vec<(ProbeSite, TrialResult)>,
}

impl Overlay {
    /// Reads the crate's source.
    pub fn new(project: WorkspaceFolders, build: CrateBuild) -> Result<Overlay> {
        let mut files = SourceFiles::default();
        let tree = files.add_crate(&build, &project)?;
        Ok(Overlay {
            project,
            build,
            files,
            tree,
            hosts: BTreeMap::new(),
            trials: Vec::new(),
            settled: Vec::new(),
            next_probe_number: 0,
            compared: Vec::new(),
        })
    }

    /// Chooses the first probes. The crate must have been compiled as it is.
    pub fn plan(mut self) -> Result<Overlay> {
        self.review(&MirFile::read(&self.build.mir)?)?;
        Ok(self)
    }

    /// Whether there are no probes, so that the crate needs no altering.
    pub fn is_empty(&self) -> bool {
        self.trials.is_empty()
    }

    /// The real paths of the crate's files.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.tree.keys().map(PathBuf::as_path)
    }

    /// Returns the text of each file that the probes change, by its real path.
    pub fn altered_texts(&self) -> Result<BTreeMap<PathBuf, String>> {
        let root = self.build.root_source.real_path()?;
        Ok(texts::altered_texts(&self.trials, &self.record().tables, &self.files, &root))
    }

    /// Saves the record of the probes beside the MIR, if any site was tried.
    pub fn save(&self) -> Result<()> {
        let record = self.record();
        if record.trials.is_empty() { Ok(()) } else { record.save(&self.build.mir) }
    }

    /// Removes the files that an earlier compilation left beside the MIR.
    pub fn remove_saved_files(mir: &Path) {
        for file in [ProbeRecord::path(mir), Inventory::path(mir)] {
            // Most compilations left no such file.
            let _ = std::fs::remove_file(file);
        }
    }

    /// Whether a macro sees probes that are not yet known to leave its expansion as it is.
    pub fn needs_comparison(&self) -> bool {
        self.trials.iter().any(|trial| trial.is_seen_by_macro) && self.compared != self.first_numbers()
    }

    /// Takes the probes out of the sites for which the crate expands to other code.
    pub fn compare(&mut self, plain: &Expansion, probed: &Expansion) -> ExpansionComparison {
        let kept = probed.probes();
        if self.settle_quoted(probed.quoted_tables.iter().copied(), &kept) {
            return ExpansionComparison::SitesDropped;
        }
        let differences = probed.differences_from(plain);
        let mut at_fault = Vec::new();
        for trial in &self.trials {
            if trial.has_probe_in(&differences.probes) {
                at_fault.push(trial.site.clone());
            }
            if differences.hosts.contains(&trial.numbers.start) {
                let mut suspects =
                    self.trials.iter().filter(|other| other.shares_host_with(trial)).collect_vec();
                // A macro that swallowed its probes is the likelier cause. The other sites are compared again.
                if suspects.iter().any(|suspect| !suspect.has_probe_in(&kept)) {
                    suspects.retain(|suspect| !suspect.has_probe_in(&kept));
                }
                at_fault.extend(suspects.iter().map(|suspect| suspect.site.clone()));
            }
        }
        if self.settle_where(|trial| at_fault.contains(&trial.site), &Err(ProbeObstacle::ChangesExpansion)) {
            return ExpansionComparison::SitesDropped;
        }
        self.compared = self.first_numbers();
        if differences == ExpansionDifferences::default() {
            ExpansionComparison::Equal
        } else {
            ExpansionComparison::DiffersElsewhere
        }
    }

    fn first_numbers(&self) -> Vec<u32> {
        self.trials.iter().map(|trial| trial.numbers.start).collect()
    }

    /// Ends the trials whose tables are named in a string, and returns whether there were any. A site that has none of
    /// the `probes_in_code` is only data, and needs no probes.
    fn settle_quoted(
        &mut self,
        quoted_tables: impl Iterator<Item = usize>,
        probes_in_code: &FxHashSet<u32>,
    ) -> bool {
        let tables = self.record().tables;
        let quoted = quoted_tables.filter_map(|index| Some(&tables.get(index)?.site)).collect_vec();
        self.settle(|trial| {
            if !quoted.contains(&&trial.site) {
                None
            } else if trial.has_probe_in(probes_in_code) {
                Some(Err(ProbeObstacle::QuotedByMacro))
            } else {
                Some(Ok(()))
            }
        })
    }

    /// Reads the MIR of the altered crate, and returns whether the crate must be compiled again.
    pub fn revise(&mut self) -> Result<bool> {
        let mir_file = MirFile::read(&self.build.mir)?;
        let mir = &mir_file.content;
        let probes_by_body = mir.probed_bodies.iter().map(|body| body.probe_numbers.as_slice()).collect_vec();
        let compiled_probes: FxHashSet<u32> = probes_by_body.iter().copied().flatten().copied().collect();
        let mut has_changed = if self.trials.iter().any(|trial| trial.has_probe_in(&compiled_probes)) {
            // A crate may read its own source with `include_str!`.
            self.settle_quoted(mir.quoted_tables.iter().copied(), &compiled_probes)
        } else {
            self.settle_where(|_| true, &Ok(()))
        };
        for trial in &mut self.trials {
            has_changed |= trial.split_tables(&probes_by_body);
        }
        Ok(has_changed || self.review(&mir_file)?)
    }

    /// Takes the probes out of the sites that the errors point at, or out of all sites if they point at none.
    pub fn drop_failing_sites(&mut self, errors: &[ProbedCrateError]) {
        let mut blamed = Vec::new();
        for error in errors {
            let Some(site) = error.places.iter().find_map(|(name, at)| self.site_at(name, *at)) else {
                continue;
            };
            // A macro argument that becomes a constant is no code that a test could run.
            let result = if error.is_in_constant && site.is_call {
                Ok(())
            } else {
                Err(ProbeObstacle::DoesNotCompile { rustc_message: Some(error.message.clone()) })
            };
            blamed.push((site.clone(), result));
        }
        if !self.settle_sites(&blamed) {
            let rustc_message = errors.first().map(|error| error.message.clone());
            self.drop_all_sites(ProbeObstacle::DoesNotCompile { rustc_message });
        }
    }

    pub fn drop_all_sites(&mut self, obstacle: ProbeObstacle) {
        self.settle_where(|_| true, &Err(obstacle));
    }

    /// Takes the probes out of the files with these real paths, and returns whether they had any.
    pub fn drop_sites_in(&mut self, files: &[PathBuf], obstacle: ProbeObstacle) -> bool {
        self.settle_where(|trial| files.contains(&trial.site.file), &Err(obstacle))
    }

    /// Finds the innermost site at a position, or else the first site whose host is there, or else the site that
    /// includes the file.
    fn site_at(&self, compilers_name: &Path, at: Position) -> Option<&ProbeSite> {
        let path =
            self.build.naming.originals(compilers_name).find(|path| self.files.0.contains_key(path))?;
        let in_file = self.trials.iter().filter(|trial| trial.site.file == path).collect_vec();
        let around = in_file.iter().filter(|trial| trial.site.extent().contains(at));
        if let Some(trial) = around.max_by_key(|trial| trial.site.extent().start) {
            return Some(&trial.site);
        }
        for trial in in_file {
            if trial.host.extent.contains(at) || trial.host.attribute_at.line == at.line {
                return Some(&trial.site);
            }
        }
        self.trials.iter().map(|trial| &trial.site).find(|site| {
            let spliced = self.files.0[&site.file].spliced(site.extent());
            spliced.is_some_and(|function| function.included_files().contains(&*path))
        })
    }

    /// Ends the trials for which `result_for` has a result, and returns whether there were any.
    fn settle(&mut self, result_for: impl Fn(&ProbeTrial) -> Option<TrialResult>) -> bool {
        let settled_before = self.settled.len();
        for trial in std::mem::take(&mut self.trials) {
            match result_for(&trial) {
                Some(result) => self.settled.push((trial.site, result)),
                None => self.trials.push(trial),
            }
        }
        self.settled.len() > settled_before
    }

    /// Like [`Overlay::settle`], with the same result for each trial that ends.
    fn settle_where(&mut self, should_end: impl Fn(&ProbeTrial) -> bool, result: &TrialResult) -> bool {
        self.settle(|trial| if should_end(trial) { Some(result.clone()) } else { None })
    }

    /// Like [`Overlay::settle`], with the first result that `results` has for each site.
    fn settle_sites(&mut self, results: &[(ProbeSite, TrialResult)]) -> bool {
        self.settle(|trial| {
            results.iter().find(|(site, _)| *site == trial.site).map(|(_, result)| result.clone())
        })
    }

    fn record(&self) -> ProbeRecord {
        let mut record = ProbeRecord::default();
        for trial in &self.trials {
            record.tables.extend(trial.tables(&self.files.0[&trial.site.file], &self.build.mir));
            record.trials.push((trial.site.clone(), Ok(())));
        }
        record.trials.extend(self.settled.iter().cloned());
        record
    }

    /// Adds the sites that need probes, or else ends the trials whose probes do not help. Returns whether it did
    /// either.
    fn review(&mut self, mir: &MirFile) -> Result<bool> {
        let paths = mir.real_paths(&self.build, &mut self.files, &self.project, |_| false)?;
        let record = self.record().with_bodies(&mir.content);
        let Overlay { build, tree, files, .. } = &*self;
        let pairing = FunctionPairing { build, mir, probe_record: &record, tree, files, paths: &paths };
        let functions = pairing.functions();
        let inventory = Inventory::new(&pairing, &functions, None);
        let ProbeReview { mut needed, failed } = ProbeReview::new(&functions, &inventory, &record);

        let probes_before = self.next_probe_number;
        let settled_before = self.settled.len();
        // Functions come first, as a function's probes replace those of its macro calls.
        needed.sort_by_key(|site| site.is_call);
        for site in needed {
            self.add_site(site);
        }
        let crowded = texts::sites_that_move_code(&self.trials, &self.files);
        self.settle_where(|trial| crowded.contains(&trial.site), &Err(ProbeObstacle::SharedLine));
        let has_changed = self.next_probe_number > probes_before || self.settle_sites(&failed);
        if !has_changed && self.settled.len() == settled_before {
            // This MIR is final, so the run need not do the same work again.
            inventory.save(&self.project, &self.build);
        }
        Ok(has_changed)
    }

    fn add_site(&mut self, site: ProbeSite) {
        let file = &self.files.0[&site.file];
        let function = function_around(&site, file);
        if self.trials.iter().any(|trial| trial.site == site || Some(&trial.site) == function.as_ref())
            || self.settled.iter().any(|(known, _)| *known == site)
        {
            return;
        }
        let hosts = self
            .hosts
            .entry(site.file.clone())
            .or_insert_with(|| hosts::hosts(&file.text, &self.build.features));
        match ProbeTrial::new(site.clone(), file, hosts, self.next_probe_number) {
            Ok(trial) if trial.numbers.is_empty() => self.settled.push((site, Ok(()))),
            Ok(trial) => {
                self.trials.retain(|other| {
                    other.site.file != site.file || function_around(&other.site, file).as_ref() != Some(&site)
                });
                self.next_probe_number = trial.numbers.end;
                self.trials.push(trial);
            }
            Err(obstacle) => self.settled.push((site, Err(obstacle))),
        }
    }
}

impl ProbeReview {
    /// `inventory` has an entry for each of `functions`.
    fn new(functions: &[PairedFunction], inventory: &Inventory, record: &ProbeRecord) -> ProbeReview {
        let mut review = ProbeReview::default();
        for (function, entry) in functions.iter().zip(&inventory.entries) {
            if function.is_excluded() {
                continue;
            }
            review.needed.extend(function.needed_sites.iter().cloned());
            let Ok(bodies) = &function.bodies else { continue };
            let table_id = bodies.iter().find_map(|body| Some(body.probe_table.as_ref()?.0));
            let table = record.tables.iter().find(|table| Some(table.id) == table_id);
            let reduced = match &entry.bodies {
                Ok(bodies) => assign_shapes(bodies).map(|_| bodies),
                Err(reason) => Err(reason.clone()),
            };
            match (table, reduced) {
                (Some(_), Ok(_)) => {}
                (Some(table), Err(reason)) => {
                    review
                        .failed
                        .push((table.site.clone(), Err(ProbeObstacle::StillUnmeasured(Box::new(reason)))));
                }
                (None, Ok(bodies)) if bodies.iter().all(|body| body.is_exact()) => {}
                (None, _) => review.needed.extend(site_for_whole_function(function)),
            }
        }
        review.needed.retain(|site| record.trial(site).is_none());
        review
    }
}

/// Returns the site of the function that `site` is in. For a function's site, that is the site itself.
fn function_around(site: &ProbeSite, file: &SourceFile) -> Option<ProbeSite> {
    let item = file.outline.owner_of(site.extent(), site.is_call)?;
    Some(ProbeSite::function(&site.file, item.extent))
}

/// Returns `None` for a function that can call no probe: a `const fn`, one that a macro made, or one in a macro's
/// definition, which other crates may use.
fn site_for_whole_function(function: &PairedFunction) -> Option<ProbeSite> {
    let item = &function.item;
    if item.is_const || item.is_made_by_macro() || item.scope.in_macro_definition {
        return None;
    }
    Some(ProbeSite::function(function.path, item.extent))
}
