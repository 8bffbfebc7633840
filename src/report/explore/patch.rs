//! Writes the new tests as a patch for `git apply`.

use crate::explore::FileChange;
use similar::TextDiff;
use std::path::Path;

/// The patch names each file by its path relative to `root`, the root of the repository.
pub fn render(changes: &[FileChange], root: &Path) -> String {
    changes.iter().map(|change| diff_of_file(change, root)).collect()
}

fn diff_of_file(change: &FileChange, root: &Path) -> String {
    let name = relative_path(change, root);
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

pub fn relative_path(change: &FileChange, root: &Path) -> String {
    change.path.strip_prefix(root).unwrap_or(&change.path).display().to_string()
}
