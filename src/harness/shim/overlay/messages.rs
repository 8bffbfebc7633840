//! Reads the JSON messages that rustc prints to its standard error, one on each line.

use std::path::PathBuf;

use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};
use serde::Deserialize;

use crate::model::Position;
use crate::source::Refusal;

/// The error code for a call of a function that is not `const`, in code that runs at compile time.
const NON_CONST_CALL_ERROR: &str = "E0015";

/// rustc's notice that it has written an output file. `cargo_metadata` has no type for this message, because cargo
/// does not pass it on.
#[derive(Deserialize)]
struct ArtifactNotice {
    emit: String,
}

/// If `line` announces an output file, returns the kind of that file as `--emit` spells it, such as `mir`.
pub fn artifact(line: &[u8]) -> Option<String> {
    let notice: ArtifactNotice = serde_json::from_slice(line).ok()?;
    Some(notice.emit)
}

/// Returns the errors among the messages. Warnings, and lines that are not diagnostics, are skipped.
pub fn refusals(stderr: &[u8]) -> Vec<Refusal> {
    let mut refusals = Vec::new();
    for line in stderr.split(|byte| *byte == b'\n') {
        if let Ok(diagnostic) = serde_json::from_slice::<Diagnostic>(line)
            && matches!(diagnostic.level, DiagnosticLevel::Error | DiagnosticLevel::Ice)
        {
            refusals.push(Refusal {
                message: diagnostic.message.lines().next().unwrap_or_default().to_owned(),
                is_in_constant: diagnostic
                    .code
                    .as_ref()
                    .is_some_and(|code| code.code == NON_CONST_CALL_ERROR),
                places: source_positions(&diagnostic),
            });
        }
    }
    refusals
}

/// Returns every position that the error points at: its primary spans, then its other spans, then the spans of its
/// notes. A span inside a macro is followed by the macro calls that led to it, from the innermost one outward.
fn source_positions(error: &Diagnostic) -> Vec<(PathBuf, Position)> {
    let mut spans: Vec<&DiagnosticSpan> = error.spans.iter().collect();
    spans.sort_by_key(|span| !span.is_primary);
    for note in &error.children {
        spans.extend(&note.spans);
    }

    let mut positions = Vec::new();
    for mut span in spans {
        positions.push(start_of(span));
        while let Some(expansion) = &span.expansion {
            span = &expansion.span;
            positions.push(start_of(span));
        }
    }
    positions
}

fn start_of(span: &DiagnosticSpan) -> (PathBuf, Position) {
    let line = u32::try_from(span.line_start).unwrap_or(u32::MAX);
    let column = u32::try_from(span.column_start).unwrap_or(u32::MAX);
    (PathBuf::from(&span.file_name), Position { line, column })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::Command;

    #[test]
    fn an_error_in_a_macro_points_at_the_macro_and_then_at_its_call() {
        let folder = tempfile::tempdir().unwrap();
        let source = "fn plain() { let unused = 1; }\n\
            macro_rules! call { () => { plain() } }\n\
            pub const VALUE: () = call!();";
        std::fs::write(folder.path().join("lib.rs"), source).unwrap();
        let mut rustc = Command::new("rustc");
        rustc.args(["--crate-type=rlib", "--emit=metadata", "--error-format=json", "--out-dir"]);
        let output = rustc.arg(folder.path()).arg(folder.path().join("lib.rs")).output().unwrap();

        let errors = refusals(&output.stderr);
        assert!(errors.iter().all(|error| !error.message.contains("unused")));
        assert!(errors[0].is_in_constant);
        let positions: Vec<_> =
            errors[0].places.iter().map(|(_, start)| (start.line, start.column)).collect();
        assert_eq!(positions[..2], [(2, 29), (3, 23)]);
    }
}
