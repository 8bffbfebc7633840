//! Fits the items of a report into a number of lines.

use std::io::{self, Write};

/// One thing that a reader may act on, written out in several ways.
#[derive(Default)]
pub struct ScreenItem {
    /// Each form is shorter than the one before it.
    forms: Vec<Vec<u8>>,
}

/// Returns what `write` writes.
pub fn render(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    write(&mut text)?;
    Ok(text)
}

pub fn count_lines(text: &[u8]) -> usize {
    text.iter().filter(|byte| **byte == b'\n').count()
}

/// Writes the text if it has at most `max_lines` lines. Otherwise its start, and a line that says how to see the rest.
pub fn write_cut(text: &[u8], max_lines: usize, out: &mut dyn Write) -> io::Result<()> {
    if count_lines(text) <= max_lines {
        return out.write_all(text);
    }
    for line in text.split_inclusive(|byte| *byte == b'\n').take(max_lines - 1) {
        out.write_all(line)?;
    }
    writeln!(out, "... and more; --show-all shows the rest")
}

impl ScreenItem {
    /// Adds a form, with an empty line after it, if it is shorter than all earlier ones.
    pub fn add_form(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let mut text = render(write)?;
        text.push(b'\n');
        if self.forms.last().is_none_or(|longer| count_lines(&text) < count_lines(longer)) {
            self.forms.push(text);
        }
        Ok(())
    }

    fn line_count(&self) -> usize {
        self.forms.first().map_or(0, |form| count_lines(form))
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(self.forms.first().map_or(&[], Vec::as_slice))
    }
}

/// Shortens the longest item, and of equally long ones the last, until all fit or none has a shorter form.
pub fn shorten_to_fit(items: &mut [ScreenItem], max_lines: usize) {
    while items.iter().map(ScreenItem::line_count).sum::<usize>() > max_lines {
        let shortenable = items.iter_mut().filter(|item| item.forms.len() > 1);
        let Some(longest) = shortenable.max_by_key(|item| item.line_count()) else { return };
        longest.forms.remove(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn item(line_counts: &[usize]) -> ScreenItem {
        let mut item = ScreenItem::default();
        for count in line_counts {
            item.add_form(|out| out.write_all("x\n".repeat(count - 1).as_bytes())).unwrap();
        }
        item
    }

    #[test]
    fn the_longest_and_then_the_last_item_is_shortened_first() {
        let mut items = [item(&[6, 3]), item(&[12, 6, 3]), item(&[6, 3])];
        shorten_to_fit(&mut items, 15);
        assert_eq!(items.each_ref().map(ScreenItem::line_count), [6, 6, 3]);
        shorten_to_fit(&mut items, 0);
        assert_eq!(items.each_ref().map(ScreenItem::line_count), [3, 3, 3]);
    }
}
