//! The probes of one site: where each goes, and which stretches of source it stands for.

use crate::model::{Extent, Position, SourceText};

/// Stands for the call of a probe in the words of an insertion.
pub const CALL: &str = "PROBE";

#[derive(Default)]
pub struct SiteProbes {
    /// For each probe, its regions. Where a site has one way in, the first probe is there.
    pub regions: Vec<Vec<Extent>>,
    /// In the order of the text.
    pub insertions: Vec<ProbeInsertion>,
}

pub struct ProbeInsertion {
    pub at: Position,
    /// Each bracket is a word, and may be matched by a later insertion.
    pub words: &'static str,
    /// The probe that [`CALL`] stands for.
    pub probe: usize,
}

/// Collects probes in the order of the text, and shares the text out among them.
pub struct ProbeBuilder<'a> {
    source: &'a SourceText,
    probes: SiteProbes,
    /// A region for each probe that ends up with none.
    spares: Vec<Extent>,
    /// The last probe that every way to this place passes.
    pub current: Option<usize>,
    /// Where the current probe's unfinished region starts.
    started: Option<Position>,
}

impl<'a> ProbeBuilder<'a> {
    pub fn new(source: &'a SourceText) -> Self {
        ProbeBuilder { source, probes: SiteProbes::default(), spares: Vec::new(), current: None, started: None }
    }

    pub fn finish(mut self) -> SiteProbes {
        for (regions, spare) in self.probes.regions.iter_mut().zip(self.spares) {
            if regions.is_empty() {
                regions.push(spare);
            }
        }
        self.probes.insertions.retain(|insertion| !insertion.words.is_empty());
        self.probes.insertions.sort_by_key(|insertion| insertion.at);
        self.probes
    }

    /// Adds words that hold no probe. Returns what [`Pen::rewrite`] needs.
    pub fn insert(&mut self, at: Position, words: &'static str) -> usize {
        self.probes.insertions.push(ProbeInsertion { at, words, probe: 0 });
        self.probes.insertions.len() - 1
    }

    pub fn rewrite(&mut self, insertion: usize, words: &'static str) {
        self.probes.insertions[insertion].words = words;
    }

    /// Adds words that hold a new probe, which becomes the current one.
    pub fn probe(&mut self, at: Position, words: &'static str, spare: Extent) {
        self.end_region(at);
        let probe = self.spares.len();
        self.probes.insertions.push(ProbeInsertion { at, words, probe });
        self.probes.regions.push(Vec::new());
        self.spares.push(spare);
        self.current = Some(probe);
    }

    pub fn add_region(&mut self, region: Extent) {
        self.current.into_iter().for_each(|probe| self.probes.regions[probe].push(region));
    }

    pub fn start_region(&mut self, at: Position) {
        self.end_region(at);
        self.started = Some(at);
    }

    /// The region ends with the last code before `at`.
    pub fn end_region(&mut self, at: Position) {
        let Some(start) = self.started.take() else { return };
        let text = self.source.slice(Extent { start, end: at });
        let is_code = |(_, line): &(u32, &str)| !line.trim().is_empty() && !line.trim().starts_with("//");
        if let Some((line, code)) = (start.line..).zip(text.split('\n')).filter(is_code).last() {
            let first = if line == start.line { start.column } else { 1 };
            let column = first + code.trim_end().chars().count() as u32;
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
