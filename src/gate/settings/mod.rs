//! Loads and validates `pathcov.toml`.

mod edit;
mod file;
mod known_keys;

pub(super) use edit::{append_waivers, mutant_waiver_entry, waiver_entry};
pub use file::Percent;

use super::diff::DiffScope;
use super::limits::{GateLimits, ScopedLimits};
use super::miss::FileLine;
use super::mutants::MutantWaiver;
use super::selector::FunctionSelector;
use super::waivers::{ClaimKind, RecordedWaiver};
use crate::disk::read_text;
use crate::model::{Function, Mutant, SpanRequirements};
use anyhow::{Context, Result, bail, ensure};
use file::{
    ErrorOrigin, ErrorPaths, ExcludeTable, RequireTable, RunTable, ScopeTable, SettingsFile, WaiverTable,
    line_at,
};
use regex::Regex;
use std::path::{Path, PathBuf};

pub const FILE_NAME: &str = "pathcov.toml";

#[derive(Clone)]
pub struct Settings {
    /// The limits under `[gate]`.
    pub limits: GateLimits,
    pub scopes: Vec<ScopedLimits>,
    /// The baseline's path from the workspace root.
    pub baseline: Option<PathBuf>,
    pub diff_scope: DiffScope,
    pub requirements: SpanRequirements,
    pub run: RunTable,
    pub waivers: Vec<RecordedWaiver>,
    pub mutant_waivers: Vec<MutantWaiver>,
    /// A function is excluded if any one of these matches it.
    exclusions: Vec<FunctionSelector>,
    pub ignored_filenames: Vec<Regex>,
    /// The packages that `report -p` or `--exclude` leaves out.
    pub ignored_packages: Vec<String>,
}

impl Settings {
    /// Returns the default settings if the workspace has no settings file.
    pub fn load(root: &Path) -> Result<Settings> {
        let path = root.join(FILE_NAME);
        // Unlike `exists`, this test is true for a broken link, which should be an error.
        let text = if path.symlink_metadata().is_ok() { read_text(&path)? } else { String::new() };
        Settings::parse(&text).with_context(|| format!("{} is not valid", path.display()))
    }

    pub(super) fn parse(text: &str) -> Result<Settings> {
        let file = SettingsFile::parse(text)?;
        let exclusions = read_exclusions(&file.exclude)?;

        let mut scopes = Vec::new();
        for table in file.scope {
            let line = line_at(text, table.span().start);
            let scope = read_scope(table.into_inner());
            scopes.push(scope.with_context(|| format!("the [[scope]] at line {line}"))?);
        }
        let mut waivers = Vec::new();
        let mut mutant_waivers = Vec::new();
        for table in file.waiver {
            let line = line_at(text, table.span().start);
            match read_waiver(table.into_inner(), line)
                .with_context(|| format!("the [[waiver]] at line {line}"))?
            {
                AnyWaiver::OfGap(waiver) => waivers.push(waiver),
                AnyWaiver::OfMutant(waiver) => mutant_waivers.push(waiver),
            }
        }
        let mut ignored_filenames = Vec::new();
        for pattern in &file.exclude.filename_regex.0 {
            ignored_filenames.push(Regex::new(pattern).context("`filename-regex` under [exclude]")?);
        }

        Ok(Settings {
            limits: GateLimits {
                require_full_span: file.gate.require_full_span,
                fail_under_paths: file.gate.fail_under_paths.map(|percent| percent.0),
                fail_under_mutants: file.gate.fail_under_mutants.map(|percent| percent.0),
                max_complexity: file.gate.max_complexity,
                accept_unmeasured: file.gate.accept_unmeasured,
            },
            scopes,
            baseline: file.gate.baseline,
            diff_scope: file.gate.diff_scope.unwrap_or_default(),
            requirements: read_requirements(&file.require),
            run: file.run,
            waivers,
            mutant_waivers,
            exclusions,
            ignored_filenames,
            ignored_packages: Vec::new(),
        })
    }

    /// Returns the highest complexity that the settings allow for this function, if they set a ceiling.
    pub fn max_complexity(&self, function: &Function) -> Option<usize> {
        self.limits.for_function(&self.scopes, function).max_complexity
    }

