//! The revisions of the rules that choose a run's inputs.
//!
//! The first revision recorded fewer inputs. If a run of that revision lacks an input that it would not have
//! recorded anyway, the input is not new.

use crate::disk::digest_of_file;
use crate::model::{InputKind, RunInput};
use std::path::Path;

pub const FIRST: u32 = 0;
/// Raise this whenever more inputs are recorded.
pub const CURRENT: u32 = 1;

pub fn first_revision_would_record(input: &RunInput, root: &Path) -> bool {
    let name = input.name.as_str();
    match input.kind {
        InputKind::Data => {
            let is_readable_file = || digest_of_file(&root.join(name)).is_some();
            !is_hidden(name) && !looks_like_our_output(name) && is_readable_file()
        }
        InputKind::Setting => {
            const TABLES: [&str; 5] = ["env.", "patch.", "profile.", "target.", "unstable."];
            const KEYS: [&str; 3] = ["build.rustflags", "build.rustdocflags", "build.target"];
            TABLES.iter().any(|table| name.starts_with(table)) || KEYS.contains(&name)
        }
        InputKind::Variable => name.ends_with("FLAGS") || name.starts_with("CARGO_PROFILE_"),
        _ => true,
    }
}

fn is_hidden(path: &str) -> bool {
    path.split('/').any(|part| part != ".." && part.starts_with(['.', '#']))
}

/// The first revision kept no list of the files that this tool wrote, and went by their names.
fn looks_like_our_output(path: &str) -> bool {
    let file_name = path.rsplit('/').next().unwrap_or(path);
    file_name.starts_with("pathcov")
        || file_name.ends_with(".pathcov")
        || ["lcov.info", "cobertura.xml"].contains(&file_name)
}
