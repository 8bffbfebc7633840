//! The lines of a workspace that a diff touches.

use super::diff::{self, FileDiff};
use crate::model::{Function, InputKind, Run, SourceText};
use anyhow::{Result, bail, ensure};
use itertools::Itertools;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

/// A diff, with its files found on disk.
pub struct Changes {
    /// By real path, which may lie outside the workspace's root.
    found: Vec<(PathBuf, FileDiff)>,
    /// The Rust files that are not there.
    missing: Vec<String>,
    is_empty: bool,
}

/// What a diff touches of one run.
pub struct Touched<'a> {
    /// By the run's name for the file.
    files: BTreeMap<&'a str, Vec<&'a FileDiff>>,
    /// What the diff names and the run knows nothing of.
    pub notes: Vec<String>,
}

impl Changes {
    /// The diff must end in the files as they are now.
    pub fn of(diff: &str, root: &Path) -> Result<Changes> {
        let (mut found, mut missing) = (Vec::new(), Vec::new());
        for file in diff::parse(diff)? {
            match locate(&file, root)? {
                Some(path) => found.push((path.canonicalize().unwrap_or(path), file)),
                None if is_rust(&file) && !file.is_whole => missing.push(file.path),
                None => {}
            }
        }
        // Some may be missing from a partial checkout, but if all are, the gate would hold for no reason.
        ensure!(
            missing.is_empty() || found.iter().any(|(_, file)| is_rust(file)),
            "it does not match the sources: there is no {}",
            missing[0]
        );
        Ok(Changes { found, missing, is_empty: diff.trim().is_empty() })
    }

    /// A saved run may be of other sources than those on disk.
    pub fn in_run<'a>(&'a self, run: &'a Run, root: &Path) -> Result<Touched<'a>> {
        let real = |name: &String| root.join(name).canonicalize().unwrap_or_else(|_| root.join(name));
        let measured = run.sources.iter().map(|source| (real(source.0), source)).collect_vec();
        let compiled = run.inputs.digests.keys().filter(|input| input.kind == InputKind::Source);
        let compiled: HashSet<_> = compiled.map(|input| real(&input.name)).collect();

        let (mut files, mut unbuilt) = (BTreeMap::<_, Vec<_>>::new(), self.missing.iter().collect_vec());
        for (path, diff) in &self.found {
            let mut sources = measured.iter().filter(|(real, _)| real.starts_with(path)).peekable();
            if sources.peek().is_none() && is_rust(diff) && !compiled.contains(path) {
                unbuilt.push(&diff.path);
            }
            for (_, (name, source)) in sources {
                if let Some(line) = first_mismatch(diff, source) {
                    bail!("the diff does not match the sources of the run: {name} differs at line {line}");
                }
                files.entry(name.as_str()).or_default().push(diff);
            }
        }
        let empty = self.is_empty.then(|| "the diff is empty, so the gates hold no function".to_owned());
        Ok(Touched { files, notes: empty.into_iter().chain(note_on_unbuilt(&unbuilt)).collect() })
    }
}

impl Touched<'_> {
    /// The run's sources as the diff's old side has them. A file that it only names counts as new.
    pub fn sources_before(&self, run: &Run) -> BTreeMap<String, SourceText> {
        let before = |source: SourceText, diff: &&FileDiff| {
            let added: HashSet<_> = diff.added.iter().collect();
            let kept = (1..).zip(source.as_str().lines()).filter(|(line, _)| !added.contains(line));
            let removed = diff.removed_after.iter().copied().zip(diff.removed.iter().map(String::as_str));
            let lines =
                kept.merge_by(removed, |kept, removed| kept.0 <= removed.0).filter(|_| !diff.is_whole);
            SourceText::from(lines.map(|(_, text)| text).join("\n"))
        };
        let diffs = |name: &String| self.files.get(name.as_str()).into_iter().flatten();
        run.sources
            .iter()
            .map(|(name, source)| (name.clone(), diffs(name).fold(source.clone(), before)))
            .collect()
    }

    pub fn holds(&self, function: &Function) -> bool {
        let (first, last) = (function.extent.start.line, function.extent.end.line);
        self.files.get(function.file.as_str()).into_iter().flatten().any(|diff| {
            diff.is_whole
                || diff.added.iter().any(|line| (first..=last).contains(line))
                || diff.removed_after.iter().any(|line| (first..last).contains(line))
        })
    }
}

fn note_on_unbuilt(names: &[&String]) -> Option<String> {
    const MOST_NAMED: usize = 10;
    let rest = (names.len() > MOST_NAMED).then(|| format!("and {} more", names.len() - MOST_NAMED));
    let list = names.iter().copied().take(MOST_NAMED).chain(&rest).join(", ");
    (!names.is_empty()).then(|| {
        format!("no gate holds what the diff changes in {list}, which this run did not build; check --workspace and the features")
    })
}

fn is_rust(file: &FileDiff) -> bool {
    file.path.ends_with(".rs")
}

/// A diff's paths may start at the repository, at the workspace or between them, and may have a prefix.
fn locate(file: &FileDiff, root: &Path) -> Result<Option<PathBuf>> {
    let repository = crate::disk::repository_root(root);
    let between = root.ancestors().take_while(|folder| repository.is_none_or(|top| folder.starts_with(top)));
    let folders = repository.into_iter().chain(between).unique().collect_vec();
    let parts = file.path.split('/').filter(|part| !["", "."].contains(part)).collect_vec();
    let tail = |dropped: usize| PathBuf::from_iter(&parts[dropped.min(parts.len())..]);
    let read = |path: PathBuf| {
        let text = match file.is_whole {
            true => (path.exists() && !root.starts_with(&path)).then(String::new)?,
            false => path.is_file().then(|| std::fs::read_to_string(&path).ok())??,
        };
        Some((SourceText::from(text), path))
    };

    let near =
        [0, 1].into_iter().cartesian_product(&folders).map(|(dropped, folder)| folder.join(tail(dropped)));
    let near = near.filter_map(read).collect_vec();
    // Made in another checkout. Only the quoted lines can vouch for such a guess.
    let far = (2..parts.len()).filter(|_| !file.quoted.is_empty()).map(|dropped| root.join(tail(dropped)));
    let far = far.filter_map(read).filter(|_| near.is_empty()).collect_vec();
    if let Some((_, path)) =
        near.iter().chain(&far).find(|(source, _)| first_mismatch(file, source).is_none())
    {
        return Ok(Some(path.clone()));
    }
    match near.first().and_then(|(source, path)| Some((path, first_mismatch(file, source)?))) {
        Some((path, line)) => match path.strip_prefix(root) {
            Ok(name) if is_rust(file) => bail!(
                "it does not match the sources: {} differs at line {line}; the diff's new side must be the files as they are now",
                name.display()
            ),
            _ if file.ends_without_newline && file.quoted.last().is_some_and(|(last, _)| *last == line) => {
                bail!("it is cut short in line {line} of {}; make it again", file.path)
            }
            // It matters only if the run measured it, and is refused then.
            _ => Ok(Some(path.clone())),
        },
        None => Ok(None),
    }
}

fn first_mismatch(diff: &FileDiff, source: &SourceText) -> Option<u32> {
    let differs = |(line, text): &&(u32, String)| {
        source.line(*line).trim() != text.trim_start_matches('\u{feff}').trim()
    };
    diff.quoted.iter().find(differs).map(|(line, _)| *line)
}
