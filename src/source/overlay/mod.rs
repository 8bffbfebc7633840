//! Probes for the code that rustc gives no counters, or too few.
//!
//! A crate is first compiled as it is, and its MIR shows the sites that need probes. It is then compiled again
//! with probes at those, and the plan is revised by what that shows, until it holds. Probes that a macro gets to see
//! stay only if the crate expands to the same code with them as without.
//!
//! `guest/` is two crates of their own, which the altered crate uses. They travel as source, because they must be
//! built by its compiler.

pub mod alter;
mod expansion;
mod hosts;
mod placing;
mod probes;
mod texts;
mod trial;

use crate::source::files::{CrateBuild, Files, Placement, Project};
use crate::source::inventory::Inventory;
use crate::source::pairing::{PairedFunction, FunctionPairing};
use crate::source::pairing::MirFile;
use crate::source::pairing::{ProbeRecord, ProbeSite};
use crate::source::inventory::shapes;
use crate::model::{Position, Reason};
use anyhow::Result;
use expansion::ExpansionDifferences;
use hosts::Host;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use trial::ProbeTrial;

pub use expansion::Expansion;

/// The procedural macro `__pathcov_insert`, and the library `__pathcov`, which needs it.
pub const GUESTS: [&str; 2] = [include_str!("guest/insert.rs"), include_str!("guest/lib.rs")];

/// The probes of one compilation.
pub struct Overlay {
    project: Project,
    build: CrateBuild,
    files: Files,
    tree: BTreeMap<PathBuf, Placement>,
    hosts: BTreeMap<PathBuf, Vec<Host>>,
    trials: Vec<ProbeTrial>,
    /// The sites that get no probes: they turned out to hold no code that runs, or there is an obstacle.
    settled: Vec<(ProbeSite, Result<(), Reason>)>,
    next_number: u32,
    /// The first probe of each trial, at the time when the expansions were last found to be equal.
    compared: Vec<u32>,
}

/// How a crate's expansion with probes compares to the plain one.
pub enum Comparison {
    Equal,
    /// Some sites changed it, and have lost their probes.
    SitesDropped,
    /// It differs only in items that hold no site.
    DiffersElsewhere,
}

const CHANGES_EXPANSION: &str = "probes would change what a macro expands to";

/// An error of the altered crate.
pub struct Refusal {
    pub message: String,
    /// It is about a call in code that runs at compile time.
    pub is_in_constant: bool,
    /// The likeliest first, each with the compiler's name for its file.
    pub places: Vec<(PathBuf, Position)>,
}

impl Overlay {
    /// Reads the crate's source.
    pub fn new(project: Project, build: CrateBuild) -> Result<Overlay> {
        let mut files = Files::default();
        let tree = files.add_crate(&build, &project)?;
        let (hosts, trials, settled) = Default::default();
        Ok(Overlay {
            project,
            build,
            files,
            tree,
            hosts,
            trials,
            settled,
            next_number: 0,
            compared: Vec::new(),
        })
    }

    /// From the MIR of the crate as it is.
    pub fn plan(mut self) -> Result<Overlay> {
        self.review(&MirFile::read(&self.build.mir)?)?;
        Ok(self)
    }

    /// Whether the crate needs no altering.
    pub fn is_empty(&self) -> bool {
        self.trials.is_empty()
    }

