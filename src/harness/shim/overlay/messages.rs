//! Reads the JSON messages that rustc prints to its standard error, one on each line.

use std::path::{Path, PathBuf};

use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};
use serde::Deserialize;

use crate::harness::rustc::unit::CompilationUnit;
use crate::model::Position;
use crate::source::{AlteredCrateError, FileNaming, ProbedCrateError};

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
fn errors(stderr: &[u8]) -> impl Iterator<Item = Diagnostic> {
    let lines = stderr.split(|byte| *byte == b'\n');
    let diagnostics = lines.filter_map(|line| serde_json::from_slice::<Diagnostic>(line).ok());
    diagnostics.filter(|diagnostic| matches!(diagnostic.level, DiagnosticLevel::Error | DiagnosticLevel::Ice))
}

fn first_line(error: &Diagnostic) -> String {
    error.message.lines().next().unwrap_or_default().to_owned()
}

/// Returns the errors of a crate with probes.
pub fn refusals(stderr: &[u8]) -> Vec<ProbedCrateError> {
    let mut refusals = Vec::new();
    for error in errors(stderr) {
        refusals.push(ProbedCrateError {
            message: first_line(&error),
            is_in_constant: error.code.as_ref().is_some_and(|code| code.code == NON_CONST_CALL_ERROR),
            places: all_spans(&error).into_iter().map(start_of).collect(),
        });
    }
    refusals
}

/// Returns the errors of a crate with alterations.
pub fn altered_crate_errors(stderr: &[u8], unit: &CompilationUnit) -> Vec<AlteredCrateError> {
    let naming = FileNaming { cwd: unit.cwd.clone(), remaps: unit.remaps.clone() };
    let mut altered_errors = Vec::new();
    for error in errors(stderr) {
        let mut spans = Vec::new();
        for span in all_spans(&error) {
            let bytes = span.byte_start as usize..span.byte_end as usize;
            spans.extend(naming.originals(Path::new(&span.file_name)).map(|file| (file, bytes.clone())));
        }
        altered_errors.push(AlteredCrateError { message: first_line(&error), spans });
    }
    altered_errors
}

/// Returns every span that the error points at: its primary spans, then its other spans, then the spans of its
/// notes. A span inside a macro is followed by the macro calls that led to it, from the innermost one outward.
fn all_spans(error: &Diagnostic) -> Vec<&DiagnosticSpan> {
    let mut own_spans: Vec<&DiagnosticSpan> = error.spans.iter().collect();
    own_spans.sort_by_key(|span| !span.is_primary);
    for note in &error.children {
        own_spans.extend(&note.spans);
    }

    let mut spans = Vec::new();
    for mut span in own_spans {
        spans.push(span);
        while let Some(expansion) = &span.expansion {
            span = &expansion.span;
            spans.push(span);
        }
    }
    spans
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
