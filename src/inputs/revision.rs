//! What runs of the first revision left unrecorded. That such an input is missing from one says nothing.

use crate::model::{Input, InputKind};
use std::path::Path;

/// Raised whenever more inputs are recorded. The first revision is 0.
pub const REVISION: u32 = 1;

pub fn first_revision_would_record(input: &Input, root: &Path) -> bool {
    let name = input.name.as_str();
    match input.kind {
        InputKind::Data => {
            let own_name = name.rsplit('/').next().unwrap_or(name);
            let is_hidden = name.split('/').any(|part| part != ".." && part.starts_with(['.', '#']));
            let seemed_ours = own_name.starts_with("pathcov")
                || own_name.ends_with(".pathcov")
                || ["lcov.info", "cobertura.xml"].contains(&own_name);
            !is_hidden && !seemed_ours && crate::disk::digest_of_file(&root.join(name)).is_some()
        }
        InputKind::Setting => {
            let tables = ["env.", "patch.", "profile.", "target.", "unstable."];
            tables.iter().any(|table| name.starts_with(table))
                || ["build.rustflags", "build.rustdocflags", "build.target"].contains(&name)
        }
        InputKind::Variable => name.ends_with("FLAGS") || name.starts_with("CARGO_PROFILE_"),
        _ => true,
    }
}
