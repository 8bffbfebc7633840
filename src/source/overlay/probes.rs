//! The probes of one site: where each goes, and which stretches of source it stands for.

use crate::model::{Extent, Position, SourceText};

/// This word stands for the call of a probe in the words of an insertion.
pub const PROBE_PLACEHOLDER: &str = "PROBE";

#[derive(Default)]
pub struct SiteProbes {
    /// The regions of each probe. Where a site has one way in, the first probe is there.
    pub regions: Vec<Vec<Extent>>,
    /// The insertions are in the order of the text.
    pub insertions: Vec<ProbeInsertion>,
}

pub struct ProbeInsertion {
    pub at: Position,
    /// Tokens with spaces between them. Each bracket is a word of its own, and may be closed by a later insertion.
    pub words: &'static str,
    /// The index of the probe that [`PROBE_PLACEHOLDER`] stands for.
    pub probe: usize,
}

/// Collects probes in the order of the text, and shares the text out among them.
pub struct ProbeBuilder<'a> {
    source: &'a SourceText,
    probes: SiteProbes,
    /// For each probe, the region that it gets if it ends up with no other.
    fallback_regions: Vec<Extent>,
    /// The last probe that every way to this place passes.
    pub current_probe: Option<usize>,
    /// Where the current probe's unfinished region starts.
    region_start: Option<Position>,
}

impl<'a> ProbeBuilder<'a> {
    pub fn new(source: &'a SourceText) -> Self {
        ProbeBuilder {
            source,
            probes: SiteProbes::default(),
            fallback_regions: Vec::new(),
            current_probe: None,
            region_start: None,
        }
    }

    pub fn finish(mut self) -> SiteProbes {
        for (regions, fallback_region) in self.probes.regions.iter_mut().zip(self.fallback_regions) {
            if regions.is_empty() {
                regions.push(fallback_region);
            }
        }
        self.probes.insertions.retain(|insertion| !insertion.words.is_empty());
        self.probes.insertions.sort_by_key(|insertion| insertion.at);
        self.probes
    }

    /// Adds words that have no probe. Returns the insertion's index, for [`ProbeBuilder::rewrite`].
    pub fn insert(&mut self, at: Position, words: &'static str) -> usize {
        self.probes.insertions.push(ProbeInsertion { at, words, probe: 0 });
        self.probes.insertions.len() - 1
    }

    pub fn rewrite(&mut self, insertion: usize, words: &'static str) {
        self.probes.insertions[insertion].words = words;
    }

    /// Adds words that call a new probe, which becomes the current probe.
    pub fn add_probe(&mut self, at: Position, words: &'static str, fallback_region: Extent) {
        self.end_region(at);
        let probe = self.fallback_regions.len();
        self.probes.insertions.push(ProbeInsertion { at, words, probe });
        self.probes.regions.push(Vec::new());
        self.fallback_regions.push(fallback_region);
        self.current_probe = Some(probe);
    }

    pub fn add_region(&mut self, region: Extent) {
        if let Some(probe) = self.current_probe {
            self.probes.regions[probe].push(region);
        }
    }

    pub fn start_region(&mut self, at: Position) {
        self.end_region(at);
        self.region_start = Some(at);
    }

    /// The region ends with the last code before `at`.
    pub fn end_region(&mut self, at: Position) {
        let Some(start) = self.region_start.take() else { return };
        let text = self.source.slice(Extent { start, end: at });
        let lines = (start.line..).zip(text.split('\n'));
        let code_lines = lines.filter(|(_, line)| !line.trim().is_empty() && !line.trim().starts_with("//"));
        if let Some((line, code)) = code_lines.last() {
            let first_column = if line == start.line { start.column } else { 1 };
            let column = first_column + code.trim_end().chars().count() as u32;
            self.add_region(Extent { start, end: Position { line, column } });
        }
    }

    /// The character at a position, unless its line has ended.
    pub fn character_at(&self, at: Position) -> Option<char> {
        self.source.line(at.line).chars().nth(at.column.saturating_sub(1) as usize)
    }

    /// Whether a chain of fields and methods goes on at a position.
    pub fn is_chained_at(&self, at: Position) -> bool {
        self.source.as_str()[self.source.offset(at)..].trim_start().starts_with('.')
    }
}