    /// The real paths of the crate's files.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.tree.keys().map(PathBuf::as_path)
    }

    /// The files that differ, by real path.
    pub fn texts(&self) -> Result<BTreeMap<PathBuf, String>> {
        let root = self.build.root_source.canonicalize()?;
        Ok(texts::altered(&self.trials, &self.probed().tables, &self.files, &root))
    }

    /// Leaves word of the probes beside the MIR.
    pub fn save(&self) -> Result<()> {
        let probed = self.probed();
        if probed.trials.is_empty() { Ok(()) } else { probed.save(&self.build.mir) }
    }

    /// Removes what an earlier compilation left beside the MIR, if anything.
    pub fn forget(mir: &Path) {
        [ProbeRecord::path(mir), Inventory::path(mir)].iter().for_each(|file| _ = std::fs::remove_file(file));
    }

    /// Whether a macro sees probes that are not yet known to leave its expansion as it is.
    pub fn needs_comparison(&self) -> bool {
        self.trials.iter().any(|trial| trial.is_seen_by_macro) && self.compared != self.first_numbers()
    }

    /// Takes the probes out of the sites for which the crate expands to other code.
    pub fn compare(&mut self, plain: &Expansion, probed: &Expansion) -> Comparison {
        let kept = probed.probes();
        let is_kept = |trial: &ProbeTrial| trial.numbers.clone().any(|number| kept.contains(&number));
        if self.settle_quoted(probed.quoted_tables.iter().copied(), is_kept) {
            return Comparison::SitesDropped;
        }
        let differences = probed.differences_from(plain);
        let mut at_fault = Vec::new();
        for trial in &self.trials {
            if trial.numbers.clone().any(|number| differences.probes.contains(&number)) {
                at_fault.push(trial.site.clone());
            }
            if differences.hosts.contains(&trial.numbers.start) {
                let hosted = self.trials.iter().filter(|other| other.shares_host_with(trial)).collect_vec();
                // A macro that swallowed its probes is the likelier cause. The rest are compared again.
                let has_lost_probes = hosted.iter().any(|other| !is_kept(other));
                let suspects = hosted.into_iter().filter(|other| !has_lost_probes || !is_kept(other));
                at_fault.extend(suspects.map(|other| other.site.clone()));
            }
        }
        if self.settle(|trial| at_fault.contains(&trial.site).then(|| Err(CHANGES_EXPANSION.to_owned()))) {
            return Comparison::SitesDropped;
        }
        self.compared = self.first_numbers();
        if differences == ExpansionDifferences::default() { Comparison::Equal } else { Comparison::DiffersElsewhere }
    }

    fn first_numbers(&self) -> Vec<u32> {
        self.trials.iter().map(|trial| trial.numbers.start).collect()
    }

    /// Ends the trials whose tables are named in a string. If a site's probes are nowhere else, it is only data.
    fn settle_quoted(
        &mut self,
        tables: impl Iterator<Item = usize>,
        is_code: impl Fn(&ProbeTrial) -> bool,
    ) -> bool {
        let all = self.probed().tables;
        let quoted = tables.filter_map(|table| Some(&all.get(table)?.site)).collect_vec();
        self.settle(|trial| match (quoted.contains(&&trial.site), is_code(trial)) {
            (true, true) => Some(Err("a macro would show its probes in a text".to_owned())),
            (true, false) => Some(Ok(())),
            (false, _) => None,
        })
    }

    /// Takes in the MIR of the altered crate. Says whether it must be compiled again.
    pub fn revise(&mut self) -> Result<bool> {
        let file = MirFile::read(&self.build.mir)?;
        let mir = &file.content;
        let bodies = || mir.probed.iter().map(|probed| probed.numbers.as_slice());
        let is_compiled = |trial: &ProbeTrial| bodies().flatten().any(|number| trial.numbers.contains(number));
        let has_changed = if self.trials.iter().any(is_compiled) {
            // A crate may read its own source with `include_str!`.
            self.settle_quoted(mir.quoted_tables.iter().copied(), is_compiled)
        } else {
            self.settle(|_| Some(Ok(())))
        };
        let is_divided =
            self.trials.iter_mut().map(|trial| trial.divide(bodies())).collect_vec().contains(&true);
        Ok(has_changed || is_divided || self.review(&file)?)
    }

    /// Takes the probes out of the sites at fault, or out of all if none is named.
    pub fn retreat(&mut self, refusals: &[Refusal]) {
        let obstacle = |refusal: &Refusal| format!("it does not compile with probes ({})", refusal.message);
        let blamed = refusals.iter().filter_map(|refusal| {
            let site = refusal.places.iter().find_map(|(name, at)| self.site_at(name, *at))?;
            let is_no_code = refusal.is_in_constant && site.is_call;
            Some((site.clone(), if is_no_code { Ok(()) } else { Err(obstacle(refusal)) }))
        });
        let blamed = blamed.collect_vec();
        if !self
            .settle(|trial| blamed.iter().find(|(site, _)| *site == trial.site).map(|(_, why)| why.clone()))
        {
            self.give_up(
                |_| true,
                &refusals.first().map_or("it does not compile with probes".into(), obstacle),
            );
        }
    }

    /// Takes the probes out of some files. Says whether they had any.
    pub fn give_up(&mut self, is_meant: impl Fn(&Path) -> bool, obstacle: &str) -> bool {
        self.settle(|trial| is_meant(&trial.site.file).then(|| Err(obstacle.to_owned())))
    }

    /// The innermost site at a place, or else the first whose host is there.
    fn site_at(&self, name: &Path, at: Position) -> Option<&ProbeSite> {
        let path = self.build.naming.originals(name).find(|path| self.files.0.contains_key(path))?;
        let trials = self.trials.iter().filter(|trial| trial.site.file == path);
        let around = trials.clone().filter(|trial| trial.site.extent().contains(at));
        let is_hosted =
            |trial: &&ProbeTrial| trial.host.extent.contains(at) || trial.host.attribute_at.line == at.line;
        let includes_file = |trial: &&ProbeTrial| {
            let function = self.files.0[&trial.site.file].spliced(trial.site.extent());
            function.is_some_and(|function| function.included_files().contains(&*path))
        };
        let trial = around.max_by_key(|trial| trial.site.extent().start).or(trials.clone().find(is_hosted));
        let trial = trial.or_else(|| self.trials.iter().find(includes_file));
        trial.map(|trial| &trial.site)
    }

    /// Ends the trials that `judge` has a result for. Says whether there were any.
    fn settle(&mut self, judge: impl Fn(&ProbeTrial) -> Option<Result<(), Reason>>) -> bool {
        let count = self.trials.len();
        self.trials.retain(|trial| {
            judge(trial).map(|result| self.settled.push((trial.site.clone(), result))).is_none()
        });
        self.trials.len() < count
    }

    fn probed(&self) -> ProbeRecord {
        let tables = self
            .trials
            .iter()
            .flat_map(|trial| trial.tables(&self.files.0[&trial.site.file], &self.build.mir));
        let tried = self.trials.iter().map(|trial| (trial.site.clone(), Ok(())));
        ProbeRecord {
            tables: tables.collect(),
            trials: tried.chain(self.settled.clone()).collect(),
            bodies: Vec::new(),
        }
    }

    /// Adds the sites that need probes, or else ends the trials whose probes do not help. Says whether it did.
    fn review(&mut self, mir: &MirFile) -> Result<bool> {
        let paths = mir.real_paths(&self.build, &mut self.files, &self.project, |_| false)?;
        let probed = self.probed().with_bodies(&mir.content);
        let Overlay { build, tree, files, .. } = &*self;
        let pairing = FunctionPairing { build, mir, probed: &probed, tree, files, paths: &paths };
        let all = pairing.list();
        let inventory = Inventory::of(&pairing, &all, None);
        let (mut needs, mut failures) = (Vec::new(), Vec::new());
        for (paired, entry) in all.iter().zip(&inventory.entries).filter(|(own, _)| !own.is_excluded()) {
            needs.extend(paired.needs.iter().cloned());
            let Ok(bodies) = &paired.bodies else { continue };
            let id = bodies.iter().find_map(|body| Some(body.table.as_ref()?.0));
            let reduced = entry.bodies.as_ref().map_err(String::clone);
            let reduced = reduced.and_then(|bodies| shapes(bodies).map(|_| bodies));
            match (probed.tables.iter().find(|table| Some(table.id) == id), reduced) {
                (Some(table), Err(reason)) => {
                    failures.push((table.site.clone(), format!("with probes {reason}")))
                }
                (None, Ok(bodies)) if bodies.iter().all(|body| body.is_exact()) => {}
                (None, _) => needs.extend(own_site(paired)),
                (Some(_), Ok(_)) => {}
            }
        }
        needs.retain(|site| probed.trial(site).is_none());
        let (count, settled) = (self.next_number, self.settled.len());
        // A function's probes take in those of its macro calls.
        needs.into_iter().sorted_by_key(|site| site.is_call).for_each(|site| self.add(site));
        let shifting = texts::shifting(&self.trials, &self.files);
        let has_room = |trial: &ProbeTrial| !shifting.contains(&trial.site);
        self.settle(|trial| (!has_room(trial)).then(|| Err("it shares its line with other code".to_owned())));
        let failure = |trial: &ProbeTrial| failures.iter().find(|(site, _)| *site == trial.site);
        let has_changed =
            self.next_number > count || self.settle(|trial| failure(trial).map(|(_, why)| Err(why.clone())));
        if !has_changed && self.settled.len() == settled {
            // This MIR is final, so the run need not do the same work again.
            inventory.save(&self.project, &self.build);
        }
        Ok(has_changed)
    }

    fn add(&mut self, site: ProbeSite) {
        let file = &self.files.0[&site.file];
        let owner = |site: &ProbeSite| {
            let item = file.outline.owner_of(site.extent(), site.is_call);
            item.map(|item| ProbeSite::function(&site.file, item.extent))
        };
        let own = owner(&site);
        let is_tried = |known: &ProbeSite| *known == site || Some(known) == own.as_ref();
        if self.trials.iter().any(|trial| is_tried(&trial.site))
            || self.settled.iter().any(|(known, _)| *known == site)
        {
            return;
        }
        let hosts = self
            .hosts
            .entry(site.file.clone())
            .or_insert_with(|| hosts::hosts(&file.text, &self.build.features));
        match ProbeTrial::new(site.clone(), file, hosts, self.next_number) {
            Ok(trial) if trial.numbers.is_empty() => self.settled.push((site, Ok(()))),
            Ok(trial) => {
                self.trials.retain(|other| {
                    other.site.file != site.file || owner(&other.site).as_ref() != Some(&site)
                });
                self.next_number = trial.numbers.end;
                self.trials.push(trial);
            }
            Err(obstacle) => self.settled.push((site, Err(obstacle))),
        }
    }
}

/// A `const fn` can call no probe. Nor can a macro's definition, which other crates may use.
fn own_site(PairedFunction { path, item, .. }: &PairedFunction) -> Option<ProbeSite> {
    let takes_probes = !(item.is_const || item.is_made() || item.scope.in_macro_definition);
    takes_probes.then(|| ProbeSite::function(path, item.extent))
}
