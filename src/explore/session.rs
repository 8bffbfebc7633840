//! Runs one exploration, library by library.

use super::api::Api;
use super::driver;
use super::driver::reach::{CallReach, find_reaches};
use super::driver::server::DriverServer;
use super::inputs::{Dictionary, Generator, Literals, Repertoire};
use super::left_out::LeftOutReason;
use super::library::Library;
use super::outcome::{Exploration, LeftOut, NewTest};
use super::progress::ExploreProgress;
use super::search::clock::SearchClock;
use super::search::effects::TriedEffects;
use super::search::minimize::minimize;
use super::search::picker::{InputPicker, TargetFunction};
use super::search::runner::{InputRunner, TestCandidate};
use super::search::{Search, SearchBudget, SearchResults};
use super::shape::Call;
use super::spans::{Spans, Subjects};
use super::uncalled::add_uncalled_functions;
use super::verify::Verifier;
use super::writing::file::TestFile;
use super::writing::{names, statements};
use crate::collect::Observer;
use crate::coverage::Coverage;
use crate::harness::{EffectSandbox, Supervisor, Toolchain, Workspace};
use crate::model::FunctionId;
use crate::wording::counted;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

/// Shrinking gets half the time that the search had, but at least this much.
const MIN_TIME_TO_SHRINK: Duration = Duration::from_secs(3);

// RENAME: ExploreOptions
pub struct Options {
    /// The time for the search in all libraries together.
    pub time: Duration,
    /// The number of inputs to try in each library. Unlike the time, this limit does not depend on the machine's speed.
    // RENAME: max_inputs
    pub most_inputs: Option<u64>,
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
// RENAME: ExploreContext
pub struct Setting<'a> {
    pub workspace: &'a Workspace,
    pub toolchain: &'a Toolchain,
    /// The observer must know the libraries' programs, and must use the same function ids as `functions`.
    pub observer: &'a Observer,
    pub functions: &'a [Coverage<'a>],
    /// The functions whose gaps the user wants closed.
    pub wanted: &'a BTreeSet<FunctionId>,
    pub options: Options,
}

struct ExploreSession<'a> {
    context: &'a Setting<'a>,
    subjects: &'a Subjects<'a>,
    progress: ExploreProgress,
    /// What the existing tests and the new, verified tests span.
    tested: Spans,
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

/// Searches `libraries` for tests that close gaps. The caller must have locked the workspace.
pub fn explore<'a>(context: &'a Setting<'a>, libraries: &[Library]) -> Result<Exploration> {
    let subjects = &Subjects::of(context.functions);
    let tested = subjects.tested(|id| context.wanted.contains(&id));
    let gaps = subjects.open(&tested);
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

    let has_gaps =
        |library: &&Library| gaps.keys().any(|id| subjects.function(*id).package == library.package);
    let libraries = libraries.iter().filter(has_gaps).collect_vec();
    for library in &libraries {
        if is_interrupted() {
            break;
        }
        session.explore_library(library, context.options.time / libraries.len() as u32)?;
    }

    let mut result = session.result;
    result.was_interrupted = is_interrupted();
    result.gaps_in_reach = session.in_reach.iter().filter_map(|id| gaps.get(id)).sum();
    result.findings.sort_by_key(|finding| (finding.is_documented, finding.kind, finding.place.clone()));
    Ok(result)
}

