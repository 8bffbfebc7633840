//! One site with its probes, as it goes into the altered crate.

use super::expansion::TABLE;
use super::hosts::Host;
use super::placing;
use super::probes::{CALL, SiteProbes};
use crate::model::{Position, Reason};
use crate::source::files::File;
use crate::source::pairing::{ProbeSite, ProbeTable};
use crate::source::syntax::Constructs;
use itertools::Itertools;
use std::ops::Range;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

/// The words of a table before its first counter, as `guest/lib.rs` lays them out. One follows the last.
pub const TABLE_HEADER: usize = 3;

pub struct ProbeTrial {
    pub site: ProbeSite,
    pub host: Host,
    /// Whether a macro gets any of its probes among its tokens, or could notice them otherwise.
    pub is_seen_by_macro: bool,
    probes: SiteProbes,
    /// The numbers of this site's probes, which are unique within the crate.
    pub numbers: Range<u32>,
    /// The numbers of the probes in each body that is made of the site, the entry first.
    parts: Vec<Vec<u32>>,
}

impl ProbeTrial {
    pub fn new(site: ProbeSite, file: &File, hosts: &[Host], first_number: u32) -> Result<ProbeTrial, Reason> {
        let (text, outline, extent) = match file.included_decisions.get(&site.extent()) {
            Some(Ok(function)) => (&function.text, &function.outline, function.extent),
            Some(Err(reason)) => return Err(reason.clone()),
            None => (&file.text, &file.outline, site.extent()),
        };
        let owner = outline.owner_of(extent, site.is_call);
        let Constructs { decisions, calls, .. } = owner.map_or(&outline.loose, |item| &item.constructs);
        let probes = match owner {
            Some(item) if !site.is_call => placing::in_body(text, item.body, decisions),
            _ => placing::in_call(text, extent, decisions),
        };
        let host = hosts.iter().find(|host| host.extent.encloses(site.extent()));
        let (probes, host) =
            probes.zip(host.copied()).ok_or("its file does not parse, so it takes no probes")?;
        let numbers = first_number..first_number + probes.regions.len() as u32;
        let is_in_call =
            |at: Position| calls.iter().any(|call| call.extent.start < at && at < call.extent.end);
        // `column!` would notice that the attribute has pushed its line along.
        let is_call_moved =
            host.shifts() && calls.iter().any(|call| call.extent.start.line == host.attribute_at.line);
        let is_seen_by_macro = site.is_call
            || is_call_moved
            || file.spliced(site.extent()).is_some()
            || owner.is_none_or(|item| item.scope.attribute_macro.is_some() || item.scope.in_macro_call)
            || probes.insertions.iter().any(|insertion| is_in_call(insertion.at));
        Ok(ProbeTrial { site, host, is_seen_by_macro, probes, parts: vec![numbers.clone().collect()], numbers })
    }

    pub fn shares_host_with(&self, other: &ProbeTrial) -> bool {
        self.site.file == other.site.file && self.host.extent == other.host.extent
    }

    pub fn table_count(&self) -> usize {
        self.parts.len()
    }

    /// Gives each body a table of its own. Says whether that changes anything.
    pub fn divide<'a>(&mut self, bodies: impl Iterator<Item = &'a [u32]>) -> bool {
        let mut parts: Vec<Vec<u32>> = Vec::new();
        for numbers in bodies {
            let own = numbers.iter().copied().filter(|number| self.numbers.contains(number)).collect_vec();
            match parts.iter_mut().find(|part| part.iter().any(|number| own.contains(number))) {
                Some(part) => part.extend(own),
                None => parts.extend((!own.is_empty()).then_some(own)),
            }
        }
        parts.sort();
        if parts.is_empty() || parts.iter().map(|part| part[0]).eq(self.parts.iter().map(|part| part[0])) {
            return false;
        }
        // Probes that are not compiled must still name a table.
        parts[0].extend(self.numbers.clone());
        let mut taken = rustc_hash::FxHashSet::default();
        parts.iter_mut().rev().for_each(|part| part.retain(|number| taken.insert(*number)));
        parts.retain(|part| !part.is_empty());
        self.parts = parts;
        true
    }

    /// The ids differ between compilations, as `cfg` may change a body, and between versions of the file.
    pub fn tables(&self, file: &File, mir: &Path) -> impl Iterator<Item = ProbeTable> {
        let text = file.spliced(self.site.extent()).map_or(&file.text, |function| &function.text);
        let version = (xxh3_64(text.as_str().as_bytes()), mir.to_owned());
        self.parts.iter().enumerate().map(move |(index, part)| {
            let regions = |number: u32| &self.probes.regions[(number - self.numbers.start) as usize];
            ProbeTable {
                id: xxh3_64(format!("{version:?} {:?} {index}", self.site).as_bytes()),
                site: self.site.clone(),
                is_own: !self.site.is_call && part.contains(&self.numbers.start),
                probes: (part.iter())
                    .map(|number| (*number, regions(*number).iter().map(|region| (*region).into()).collect()))
                    .collect(),
            }
        })
    }

    /// The words to insert, in order. Its tables are numbered from `first_table` on.
    pub fn insertions(&self, first_table: usize) -> impl Iterator<Item = (Position, String)> {
        let tables = self.parts.iter().zip(first_table..);
        let calls: rustc_hash::FxHashMap<u32, String> = tables
            .flat_map(|(part, table)| {
                part.iter().enumerate().map(move |(index, number)| {
                    let counter = format!("&crate::{TABLE}{table} [ {} ]", TABLE_HEADER + index);
                    (*number, format!("__pathcov::__pathcov_probe ( {counter} , 0 , {number} )"))
                })
            })
            .collect();
        self.probes.insertions.iter().map(move |insertion| {
            (
                insertion.at,
                insertion.words.replace(CALL, &calls[&(self.numbers.start + insertion.probe as u32)]),
            )
        })
    }
}
