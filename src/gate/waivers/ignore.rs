//! Finds the functions that a `pathcov: ignore` comment leaves out.

use super::comments::Comment;
use super::outline::{ItemKind, Outline, TargetItem};
use crate::model::{Extent, Function, FunctionId, Run};
use crate::source::syntax::{Cfg, ModuleDeclaration, ModuleFolders};
use crate::source::without_parent_steps;
use itertools::Itertools;
use std::path::{Path, PathBuf};

/// Returns the functions that the comment leaves out, or `None` if the comment belongs to no item.
// RENAME: ignored_functions
pub fn target(run: &Run, file: &str, outline: &Outline, comment: &Comment) -> Option<Vec<FunctionId>> {
    // The outline does not look into macros, but the run knows the functions in them.
    let Some(item) = commented_item(outline, comment) else {
        return functions_at_comment(run, file, comment);
    };
    let functions = match &item.kind {
        ItemKind::Macro if item.whole.contains(comment.at) => {
            functions_at_comment(run, file, comment).unwrap_or_default()
        }
        ItemKind::ModuleFile { inline_modules, declaration } => {
            let paths = module_paths(Path::new(file), inline_modules, declaration);
            select_functions(run, |function| {
                paths.iter().any(|path| Path::new(&function.file).starts_with(path))
            })
        }
        _ => functions_within(run, file, item.whole),
    };
    Some(functions)
}

/// Returns the function of the run whose head is at the comment, together with the functions inside it.
fn functions_at_comment(run: &Run, file: &str, comment: &Comment) -> Option<Vec<FunctionId>> {
    let line = if comment.is_trailing { comment.at.line } else { comment.after.line };
    let mut functions = run.functions.iter().map(|observed| &observed.function);
    let outer = functions.find(|function| {
        function.file == file && (function.extent.start.line..=function.line).contains(&line)
    })?;
    Some(functions_within(run, file, outer.extent))
}

fn functions_within(run: &Run, file: &str, extent: Extent) -> Vec<FunctionId> {
    select_functions(run, |function| function.file == file && extent.encloses(function.extent))
}

fn select_functions(run: &Run, is_wanted: impl Fn(&Function) -> bool) -> Vec<FunctionId> {
    run.functions.iter().positions(|observed| is_wanted(&observed.function)).map(FunctionId).collect()
}

/// Returns the item that the comment stands above or trails, or else the innermost item whose head it is in.
fn commented_item<'a>(outline: &'a Outline, comment: &Comment) -> Option<&'a TargetItem> {
    let items = &outline.items;
    let neighbour = if comment.is_trailing {
        items.iter().find(|item| item.whole.encloses(comment.before) && item.whole.end <= comment.at)
    } else {
        items
            .iter()
            .find(|item| item.whole.start == comment.after)
            .or_else(|| closure_on_line(items, comment.after.line))
    };
    neighbour.or_else(|| items.iter().rfind(|item| is_at_head(item, comment)))
}

fn closure_on_line(items: &[TargetItem], line: u32) -> Option<&TargetItem> {
    items.iter().find(|item| matches!(item.kind, ItemKind::Closure) && item.whole.start.line == line)
}

fn is_at_head(item: &TargetItem, comment: &Comment) -> bool {
    // rustfmt moves a comment from behind an opening brace to the next line.
    let follows_opening_brace = item.head.end == comment.before.end && item.head != item.whole;
    item.head.contains(comment.at) || follows_opening_brace
}

/// Returns the files that a `mod name;` in `parent_file` may mean, and the folders of their submodules.
///
/// Waivers apply to a stored run, so the paths come from names alone, and no file is opened.
fn module_paths(
    parent_file: &Path,
    inline_modules: &[ModuleDeclaration],
    declaration: &ModuleDeclaration,
) -> Vec<PathBuf> {
    let mut folders = ModuleFolders::guess(parent_file);
    for inline in inline_modules {
        folders = folders.inside(inline);
    }
    let mut paths = Vec::new();
    for candidate in folders.candidate_files(declaration) {
        if !matches!(candidate.condition, Cfg::Known(false)) {
            let file = without_parent_steps(&candidate.path);
            // `candidate.folders` is too wide for `#[path = "a.rs"]`: it would take in all the files beside `a.rs`.
            paths.push(ModuleFolders::guess(&file).submodules);
            paths.push(file);
        }
    }
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_left_out(declaration: &str, file: &str) -> bool {
        let declaration = ModuleDeclaration::new(&syn::parse_str(declaration).unwrap());
        let paths = module_paths(Path::new("src/lib.rs"), &[], &declaration);
        paths.iter().any(|path| Path::new(file).starts_with(path))
    }

    #[test]
    fn ignoring_a_module_leaves_out_its_own_files_and_no_others() {
        for (declaration, file, expected) in [
            ("mod a;", "src/a.rs", true),
            ("mod a;", "src/a/b.rs", true),
            ("mod a;", "src/ab.rs", false),
            ("#[path = \"b.rs\"] mod a;", "src/b.rs", true),
            ("#[path = \"b.rs\"] mod a;", "src/a.rs", false),
            ("#[path = \"../gen/mod.rs\"] mod a;", "gen/b.rs", true),
            ("#[cfg_attr(x, path = \"b.rs\")] mod a;", "src/b.rs", true),
            ("#[cfg_attr(x, path = \"b.rs\")] mod a;", "src/a.rs", true),
        ] {
            assert_eq!(is_left_out(declaration, file), expected, "{declaration} {file}");
        }
    }
}
