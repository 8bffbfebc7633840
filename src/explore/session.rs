//! Runs one exploration, library by library.

use super::api::LibraryApi;
use super::driver;
use super::driver::reach::{CallReach, find_reaches};
use super::driver::server::DriverServer;
use super::driver::switched::{MutantIndex, SwitchedDriver};
use super::inputs::{CallInput, CallRepertoire, InputGenerator, LiteralDictionary, PackageLiterals};
use super::left_out::LeftOutReason;
use super::library::ExploredLibrary;
use super::mutants::choose::choose_tests;
use super::mutants::search::MutantSearch;
use super::outcome::{Exploration, LeftOutFunction, MissedMutant, MutantCounts, NewTest};
use super::progress::ExploreProgress;
use super::search::clock::SearchClock;
use super::search::effects::TriedEffects;
use super::search::minimize::minimize;
use super::search::picker::{InputPicker, TargetFunction};
use super::search::runner::{InputRunner, TestCandidate};
use super::search::{Search, SearchBudget, SearchResults};
use super::shape::ApiCall;
use super::spans::{FunctionSpans, MeasuredFunctions};
use super::uncalled::add_uncalled_functions;
use super::verify::Verifier;
use super::writing::file::TestFile;
use super::writing::{names, statements};
use crate::collect::Observer;
use crate::coverage::FunctionCoverage;
use crate::harness::{EffectSandbox, Supervisor, Toolchain, Workspace};
use crate::model::FunctionId;
use crate::mutants::SwitchedMutant;
use crate::wording::counted;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

/// Shrinking gets half the time that the search had, but at least this much.
const MIN_TIME_TO_SHRINK: Duration = Duration::from_secs(3);

/// With `--mutants`, the search for paths gets one of this many parts of the time. Its inputs lead to the mutants.
const PARTS_OF_MUTANT_SEARCH: u32 = 3;

pub struct ExploreOptions {
    /// The time for the search in all libraries together.
    pub time: Duration,
    /// The number of inputs to try in each library. Unlike the time, this limit does not depend on the machine's speed.
    pub max_inputs: Option<u64>,
    pub counts_cpu_time: bool,
    pub seed: u64,
    /// Whether to also make the calls that can reach files, processes, the network, the environment or the clock. Even
    /// then, an input that tries such an effect is stopped, and is not kept.
    pub allows_effects: bool,
    /// Whether the user selected features on the command line.
    pub has_chosen_features: bool,
    /// Whether to use only random inputs, without literals or feedback. This serves as a baseline for comparison.
    pub is_blind: bool,
    /// For studies of test suites: if this is set, every kept input is written unshrunk, along with this many others.
    pub pool: Option<usize>,
}

/// Everything that an exploration needs, apart from the libraries.
pub struct ExploreContext<'a> {
    pub workspace: &'a Workspace,
    pub toolchain: &'a Toolchain,
    /// The observer must know the libraries' programs, and must use the same function ids as `functions`.
    pub observer: &'a Observer,
    pub functions: &'a [FunctionCoverage<'a>],
    /// The functions whose gaps the user wants closed.
    pub wanted: &'a BTreeSet<FunctionId>,
    /// The mutants of the libraries' switched builds.
    pub switched_mutants: &'a [SwitchedMutant],
    /// With `--mutants`, the mutants to catch, by digest. The search is then for those, and not for the gaps.
    pub missed_mutants: Option<BTreeMap<u64, MissedMutant>>,
    pub options: ExploreOptions,
}

struct ExploreSession<'a> {
    context: &'a ExploreContext<'a>,
    subjects: &'a MeasuredFunctions<'a>,
    progress: ExploreProgress,
    /// What the existing tests and the new, verified tests span.
    tested: FunctionSpans,
    /// The functions that some call can reach.
    in_reach: BTreeSet<FunctionId>,
    result: Exploration,
}

