//! One site with its probes, as it goes into the altered crate.

use super::expansion::TABLE_PREFIX;
use super::hosts::Host;
use super::placing;
use super::probes::{PROBE_PLACEHOLDER, SiteProbes};
use super::table_layout::counter_index;
use crate::model::{Position, ProbeObstacle};
use crate::source::files::File;
use crate::source::pairing::{ProbeSite, ProbeTable};
use crate::source::syntax::Constructs;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

pub struct ProbeTrial {
    pub site: ProbeSite,
    /// The item that carries the attribute which inserts the probes.
    pub host: Host,
    /// Whether a macro gets any of the probes among its tokens, or could notice them otherwise.
    pub is_seen_by_macro: bool,
    probes: SiteProbes,
    /// The numbers of this site's probes, which are unique within the crate.
    pub numbers: Range<u32>,
    /// The numbers of the probes in each table, the entry first. Each body that is made of the site has a table.
    numbers_by_table: Vec<Vec<u32>>,
}

impl ProbeTrial {
    pub fn new(
        site: ProbeSite,
        file: &File,
        hosts: &[Host],
        first_number: u32,
    ) -> Result<ProbeTrial, ProbeObstacle> {
        let (text, outline, extent) = match file.included_decisions.get(&site.extent()) {
            Some(Ok(function)) => (&function.text, &function.outline, function.extent),
            Some(Err(reason)) => return Err(ProbeObstacle::UnusableInclude(Box::new(reason.clone()))),
            None => (&file.text, &file.outline, site.extent()),
        };
        let owner = outline.owner_of(extent, site.is_call);
        let Constructs { decisions, calls, .. } = owner.map_or(&outline.loose, |item| &item.constructs);
        let probes = match owner {
            Some(item) if !site.is_call => placing::in_body(text, item.body, decisions),
            _ => placing::in_call(text, extent, decisions),
        };
        let host = hosts.iter().find(|host| host.extent.encloses(site.extent()));
        let (Some(probes), Some(&host)) = (probes, host) else {
            return Err(ProbeObstacle::FileDoesNotParse);
        };
        let numbers = first_number..first_number + probes.regions.len() as u32;
        let inserts_into_call = probes.insertions.iter().any(|insertion| {
            calls.iter().any(|call| call.extent.start < insertion.at && insertion.at < call.extent.end)
        });
        // `column!` would notice that the attribute has pushed its line along.
        let is_call_moved =
            host.shifts() && calls.iter().any(|call| call.extent.start.line == host.attribute_at.line);
        let is_seen_by_macro = site.is_call
            || is_call_moved
            || file.spliced(site.extent()).is_some()
            || owner.is_none_or(|item| item.scope.attribute_macro.is_some() || item.scope.in_macro_call)
            || inserts_into_call;
        let numbers_by_table = vec![numbers.clone().collect()];
        Ok(ProbeTrial { site, host, is_seen_by_macro, probes, numbers, numbers_by_table })
    }

    pub fn shares_host_with(&self, other: &ProbeTrial) -> bool {
        self.site.file == other.site.file && self.host.extent == other.host.extent
    }

    pub fn has_probe_in(&self, numbers: &FxHashSet<u32>) -> bool {
        self.numbers.clone().any(|number| numbers.contains(&number))
    }

    pub fn table_count(&self) -> usize {
        self.numbers_by_table.len()
    }

    /// Gives a table of its own to each compiled body that has probes of this site, as a macro may spread one site over
    /// several functions. Returns whether that changes anything.
    pub fn split_tables(&mut self, probes_by_body: &[&[u32]]) -> bool {
        let mut tables: Vec<Vec<u32>> = Vec::new();
        for numbers in probes_by_body {
            let own = numbers.iter().copied().filter(|number| self.numbers.contains(number)).collect_vec();
            match tables.iter_mut().find(|table| table.iter().any(|number| own.contains(number))) {
                Some(table) => table.extend(own),
                None if own.is_empty() => {}
                None => tables.push(own),
            }
        }
        tables.sort();
        let entries = tables.iter().map(|table| table[0]);
        if tables.is_empty() || entries.eq(self.numbers_by_table.iter().map(|table| table[0])) {
            return false;
        }
        // Probes that are not compiled must still name a table, so the first takes all that no other has.
        tables[0].extend(self.numbers.clone());
        let mut taken = FxHashSet::default();
        for table in tables.iter_mut().rev() {
            table.retain(|number| taken.insert(*number));
        }
        tables.retain(|table| !table.is_empty());
        self.numbers_by_table = tables;
        true
    }

    /// The tables' ids differ between compilations, as `cfg` may change a body, and between versions of the file.
    pub fn tables(&self, file: &File, mir: &Path) -> Vec<ProbeTable> {
        let text = file.spliced(self.site.extent()).map_or(&file.text, |function| &function.text);
        let version = (xxh3_64(text.as_str().as_bytes()), mir);
        let mut tables = Vec::new();
        for (index, numbers) in self.numbers_by_table.iter().enumerate() {
            let mut probes = Vec::new();
            for &number in numbers {
                let regions = &self.probes.regions[(number - self.numbers.start) as usize];
                probes.push((number, regions.iter().map(|region| (*region).into()).collect()));
            }
            tables.push(ProbeTable {
                id: xxh3_64(format!("{version:?} {:?} {index}", self.site).as_bytes()),
                site: self.site.clone(),
                is_site_function: !self.site.is_call && numbers.contains(&self.numbers.start),
                probes,
            });
        }
        tables
    }

    /// Returns the words to insert, in the order of the text. The site's tables are numbered from `first_table` on.
    pub fn insertions(&self, first_table: usize) -> Vec<(Position, String)> {
        let mut calls = FxHashMap::default();
        for (numbers, table) in self.numbers_by_table.iter().zip(first_table..) {
            for (index, number) in numbers.iter().enumerate() {
                let counter = format!("&crate::{TABLE_PREFIX}{table} [ {} ]", counter_index(index));
                calls.insert(*number, format!("__pathcov::__pathcov_probe ( {counter} , 0 , {number} )"));
            }
        }
        let mut insertions = Vec::new();
        for insertion in &self.probes.insertions {
            let call = &calls[&(self.numbers.start + insertion.probe as u32)];
            insertions.push((insertion.at, insertion.words.replace(PROBE_PLACEHOLDER, call)));
        }
        insertions
    }
}
