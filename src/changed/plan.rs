//! Decides which tests run again.

use super::carry::Carried;
use super::compiled::CompiledCode;
use super::conditions::Conditions;
use super::counterparts;
use super::earlier::Earlier;
use super::files::EditedFiles;
use super::reach::{Builds, Reach};
use super::sharing::{is_doctest, spread};
use crate::compiler::ProcessState;
use crate::harness::{Build, Executable, Kind, OUTLIVING_WORK, Target};
use crate::inputs::name_of;
use crate::model::{Code, FunctionId, Inputs, Reason, Run, Test, Verdict};
use crate::source::Catalog;
use crate::threads;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

/// The project as it has just been built.
pub struct Present<'a> {
    pub root: &'a Path,
    pub inputs: &'a Inputs,
    pub conditions: &'a Conditions,
    pub catalog: &'a Catalog,
    pub build: &'a Build,
}

/// A package, a target, and a test's name. The doctests of a target have none.
type Name = (String, String, Option<String>);

pub struct Plan {
    run: Run,
    files: EditedFiles,
    counterparts: Vec<Option<FunctionId>>,
    is_stale: Vec<bool>,
    /// The tests that need not run, and whether each has turned out to be there still.
    spared: HashMap<Name, AtomicBool>,
    /// Whether a crate that had no doctests may have some now.
    docs_changed: bool,
    /// Says of each binary that runs whole what its tests share.
    pub notes: Vec<String>,
}

/// A test executable, with what its symbols say and the run's names for its sources.
struct Binary<'a> {
    executable: &'a Executable,
    state: ProcessState,
    sources: BTreeSet<String>,
}

impl<'a> Binary<'a> {
    fn read(executable: &'a Executable, present: &Present) -> Binary<'a> {
        let known = if executable.is_optimized { None } else { ProcessState::read(&executable.path) };
        let unknown = "state that the symbols of this build do not show".to_owned();
        let mut state = known.unwrap_or(ProcessState { shared: Some(unknown), reads_positions: true });
        state.shared.take_if(|_| present.conditions.is_isolated);
        let sources = executable.sources.iter().map(|file| name_of(file, present.root)).collect();
        Binary { executable, state, sources }
    }

    fn has(&self, test: &Test) -> bool {
        (&test.package, &test.binary) == (&self.executable.package, &self.executable.target)
            && !is_doctest(test)
    }

    /// Whether one of its tests must run, even if that ran no edited code.
    fn needs_to_run(&self, test: &Test, reach: &Reach) -> bool {
        let mut edited_tests = reach.tests.iter().filter(|(file, _)| self.sources.contains(*file));
        // A macro may make a module of a test function, with a test for each case.
        let is_edited =
            |names: &BTreeSet<String>| test.name.split("::").any(|segment| names.contains(segment));
        reach.unclear_files.iter().any(|file| self.sources.contains(file))
            || edited_tests.any(|(_, names)| self.state.shared.is_some() || is_edited(names))
    }
}

impl Plan {
    /// An error says why every test must run.
    pub fn new(Earlier { run, conditions, code }: Earlier, present: &Present) -> Result<Plan, Reason> {
        conditions.require_same_command(present.conditions)?;
        let files = EditedFiles::since(&run, present.inputs, present.root)?;
        conditions.require_same_build(present.conditions)?;
        if let Some(test) = run.tests.iter().find(|test| test.trace_problem.is_some()) {
            return Err(format!("`{}` could not be traced in full", test.name));
        }
        if run.tests.iter().any(|test| test.is_group() && test.name == OUTLIVING_WORK) {
            return Err(
                "a process outlived the test that started it, and any later test may use it".to_owned()
            );
        }
        let binaries = threads::map(&present.build.ingredients.executables, |it| Binary::read(it, present));
        let new_code = CompiledCode::read(&present.build.units, present.root);
        let without_mir = binaries.iter().filter(|binary| !binary.executable.has_mir);
        let builds = Builds {
            difference: &code.difference(&new_code)?,
            files_without_mir: without_mir.flat_map(|binary| binary.sources.clone()).collect(),
            reads_positions: binaries.iter().any(|binary| binary.state.reads_positions),
        };
        let reach = Reach::find(&files, &run, &builds)?;
        let counterparts = counterparts::find(&run, present.catalog, &files);

        let with_footprint =
            BTreeSet::from_iter(run.footprints.iter().flat_map(|it| &it.tests).map(|(test, _)| test.0));
        let mut is_stale = Vec::new();
        for (index, test) in run.tests.iter().enumerate() {
            let is_edited = if is_doctest(test) {
                // The build does not compile doctests, and some do nothing else.
                let only_compiles = test.verdict != Verdict::Ignored && !with_footprint.contains(&index);
                reach.docs_changed
                    || builds.difference.affects_doctests && (reach.interface_changed || only_compiles)
                    || files.new_test_name(&test.name).is_none()
            } else {
                // Nothing is known of the tests of a package outside the workspace.
                let mut own = binaries.iter().filter(|binary| binary.has(test)).peekable();
                own.peek().is_none() || own.any(|binary| binary.needs_to_run(test, &reach))
            };
            is_stale.push(is_edited || test.verdict.is_failure() || test.flaky);
        }
        for footprint in &run.footprints {
            let is_lost = match &footprint.code {
                Code::Regions(function, _) => counterparts[function.0].is_none(),
                Code::Unmeasured(file, line) => files.new_line(file, *line).is_none(),
            };
            if is_lost || reach.includes(footprint, &run) {
                footprint.tests.iter().for_each(|(test, _)| is_stale[test.0] = true);
            }
        }
        let with_state = Vec::from_iter(binaries.iter().filter(|binary| binary.state.shared.is_some()));
        spread(&mut is_stale, &run, |test| with_state.iter().any(|binary| binary.has(test)));
        let mut notes = Vec::new();
        for binary in &binaries {
            if let Some(shared) = &binary.state.shared
                && run.tests.iter().zip(&is_stale).any(|(test, is_stale)| *is_stale && binary.has(test))
            {
                notes.push(format!(
                    "all tests of `{}` run, as they may share {shared}",
                    binary.executable.target
                ));
            }
        }
        let spared =
            run.tests.iter().zip(&is_stale).filter(|(test, is_stale)| !**is_stale && !test.is_group());
        let spared = spared.map(|(test, _)| (key_of(test), AtomicBool::new(false))).collect();
        Ok(Plan { run, files, counterparts, is_stale, spared, docs_changed: reach.docs_changed, notes })
    }

