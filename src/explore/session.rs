//! One exploration, library by library.

use super::api::Api;
use super::driver::reach::{self, Reach};
use super::driver::server::Server;
use super::driver::{self, no_maker};
use super::inputs::{Dictionary, Generator, Literals, Repertoire};
use super::library::Library;
use super::outcome::{Exploration, LeftOut, NewTest};
use super::progress::Progress;
use super::sandbox::Sandbox;
use super::search::aim::{Aim, Target};
use super::search::bench::{Bench, Sample};
use super::search::clock::Clock;
use super::search::effects::TriedEffects;
use super::search::{self, Found, Search, SearchBudget};
use super::shape::Call;
use super::spans::{Spans, Subjects};
use super::verify::Verifier;
use super::writing::file::TestFile;
use super::writing::{names, statements};
use crate::collect::Observer;
use crate::coverage::Coverage;
use crate::harness::{Supervisor, Toolchain, Workspace};
use crate::model::FunctionId;
use crate::wording::counted;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

/// Shrinking gets half the time that the search had, and at least this.
const LEAST_TIME_TO_SHRINK: Duration = Duration::from_secs(3);

pub struct Options {
    /// For the search in all libraries together.
    pub time: Duration,
    /// For the search in each library. Unlike the time, it does not depend on the machine's speed.
    pub most_inputs: Option<u64>,
    pub counts_cpu_time: bool,
    pub seed: u64,
    /// Also make the calls that can reach files, processes, the network, the environment or the clock. Even then, an
    /// input that tries to is stopped, and is not kept.
    pub allows_effects: bool,
    pub has_chosen_features: bool,
    /// Random inputs alone, for comparison.
    pub is_blind: bool,
    /// For a study of suites: write every input that was kept, and so many more, just as they are.
    pub pool: Option<usize>,
}

pub struct Setting<'a> {
    pub workspace: &'a Workspace,
    pub toolchain: &'a Toolchain,
    /// It knows the libraries' programs, and numbers functions as `functions` does.
    pub observer: &'a Observer,
    pub functions: &'a [Coverage<'a>],
    pub wanted: &'a BTreeSet<FunctionId>,
    pub options: Options,
}

struct Session<'a> {
    setting: &'a Setting<'a>,
    subjects: &'a Subjects<'a>,
    progress: Progress,
    tested: Spans,
    in_reach: BTreeSet<FunctionId>,
    result: Exploration,
}

/// The caller holds the workspace's lock.
pub fn explore<'a>(setting: &'a Setting<'a>, libraries: &[Library]) -> Result<Exploration> {
    let subjects = &Subjects::of(setting.functions);
    let tested = subjects.tested(|id| setting.wanted.contains(&id));
    let gaps = subjects.open(&tested);
    let progress = Progress::new(setting.workspace.options.quiet);
    let result =
        Exploration { seed: setting.options.seed, gaps: gaps.values().sum(), ..Exploration::default() };
    let mut session = Session { setting, subjects, progress, tested, in_reach: BTreeSet::new(), result };

    let has_gaps =
        |library: &&Library| gaps.keys().any(|id| subjects.function(*id).package == library.package);
    let libraries = libraries.iter().filter(has_gaps).collect_vec();
    for library in libraries.iter().take_while(|_| !is_interrupted()) {
        session.explore(library, setting.options.time / libraries.len() as u32)?;
    }
    let mut result = session.result;
    result.was_interrupted = is_interrupted();
    result.gaps_in_reach = session.in_reach.iter().filter_map(|id| gaps.get(id)).sum();
    result.findings.sort_by_key(|finding| (finding.is_documented, finding.kind, finding.place.clone()));
    Ok(result)
}