/// New tests that have not been verified yet.
#[derive(Default)]
struct DraftTests {
    tests: Vec<NewTest>,
    /// For each test's name, the index of the last call that the test makes.
    last_calls: BTreeMap<String, usize>,
}

impl DraftTests {
    fn add(&mut self, test: NewTest, candidate: &TestCandidate) {
        self.last_calls.insert(test.name.clone(), candidate.input.call);
        self.tests.push(test);
    }
}

impl ExploreContext<'_> {
    /// Returns the functions that have a missed mutant, or `None` without `--mutants`.
    fn functions_with_misses(&self) -> Option<BTreeSet<FunctionId>> {
        Some(self.missed_mutants.as_ref()?.values().map(|mutant| mutant.function).collect())
    }

    fn missed_mutant(&self, index: MutantIndex) -> Option<&MissedMutant> {
        self.missed_mutants.as_ref()?.get(&self.switched_mutants[index].digest)
    }

    /// Returns the missed mutants that are in the switched builds.
    fn sought_mutants(&self) -> Vec<MutantIndex> {
        (0..self.switched_mutants.len()).filter(|index| self.missed_mutant(*index).is_some()).collect()
    }
}

/// Searches `libraries` for tests that close gaps, or that catch missed mutants. The caller must have locked the workspace.
pub fn explore<'a>(context: &'a ExploreContext<'a>, libraries: &[ExploredLibrary]) -> Result<Exploration> {
    let subjects = &MeasuredFunctions::new(context.functions);
    let tested = subjects.tested_spans(|id| context.wanted.contains(&id));
    let gaps = subjects.open_gap_counts(&tested);
    let mut session = ExploreSession {
        context,
        subjects,
        progress: ExploreProgress::new(context.workspace.options.quiet),
        tested,
        in_reach: BTreeSet::new(),
        result: Exploration {
            seed: context.options.seed,
            gaps: gaps.values().sum(),
            ..Exploration::default()
        },
    };

    let targets = context.functions_with_misses().unwrap_or_else(|| gaps.keys().copied().collect());
    let packages: BTreeSet<_> = subjects
        .functions()
        .into_iter()
        .filter(|(id, _)| targets.contains(id))
        .map(|(_, function)| &function.package)
        .collect();
    let libraries = libraries.iter().filter(|library| packages.contains(&library.package)).collect_vec();
    for library in &libraries {
        if is_interrupted() {
            break;
        }
        session.explore_library(library, context.options.time / libraries.len() as u32)?;
    }

    let mut result = session.result;
    result.was_interrupted = is_interrupted();
    result.gaps_in_reach = session.in_reach.iter().filter_map(|id| gaps.get(id)).sum();
    if let Some(missed) = &context.missed_mutants {
        let in_reach = missed.values().filter(|mutant| session.in_reach.contains(&mutant.function)).count();
        result.mutants = Some(MutantCounts { missed: missed.len(), in_reach });
    }
    result.findings.sort_by_key(|finding| (finding.is_documented, finding.kind, finding.place.clone()));
    Ok(result)
}