    /// Asked about each test that the build has. A test that it is not asked about is gone.
    pub fn wants(&self, Target { package, name, kind }: &Target, test: Option<&str>) -> bool {
        let test = (*kind != Kind::Doctests).then(|| test.unwrap_or(name).to_owned());
        if let Some(is_there) = self.spared.get(&(package.clone(), name.clone(), test)) {
            is_there.store(true, Ordering::Relaxed);
            return false;
        }
        let had_doctests = |test: &Test| is_doctest(test) && (&test.package, &test.binary) == (package, name);
        *kind != Kind::Doctests || self.docs_changed || self.run.tests.iter().any(had_doctests)
    }

    /// Adds the tests that were spared to a run of the others.
    pub fn complete(self, mut fresh: Run) -> Run {
        fresh.filtered_out.keep_from(&self.run.filtered_out);
        let is_there = |name: &Name| self.spared.get(name).is_some_and(|it| it.load(Ordering::Relaxed));
        let names = self.spared.keys().filter(|name| name.2.is_some() && is_there(name));
        let targets = BTreeSet::from_iter(names.map(|(package, target, _)| (package, target)));
        let is_kept = |(test, is_stale): (&Test, &bool)| match test.is_group() && !is_doctest(test) {
            true => !is_stale && targets.contains(&(&test.package, &test.binary)),
            false => is_there(&key_of(test)),
        };
        let is_kept = self.run.tests.iter().zip(&self.is_stale).map(is_kept).collect();
        Carried { run: self.run, is_kept, counterparts: self.counterparts, files: self.files }.join(fresh)
    }
}

fn key_of(test: &Test) -> Name {
    (test.package.clone(), test.binary.clone(), (!is_doctest(test)).then(|| test.name.clone()))
}