    pub(super) fn excludes(&self, function: &Function) -> bool {
        if self.ignored_packages.contains(&function.package)
            || self.exclusions.iter().any(|selector| selector.matches(function))
        {
            return true;
        }
        // cargo-llvm-cov matches against absolute paths, so a pattern written for it may start with a slash.
        let with_slash = format!("/{}", function.file);
        self.ignored_filenames
            .iter()
            .any(|regex| regex.is_match(&function.file) || regex.is_match(&with_slash))
    }
}

fn read_exclusions(table: &ExcludeTable) -> Result<Vec<FunctionSelector>> {
    let mut selectors = vec![
        FunctionSelector::new(&table.packages.0, &[], &[])?,
        FunctionSelector::new(&[], &table.files.0, &[]).context("`files` under [exclude]")?,
        FunctionSelector::new(&[], &[], &table.functions.0)?,
    ];
    // An empty selector would match every function.
    selectors.retain(|selector| !selector.is_empty());
    Ok(selectors)
}

fn read_requirements(table: &RequireTable) -> SpanRequirements {
    let defaults = SpanRequirements::default();
    let (own_errors, dependency_errors) = match table.error_paths {
        None => (defaults.own_errors, defaults.dependency_errors),
        Some(ErrorPaths::AllOrNone(are_required)) => (are_required, are_required),
        Some(ErrorPaths::Only(ErrorOrigin::Own)) => (true, false),
    };
    SpanRequirements {
        panic_arms: table.panic_arms.unwrap_or(defaults.panic_arms),
        proofs: table.proofs.unwrap_or(defaults.proofs),
        own_errors,
        dependency_errors,
        opaque_macros: table.opaque_macros.0.iter().map(|path| bare_macro_name(path)).collect(),
    }
}

/// Turns `futures::ready!` into `ready`.
fn bare_macro_name(path: &str) -> String {
    path.trim_end_matches('!').rsplit("::").next().unwrap_or_default().to_owned()
}

fn read_scope(table: ScopeTable) -> Result<ScopedLimits> {
    let selector = FunctionSelector::new(&table.packages.0, &table.files.0, &table.functions.0)?;
    ensure!(!selector.is_empty(), "it needs `packages`, `files` or `functions`");
    let limits = GateLimits {
        require_full_span: table.require_full_span,
        fail_under_paths: table.fail_under_paths.map(|percent| percent.0),
        fail_under_mutants: table.fail_under_mutants.map(|percent| percent.0),
        max_complexity: table.max_complexity,
        accept_unmeasured: table.accept_unmeasured,
    };
    Ok(ScopedLimits { selector, limits })
}

enum AnyWaiver {
    OfGap(RecordedWaiver),
    OfMutant(MutantWaiver),
}

fn read_waiver(table: WaiverTable, line: u32) -> Result<AnyWaiver> {
    let WaiverTable { id, function, file, cfg, reason, never, even, mutant, .. } = table;
    ensure!(!reason.trim().is_empty(), "it needs a `reason`");
    let location = FileLine { file: FILE_NAME.to_owned(), line };
    if let Some(full_id) = mutant {
        ensure!(
            never.0.is_empty() && even.0.is_empty(),
            "it has `mutant`, so it cannot have `never` or `even`"
        );
        ensure!(
            Mutant::is_full_id(&full_id),
            "its `mutant` must be an `m` and 16 hex digits, as `cargo pathcov waive` writes it"
        );
        return Ok(AnyWaiver::OfMutant(MutantWaiver { id, full_id, function, file, reason, location }));
    }
    let (kind, event_keys) = match (never.0.is_empty(), even.0.is_empty()) {
        (false, true) => (ClaimKind::Never, never.0),
        (true, false) => (ClaimKind::Even, even.0),
        _ => bail!("it needs either `never` or `even`, as `cargo pathcov waive` writes them"),
    };
    Ok(AnyWaiver::OfGap(RecordedWaiver { id, function, file, cfg, kind, event_keys, reason, location }))
}