impl ExploreSession<'_> {
    fn explore_library(&mut self, library: &ExploredLibrary, time: Duration) -> Result<()> {
        let ExploreContext { workspace, toolchain, observer, options, .. } = self.context;
        let mut api = LibraryApi::read(library);
        self.progress.status("Building", &format!("a driver for {}", library.package));
        driver::build(toolchain, library, &mut api)?;
        if let Some(linkage) = library.switched.as_ref().filter(|_| !api.calls.is_empty()) {
            driver::build_switched(toolchain, library, linkage, &api)?;
        }
        let LibraryApi { calls, mut left_out, .. } = api;
        let calls = &calls;
        if calls.is_empty() {
            self.record_left_out(left_out);
            return Ok(());
        }
        let functions = self.subjects.functions();
        let reaches = find_reaches(&library.driver_path(), calls.len(), &functions, &workspace.root)?;
        let is_allowed = |call: usize| reaches[call].forbidden_effect(options.allows_effects).is_none();
        let repertoire = CallRepertoire::new(calls, is_allowed);

        let sandbox = &EffectSandbox::new(&library.work_folder)?;
        let server = DriverServer::start(sandbox, library)?;
        if let Some(note) = EffectSandbox::weakness_note() {
            self.progress.note(&note);
        }
        let clock =
            if options.counts_cpu_time { SearchClock::Cpu } else { SearchClock::Wall(Instant::now()) };
        let control_path = sandbox.traces.join("switches");
        let mut runner =
            InputRunner { server, switched: None, sandbox, observer, subjects: self.subjects, clock };
        if let Some(linkage) = &library.switched {
            let driver = SwitchedDriver::start(
                sandbox,
                library,
                linkage,
                &control_path,
                self.context.switched_mutants,
                runner.limits(),
            );
            runner.switched = Some(driver?);
        }
        let mut effects = TriedEffects::new(calls, options.allows_effects);
        let (found, catchers) =
            self.search(library, &repertoire, &reaches, &mut runner, &mut effects, time)?;
        let SearchResults { mut candidates, mut random_inputs, unnoticed, failures, inputs_tried } = found;
        self.result.inputs_tried += inputs_tried;

        self.progress.status("Shrinking", &format!("the best of {}", counted(inputs_tried, "input")));
        let seeks_mutants = self.context.missed_mutants.is_some();
        let drafts = if seeks_mutants {
            let sought = self.uncaught_mutants();
            let chosen = choose_tests(&mut runner, calls, catchers, &sought, time_to_shrink(time))?;
            self.draft_catching_tests(library, calls, chosen)
        } else {
            if let Some(count) = options.pool {
                fastrand::Rng::with_seed(options.seed).shuffle(&mut random_inputs);
                let extras =
                    random_inputs.iter().filter_map(|input| runner.try_as_test(input).ok().flatten());
                candidates.extend(extras.take(count));
            } else {
                candidates = minimize(&mut runner, calls, &self.tested, candidates, time_to_shrink(time));
            }
            self.draft_tests(library, calls, candidates)
        };
        self.result.findings.extend(failures.into_findings(&mut runner, calls)?);

        self.progress.status("Verifying", &counted(drafts.tests.len(), "test"));
        let mut verifier = Verifier {
            toolchain,
            library,
            runner: &runner,
            file: TestFile::new(library, &workspace.root, options.has_chosen_features)?,
            keeps_all: options.pool.is_some() || seeks_mutants,
            effects: BTreeMap::new(),
        };
        let verified = verifier.verify(drafts.tests, &mut self.tested)?;
        let mut spans = self.tested.clone();
        for vectors in &unnoticed {
            self.result.gaps_unnoticed += spans.insert(vectors).values().map(Vec::len).sum::<usize>();
        }

        add_uncalled_functions(&mut left_out, calls, &reaches, &effects);
        for (test_name, effect) in &verifier.effects {
            let last_call = &calls[drafts.last_calls[test_name]];
            let reason = LeftOutReason::TriedEffectOnSomeInputs(effect.to_string());
            left_out.push(LeftOutFunction::new(&last_call.name, reason));
        }
        self.record_left_out(left_out);
        self.in_reach.extend(verified.tests.iter().flat_map(|test| &test.closes).map(|(id, _)| *id));
        self.in_reach
            .extend(verified.tests.iter().flat_map(|test| &test.catches).map(|mutant| mutant.function));
        self.result.tests.extend(verified.tests);
        self.result.changes.extend(verified.changes);
        Ok(())
    }

    /// Adds each function of `left_out` to the result once, with the first of its reasons.
    fn record_left_out(&mut self, left_out: Vec<LeftOutFunction>) {
        let named = left_out.into_iter().filter(|function| !function.name.is_empty());
        let mut functions = named.unique_by(|function| function.name.clone()).collect_vec();
        functions.sort_by_cached_key(|function| (function.reason.to_string(), function.name.clone()));
        self.result.left_out.extend(functions);
    }

    /// Returns the missed mutants that no test for an earlier library catches.
    fn uncaught_mutants(&self) -> Vec<MutantIndex> {
        let caught: BTreeSet<u64> =
            self.result.tests.iter().flat_map(|test| &test.catches).map(|mutant| mutant.digest).collect();
        let mut mutants = self.context.sought_mutants();
        mutants.retain(|index| !caught.contains(&self.context.switched_mutants[*index].digest));
        mutants
    }

    /// Returns what the search for paths found and, with `--mutants`, the inputs that catch a missed mutant.
    fn search<'a>(
        &mut self,
        library: &ExploredLibrary,
        repertoire: &CallRepertoire,
        reaches: &[CallReach],
        runner: &mut InputRunner<'a>,
        effects: &mut TriedEffects<'a>,
        time: Duration,
    ) -> Result<(SearchResults, Vec<CallInput>)> {
        let ExploreContext { workspace, options, wanted, .. } = self.context;
        let possible_calls =
            (0..reaches.len()).filter(|call| repertoire.nesting_depths[*call].is_some()).collect_vec();
        let callers = callers_by_function(&possible_calls, reaches);
        self.in_reach.extend(callers.keys());

        let literals = if options.is_blind {
            PackageLiterals::default()
        } else {
            PackageLiterals::read(&library.folder)
        };
        let package_literals = literals.all();
        let mut function_literals: BTreeMap<FunctionId, LiteralDictionary> = BTreeMap::new();
        for id in callers.keys() {
            function_literals.insert(*id, literals.in_function(self.subjects.function(*id), &workspace.root));
        }
        let mut targets = BTreeMap::new();
        for (id, callers) in callers {
            targets.insert(id, TargetFunction::new(callers, &function_literals[&id]));
        }
        let generator = InputGenerator::new(repertoire, &package_literals, options.seed);
        let with_misses = self.context.functions_with_misses();
        let picker = &mut InputPicker::new(generator, targets, with_misses.as_ref().unwrap_or(wanted));

        // While this supervisor lives, Ctrl-C ends only the search, and not this process.
        let _supervisor = Supervisor::start()?;
        let call_count = counted(possible_calls.len(), "call");
        self.progress.status(
            "Exploring",
            &format!(
                "{call_count} of {} for up to {time:.0?}, with --seed {}",
                library.package, options.seed
            ),
        );
        let budget = SearchBudget { time, inputs: options.max_inputs.unwrap_or(u64::MAX) };
        let Some(with_misses) = with_misses else {
            let search = Search::new(runner, picker, effects, self.tested.clone(), options.is_blind, budget);
            return Ok((search.requiring_caught_mutants().run(&self.progress)?, Vec::new()));
        };

        // Any path of a function may lead to its mutants, whether or not a test takes that path already.
        let started = runner.now();
        let nothing = self.subjects.empty_spans().filtered(|id| with_misses.contains(&id));
        let path_budget = SearchBudget { time: time / PARTS_OF_MUTANT_SEARCH, ..budget };
        let search = Search::new(runner, picker, effects, nothing, options.is_blind, path_budget);
        let mut found = search.run(&ExploreProgress::new(true))?;

        let rest = SearchBudget { time: time.saturating_sub(runner.now().saturating_sub(started)), ..budget };
        let seeds = found.candidates.iter().map(|candidate| candidate.input.clone()).collect_vec();
        let mut sought = self.uncaught_mutants();
        sought
            .retain(|index| function_literals.contains_key(&self.context.switched_mutants[*index].function));
        let caught = MutantSearch::new(runner, picker, effects, repertoire.calls, &sought).run(
            &seeds,
            rest,
            &self.progress,
        )?;
        found.inputs_tried += caught.inputs_tried;
        Ok((found, caught.catchers))
    }

    fn draft_catching_tests(
        &self,
        library: &ExploredLibrary,
        calls: &[ApiCall],
        chosen: Vec<(TestCandidate, Vec<MutantIndex>)>,
    ) -> DraftTests {
        let local_folders = local_folders(self.context.workspace, library);
        let mut taken_names = BTreeSet::new();
        let mut drafts = DraftTests::default();
        for (candidate, caught) in chosen {
            let catches =
                caught.iter().filter_map(|index| self.context.missed_mutant(*index)).cloned().collect_vec();
            if let Some(first) = catches.first()
                && !asserts_local_path(&candidate, &local_folders)
            {
                let function = self.subjects.function(first.function);
                let name = names::name_catching_test(function, &first.description, &mut taken_names);
                drafts.add(NewTest { catches, ..new_test(name, library, calls, &candidate) }, &candidate);
            }
        }
        drafts
    }

    fn draft_tests(
        &self,
        library: &ExploredLibrary,
        calls: &[ApiCall],
        mut candidates: Vec<TestCandidate>,
    ) -> DraftTests {
        let local_folders = local_folders(self.context.workspace, library);
        candidates.retain(|candidate| !asserts_local_path(candidate, &local_folders));
        if self.context.options.pool.is_none() {
            candidates = self.tested.choose_covering(candidates, |candidate| &candidate.vectors);
        }

        let mut spans = self.tested.clone();
        let mut taken_names = BTreeSet::new();
        let mut drafts = DraftTests::default();
        for candidate in candidates {
            let gained = spans.insert(&candidate.vectors);
            let name = names::name_test(self.subjects, &gained, &mut taken_names);
            let closes = gained.into_iter().map(|(id, new)| (id, new.len())).collect();
            drafts.add(NewTest { closes, ..new_test(name, library, calls, &candidate) }, &candidate);
        }
        drafts
    }
}

