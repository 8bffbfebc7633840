//! Writes the altered text of a file, and remembers where each part of it came from.

use super::alteration::FileAlterations;
use std::cmp::Reverse;
use std::ops::Range;

pub struct AlteredText {
    text: String,
    /// The offset at which each part of the text starts, with its origin, in order.
    parts: Vec<(usize, TextOrigin)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextOrigin {
    /// The author's text, from this offset of the original file on.
    Author(usize),
    /// The text that the alteration with this index added.
    Alteration(usize),
}

struct TextEdit<'a> {
    /// The bytes of the original that give way to the text. The range is empty for an insertion.
    replaced: Range<usize>,
    order: OrderAtOffset,
    alteration: usize,
    text: &'a str,
}

/// Sorts the edits at one offset so that their brackets nest. The numbers are a site's length and its index.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum OrderAtOffset {
    SiteEnds(usize, Reverse<usize>),
    SiteStarts(Reverse<usize>, usize),
    TokenIsReplaced,
}

impl AlteredText {
    pub fn new(file: &FileAlterations) -> AlteredText {
        let original = file.source.as_str();
        let mut altered = AlteredText { text: String::with_capacity(original.len()), parts: Vec::new() };
        let mut copied_up_to = 0;
        for edit in sorted_edits(file) {
            if edit.replaced.start > copied_up_to {
                altered.push(TextOrigin::Author(copied_up_to), &original[copied_up_to..edit.replaced.start]);
            }
            altered.push(TextOrigin::Alteration(edit.alteration), edit.text);
            copied_up_to = copied_up_to.max(edit.replaced.end);
        }
        altered.push(TextOrigin::Author(copied_up_to), &original[copied_up_to..]);
        altered
    }

    fn push(&mut self, origin: TextOrigin, text: &str) {
        if !text.is_empty() {
            self.parts.push((self.text.len(), origin));
            self.text.push_str(text);
        }
    }

    pub fn into_text(self) -> String {
        self.text
    }

    /// Says where the byte at this offset of the altered text came from.
    pub fn origin_of(&self, offset: usize) -> TextOrigin {
        let index = self.parts.partition_point(|(start, _)| *start <= offset).saturating_sub(1);
        match self.parts.get(index) {
            Some((start, TextOrigin::Author(original_start))) => {
                TextOrigin::Author(original_start + offset.saturating_sub(*start))
            }
            Some((_, origin)) => *origin,
            None => TextOrigin::Author(0),
        }
    }
}

fn sorted_edits(file: &FileAlterations) -> Vec<TextEdit<'_>> {
    let mut edits = Vec::new();
    for (index, alteration) in file.alterations.iter().enumerate() {
        let site = file.source.byte_range(alteration.site);
        edits.push(TextEdit {
            replaced: site.start..site.start,
            order: OrderAtOffset::SiteStarts(Reverse(site.len()), index),
            alteration: index,
            text: &alteration.before,
        });
        edits.push(TextEdit {
            replaced: site.end..site.end,
            order: OrderAtOffset::SiteEnds(site.len(), Reverse(index)),
            alteration: index,
            text: &alteration.after,
        });
        for (token, text) in &alteration.replaced_tokens {
            let replaced = file.source.byte_range(*token);
            edits.push(TextEdit { replaced, order: OrderAtOffset::TokenIsReplaced, alteration: index, text });
        }
    }
    edits.sort_by(|a, b| (a.replaced.start, &a.order).cmp(&(b.replaced.start, &b.order)));
    edits
}
