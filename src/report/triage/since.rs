//! What has changed since an earlier version, and how a test's paths differ from its paths then.

use crate::model::Run;
use crate::triage::{Departure, History, Patch, Since};
use crate::wording::counted;
use anstyle::AnsiColor;
use itertools::Itertools;
use std::io::{self, Write};

const MOST_INPUTS: usize = 3;

pub fn in_words(Since { name, functions, inputs }: &Since) -> String {
    let statements = functions.iter().flat_map(|function| &function.statements);
    let (all, ran) = (statements.clone().count(), statements.filter(|(_, was_run)| *was_run).count());
    let code = match all {
        0 => "no measured function has changed".to_owned(),
        _ => format!(
            "{} changed in {}, and the failing tests run {ran}",
            counted(all, "statement"),
            counted(functions.len(), "function")
        ),
    };
    let more = (inputs.len() > MOST_INPUTS).then(|| format!("and {} more", inputs.len() - MOST_INPUTS));
    let others = inputs.iter().take(MOST_INPUTS).map(ToString::to_string).chain(more).join(", ");
    if others.is_empty() {
        format!("Since {name}, {code}.")
    } else {
        format!("Since {name}, {code}. Besides, {others}.")
    }
}

pub fn departure_in_words(run: &Run, Departure { function, line, then, now }: &Departure) -> String {
    let before = then.as_ref().map_or_else(String::new, |then| format!(" (before: {then})"));
    format!("{}:{line}: {now}{before}", run.function(*function).function.file)
}

/// The story tells the first of the `most` departures.
pub(super) fn write_history(
    run: &Run,
    history: &History,
    most: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "{}", printable(&history.story))?;
    let mut later = history.departures.iter().take(most).skip(1);
    later.try_for_each(|departure| {
        writeln!(out, "  after that, {}", printable(&departure_in_words(run, departure)))
    })
}

/// `file` is the suspect's. A change elsewhere is given its own.
pub(super) fn patch_lines(patch: &Patch, file: &str) -> Vec<String> {
    let side = patch.new.as_ref().or(patch.old.as_ref()).filter(|side| side.file != file);
    let place = side.map(|side| format!("   ::: {}", printable(&side.file)));
    let rows = patch.rows().into_iter().map(|(sign, line, text)| {
        let style = if sign == '-' { AnsiColor::Red } else { AnsiColor::Green }.on_default();
        format!("{line:>6} {style}{sign} {}{style:#}", printable(text))
    });
    place.into_iter().chain(rows).collect()
}

/// Source text must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace('\t', "    ").replace(char::is_control, "\u{fffd}")
}