/// Returns the test of a candidate, which claims no gap and no mutant yet.
fn new_test(
    name: String,
    library: &ExploredLibrary,
    calls: &[ApiCall],
    candidate: &TestCandidate,
) -> NewTest {
    NewTest {
        name,
        package: library.package.clone(),
        statements: statements::test_statements(calls, &candidate.input, Some(&candidate.observed)),
        closes: Vec::new(),
        catches: Vec::new(),
        unnoticed: candidate.unnoticed.keys().copied().collect(),
    }
}

/// A test that asserts a local path would fail in another checkout.
fn asserts_local_path(candidate: &TestCandidate, local_folders: &[String]) -> bool {
    local_folders.iter().any(|folder| candidate.observed.contains(folder))
}

/// Returns, for each function, the calls that can reach it. The calls that reach the fewest functions come first.
fn callers_by_function(calls: &[usize], reaches: &[CallReach]) -> BTreeMap<FunctionId, Vec<usize>> {
    let mut callers: BTreeMap<FunctionId, Vec<usize>> = BTreeMap::new();
    for &call in calls.iter().sorted_by_key(|call| reaches[**call].functions.len()) {
        for function in &reaches[call].functions {
            callers.entry(*function).or_default().push(call);
        }
    }
    callers
}

fn time_to_shrink(search_time: Duration) -> Duration {
    if is_interrupted() { MIN_TIME_TO_SHRINK } else { MIN_TIME_TO_SHRINK.max(search_time / 2) }
}

/// Returns the folders whose paths can be compiled into a library, and would differ in another checkout. The paths are
/// escaped as they would be in a test's string literal.
fn local_folders(workspace: &Workspace, library: &ExploredLibrary) -> Vec<String> {
    let mut folders = vec![workspace.root.clone(), workspace.target_dir.clone(), library.folder.clone()];
    folders.extend(workspace.members.iter().map(|member| member.folder.clone()));
    folders.extend(std::env::home_dir());
    folders.extend(std::env::var_os("CARGO_HOME").map(Into::into));
    folders.retain(|folder| folder.parent().is_some());
    folders.iter().map(|folder| folder.display().to_string().escape_debug().to_string()).collect()
}

fn is_interrupted() -> bool {
    Supervisor::check_interrupt().is_err()
}