impl Session<'_> {
    fn explore(&mut self, library: &Library, time: Duration) -> Result<()> {
        let Setting { workspace, toolchain, observer, options, .. } = self.setting;
        let mut api = Api::of(library);
        self.progress.status("Building", &format!("a driver for {}", library.package));
        driver::build(toolchain, library, &mut api)?;
        let Api { calls, left_out, .. } = api;
        let calls = &calls;
        if calls.is_empty() {
            self.list_left_out(left_out);
            return Ok(());
        }
        let reaches =
            reach::of_calls(&library.driver(), calls.len(), &self.subjects.functions(), &workspace.root)?;
        let is_allowed = |call: usize| reaches[call].forbidden_effect(options.allows_effects).is_none();
        let repertoire = Repertoire::of(calls, is_allowed);

        let sandbox = &Sandbox::new(&library.workshop)?;
        let mut server = Server::new(sandbox, library);
        server.check()?;
        if let Some(weakness) = sandbox.weakness() {
            self.progress.note(&weakness);
        }
        let clock = if options.counts_cpu_time { Clock::Cpu } else { Clock::Wall(Instant::now()) };
        let mut bench = Bench { server, sandbox, observer, subjects: self.subjects, clock };
        let mut effects = TriedEffects::new(calls, options.allows_effects);
        let Found { mut samples, mut bystanders, failures, inputs_tried } =
            self.search(library, &repertoire, &reaches, &mut bench, &mut effects, time)?;
        self.result.inputs_tried += inputs_tried;

        self.progress.status("Shrinking", &format!("the best of {}", counted(inputs_tried, "input")));
        if let Some(count) = options.pool {
            fastrand::Rng::with_seed(options.seed).shuffle(&mut bystanders);
            samples
                .extend(bystanders.iter().filter_map(|input| bench.sample(input).ok().flatten()).take(count));
        } else {
            let time = if is_interrupted() { Duration::ZERO } else { time / 2 }.max(LEAST_TIME_TO_SHRINK);
            samples = search::distil(&mut bench, calls, &self.tested, samples, time);
        }
        self.result.findings.extend(failures.into_findings(&mut bench, calls)?);

        let (tests, last_calls): (Vec<_>, Vec<_>) = self.tests(library, calls, samples).into_iter().unzip();
        let last_calls: BTreeMap<_, _> = tests.iter().map(|test| test.name.clone()).zip(last_calls).collect();
        self.progress.status("Verifying", &counted(tests.len(), "test"));
        let file = TestFile::new(library, &workspace.root, options.has_chosen_features)?;
        let keeps_all = options.pool.is_some();
        let mut verifier =
            Verifier { toolchain, library, bench: &bench, file, keeps_all, effects: BTreeMap::new() };
        let (tests, changes) = verifier.verify(tests, &mut self.tested)?;

        let mut left_out = self.uncalled(calls, &reaches, &effects, left_out);
        for (test, effect) in &verifier.effects {
            left_out.push(LeftOut::in_part(&calls[last_calls[test]].name, effect));
        }
        self.list_left_out(left_out);
        self.in_reach.extend(tests.iter().flat_map(|test| &test.closes).map(|(id, _)| *id));
        self.result.tests.extend(tests);
        self.result.changes.extend(changes);
        Ok(())
    }

    /// Adds to `left_out` the functions that have an effect, and those that need the result of one. A function that has
    /// several calls is left out whole only if all of them are.
    fn uncalled(
        &self,
        calls: &[Call],
        reaches: &[Reach],
        effects: &TriedEffects,
        mut left_out: Vec<LeftOut>,
    ) -> Vec<LeftOut> {
        let allows_effects = self.setting.options.allows_effects;
        let objection =
            |call: usize| match (reaches[call].forbidden_effect(allows_effects), effects.of_call(call)) {
                (Some(effect), _) => Some(format!("it can reach {effect}")),
                (None, Some(effect)) if !allows_effects => Some(format!("it {effect}")),
                (None, _) => None,
            };
        let repertoire = Repertoire::of(calls, |call| objection(call).is_none());
        let mut called = BTreeSet::new();
        for (index, call) in calls.iter().enumerate() {
            if repertoire.heights[index].is_some() {
                called.insert(call.name.as_str());
            } else if let Some(reason) =
                objection(index).or_else(|| repertoire.missing(&call.form).map(no_maker))
            {
                left_out.push(LeftOut::new(&call.name, &reason));
            }
        }
        left_out.retain(|one| !called.contains(one.name.as_str()));
        for (index, call) in calls.iter().enumerate() {
            left_out.extend(effects.of_call(index).map(|effect| LeftOut::in_part(&call.name, effect)));
        }
        left_out
    }

    /// Each function is listed with the first of its reasons.
    fn list_left_out(&mut self, left_out: Vec<LeftOut>) {
        let named = left_out.into_iter().filter(|one| !one.name.is_empty());
        self.result.left_out.extend(named.unique_by(|one| one.name.clone()).sorted());
    }

    fn search<'a>(
        &mut self,
        library: &Library,
        repertoire: &Repertoire,
        reaches: &[Reach],
        bench: &mut Bench<'a>,
        effects: &mut TriedEffects<'a>,
        time: Duration,
    ) -> Result<Found> {
        let Setting { workspace, options, .. } = self.setting;
        let possible = (0..reaches.len()).filter(|call| repertoire.heights[*call].is_some()).collect_vec();
        let direct_first = possible.iter().sorted_by_key(|call| reaches[**call].functions.len());
        let callers = direct_first
            .flat_map(|call| reaches[*call].functions.iter().map(|id| (*id, *call)))
            .into_group_map();
        self.in_reach.extend(callers.keys());

        let literals =
            if options.is_blind { Literals::default() } else { Literals::of_package(&library.folder) };
        let own = |id: &FunctionId| (*id, literals.in_function(self.subjects.function(*id), &workspace.root));
        let (everywhere, nearby): (_, BTreeMap<_, Dictionary>) =
            (literals.all(), callers.keys().map(own).collect());
        let target = |(id, callers)| (id, Target { callers, literals: &nearby[&id], pioneers: Vec::new() });
        let aim = Aim::new(
            Generator::new(repertoire, &everywhere, options.seed),
            callers.into_iter().map(target).collect(),
            self.setting.wanted,
        );

        let (count, seed) = (counted(possible.len(), "call"), options.seed);
        // While it lives, Ctrl-C only ends the search.
        let _supervisor = Supervisor::start()?;
        self.progress.status(
            "Exploring",
            &format!("{count} of {} for up to {time:.0?}, with --seed {seed}", library.package),
        );
        let budget = SearchBudget { time, inputs: options.most_inputs.unwrap_or(u64::MAX) };
        Search::new(bench, aim, effects, self.tested.clone(), options.is_blind, budget).run(&self.progress)
    }

    /// Each comes with the last call that it makes.
    fn tests(&self, library: &Library, calls: &[Call], mut samples: Vec<Sample>) -> Vec<(NewTest, usize)> {
        let local_folders = local_folders(self.setting.workspace, library);
        samples.retain(|sample| !local_folders.iter().any(|folder| sample.observed.contains(folder)));
        let samples = if self.setting.options.pool.is_some() {
            samples
        } else {
            self.tested.cover(samples, |sample| &sample.vectors)
        };
        let (mut spans, mut taken) = (self.tested.clone(), BTreeSet::new());
        let test = |sample: Sample| {
            let gained = spans.insert(&sample.vectors);
            let test = NewTest {
                name: names::of(self.subjects, &gained, &mut taken),
                package: library.package.clone(),
                statements: statements::of(calls, &sample.input, Some(&sample.observed)),
                closes: gained.into_iter().map(|(id, new)| (id, new.len())).collect(),
            };
            (test, sample.input.call)
        };
        samples.into_iter().map(test).collect()
    }
}

/// The folders whose paths can be compiled into a library, and differ in another checkout.
fn local_folders(workspace: &Workspace, library: &Library) -> Vec<String> {
    let mut folders = vec![workspace.root.clone(), workspace.target_dir.clone(), library.folder.clone()];
    folders.extend(workspace.members.iter().map(|member| member.folder.clone()));
    folders.extend(std::env::home_dir());
    folders.extend(std::env::var_os("CARGO_HOME").map(Into::into));
    folders.retain(|folder| folder.parent().is_some());
    // A test's strings are escaped.
    folders.iter().map(|folder| folder.display().to_string().escape_debug().to_string()).collect()
}

fn is_interrupted() -> bool {
    Supervisor::check().is_err()
}