impl ExploreSession<'_> {
    fn explore_library(&mut self, library: &Library, time: Duration) -> Result<()> {
        let Setting { workspace, toolchain, observer, options, .. } = self.context;
        let mut api = Api::of(library);
        self.progress.status("Building", &format!("a driver for {}", library.package));
        driver::build(toolchain, library, &mut api)?;
        let Api { calls, mut left_out, .. } = api;
        let calls = &calls;
        if calls.is_empty() {
            self.record_left_out(left_out);
            return Ok(());
        }
        let functions = self.subjects.functions();
        let reaches = find_reaches(&library.driver_path(), calls.len(), &functions, &workspace.root)?;
        let is_allowed = |call: usize| reaches[call].forbidden_effect(options.allows_effects).is_none();
        let repertoire = Repertoire::of(calls, is_allowed);

        let sandbox = &EffectSandbox::new(&library.workshop)?;
        let server = DriverServer::start(sandbox, library)?;
        if let Some(note) = EffectSandbox::weakness_note() {
            self.progress.note(&note);
        }
        let clock =
            if options.counts_cpu_time { SearchClock::Cpu } else { SearchClock::Wall(Instant::now()) };
        let mut runner = InputRunner { server, sandbox, observer, subjects: self.subjects, clock };
        let mut effects = TriedEffects::new(calls, options.allows_effects);
        let SearchResults { mut candidates, mut random_inputs, failures, inputs_tried } =
            self.search(library, &repertoire, &reaches, &mut runner, &mut effects, time)?;
        self.result.inputs_tried += inputs_tried;

        self.progress.status("Shrinking", &format!("the best of {}", counted(inputs_tried, "input")));
        if let Some(count) = options.pool {
            fastrand::Rng::with_seed(options.seed).shuffle(&mut random_inputs);
            let extras = random_inputs.iter().filter_map(|input| runner.try_as_test(input).ok().flatten());
            candidates.extend(extras.take(count));
        } else {
            candidates = minimize(&mut runner, calls, &self.tested, candidates, time_to_shrink(time));
        }
        self.result.findings.extend(failures.into_findings(&mut runner, calls)?);

        let drafts = self.draft_tests(library, calls, candidates);
        self.progress.status("Verifying", &counted(drafts.tests.len(), "test"));
        let mut verifier = Verifier {
            toolchain,
            library,
            runner: &runner,
            file: TestFile::new(library, &workspace.root, options.has_chosen_features)?,
            keeps_all: options.pool.is_some(),
            effects: BTreeMap::new(),
        };
        let verified = verifier.verify(drafts.tests, &mut self.tested)?;

        add_uncalled_functions(&mut left_out, calls, &reaches, &effects);
        for (test_name, effect) in &verifier.effects {
            let last_call = &calls[drafts.last_calls[test_name]];
            let reason = LeftOutReason::TriedEffectOnSomeInputs(effect.to_string());
            left_out.push(LeftOut::new(&last_call.name, reason));
        }
        self.record_left_out(left_out);
        self.in_reach.extend(verified.tests.iter().flat_map(|test| &test.closes).map(|(id, _)| *id));
        self.result.tests.extend(verified.tests);
        self.result.changes.extend(verified.changes);
        Ok(())
    }

    /// Adds each function of `left_out` to the result once, with the first of its reasons.
    fn record_left_out(&mut self, left_out: Vec<LeftOut>) {
        let named = left_out.into_iter().filter(|function| !function.name.is_empty());
        let mut functions = named.unique_by(|function| function.name.clone()).collect_vec();
        functions.sort_by_cached_key(|function| (function.reason.to_string(), function.name.clone()));
        self.result.left_out.extend(functions);
    }

    fn search<'a>(
        &mut self,
        library: &Library,
        repertoire: &Repertoire,
        reaches: &[CallReach],
        runner: &mut InputRunner<'a>,
        effects: &mut TriedEffects<'a>,
        time: Duration,
    ) -> Result<SearchResults> {
        let Setting { workspace, options, wanted, .. } = self.context;
        let possible_calls =
            (0..reaches.len()).filter(|call| repertoire.heights[*call].is_some()).collect_vec();
        let callers = callers_by_function(&possible_calls, reaches);
        self.in_reach.extend(callers.keys());

        let literals =
            if options.is_blind { Literals::default() } else { Literals::of_package(&library.folder) };
        let package_literals = literals.all();
        let mut function_literals: BTreeMap<FunctionId, Dictionary> = BTreeMap::new();
        for id in callers.keys() {
            function_literals.insert(*id, literals.in_function(self.subjects.function(*id), &workspace.root));
        }
        let mut targets = BTreeMap::new();
        for (id, callers) in callers {
            targets.insert(id, TargetFunction::new(callers, &function_literals[&id]));
        }
        let generator = Generator::new(repertoire, &package_literals, options.seed);
        let picker = InputPicker::new(generator, targets, wanted);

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
        let budget = SearchBudget { time, inputs: options.most_inputs.unwrap_or(u64::MAX) };
        Search::new(runner, picker, effects, self.tested.clone(), options.is_blind, budget)
            .run(&self.progress)
    }

    fn draft_tests(
        &self,
        library: &Library,
        calls: &[Call],
        mut candidates: Vec<TestCandidate>,
    ) -> DraftTests {
        // A test that asserts a local path would fail in another checkout.
        let local_folders = local_folders(self.context.workspace, library);
        candidates
            .retain(|candidate| !local_folders.iter().any(|folder| candidate.observed.contains(folder)));
        if self.context.options.pool.is_none() {
            candidates = self.tested.cover(candidates, |candidate| &candidate.vectors);
        }

        let mut spans = self.tested.clone();
        let mut taken_names = BTreeSet::new();
        let mut drafts = DraftTests::default();
        for candidate in candidates {
            let gained = spans.insert(&candidate.vectors);
            let name = names::of(self.subjects, &gained, &mut taken_names);
            drafts.last_calls.insert(name.clone(), candidate.input.call);
            drafts.tests.push(NewTest {
                name,
                package: library.package.clone(),
                statements: statements::of(calls, &candidate.input, Some(&candidate.observed)),
                closes: gained.into_iter().map(|(id, new)| (id, new.len())).collect(),
            });
        }
        drafts
    }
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
fn local_folders(workspace: &Workspace, library: &Library) -> Vec<String> {
    let mut folders = vec![workspace.root.clone(), workspace.target_dir.clone(), library.folder.clone()];
    folders.extend(workspace.members.iter().map(|member| member.folder.clone()));
    folders.extend(std::env::home_dir());
    folders.extend(std::env::var_os("CARGO_HOME").map(Into::into));
    folders.retain(|folder| folder.parent().is_some());
    folders.iter().map(|folder| folder.display().to_string().escape_debug().to_string()).collect()
}

fn is_interrupted() -> bool {
    Supervisor::check().is_err()
}
