//! Writes the new tests as a patch for `git apply`.

use crate::explore::Change;
use similar::TextDiff;
use std::path::Path;

/// The patch names each file by its path relative to `root`, the root of the repository.
// RENAME: render
pub fn of(changes: &[Change], root: &Path) -> String {
    changes.iter().map(|change| diff_of_file(change, root)).collect()
}

fn diff_of_file(change: &Change, root: &Path) -> String {
    let name = name_of(change, root);
    let (mode, old_name) = match change.old {
        Some(_) => ("", format!("a/{name}")),
        None => ("new file mode 100644\n", "/dev/null".to_owned()),
    };
    let lines = TextDiff::from_lines(change.old.as_deref().unwrap_or_default(), change.new.as_str());
    format!(
        "diff --git a/{name} b/{name}\n{mode}{}",
        lines.unified_diff().header(&old_name, &format!("b/{name}"))
    )
}

// RENAME: relative_path
pub fn name_of(change: &Change, root: &Path) -> String {
    change.path.strip_prefix(root).unwrap_or(&change.path).display().to_string()
}
