//! The table of our children's process groups, and the signals that end a group.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::mutex::lock;
use super::platform::{self, ProcessGroup, Reaper, Signal, TerminalLoan};
use super::signals::is_interrupted;
use crate::runtime;

/// One of the signals that end a group.
pub struct ShutdownStep {
    /// How long to wait after the previous step.
    delay: Duration,
    signal: Signal,
}

pub type ShutdownSteps = &'static [ShutdownStep];

/// On `SIGQUIT` the tracing runtime records where each thread is.
pub const ON_TIMEOUT: ShutdownSteps = &[
    ShutdownStep { delay: Duration::ZERO, signal: Signal::QUIT },
    ShutdownStep { delay: Duration::from_secs(1), signal: Signal::KILL },
];

/// Nextest runs its tests in groups of their own, and kills them only when it gets a second `SIGTERM`.
pub const ON_INTERRUPT: ShutdownSteps = &[
    ShutdownStep { delay: Duration::ZERO, signal: Signal::TERM },
    ShutdownStep { delay: Duration::from_millis(500), signal: Signal::TERM },
    ShutdownStep { delay: Duration::from_secs(1), signal: Signal::KILL },
];

pub const KILL_AT_ONCE: ShutdownSteps = &[ShutdownStep { delay: Duration::ZERO, signal: Signal::KILL }];

/// Says whether Ctrl-C and Ctrl-Z apply to a supervisor's children.
#[derive(Clone, Copy, PartialEq)]
pub enum SignalHandling {
    /// The supervisor catches the signals, and ends or stops its children.
    Forward,
    /// The supervisor catches no signal, and its children keep running when another supervisor catches one.
    Ignore,
}

/// The process group that one child leads.
pub struct ChildGroup {
    pub processes: ProcessGroup,
    /// When the child started, by [`ChildGroups::now`].
    pub started: Instant,
    pub time_limit: Option<Duration>,
    pub on_timeout: ShutdownSteps,
    /// The folder into which the processes trace, if they do.
    pub trace_folder: Option<PathBuf>,
    pub signal_handling: SignalHandling,
    /// This is `Some` once we have begun to end the group.
    pub shutdown: Option<Shutdown>,
    /// This is false once the child has been reaped, and only the processes that it started are left.
    pub has_leader: bool,
}

/// How far the ending of a group has got.
#[derive(Clone, Copy)]
pub struct Shutdown {
    last_step_time: Instant,
    remaining_steps: ShutdownSteps,
}

impl ChildGroup {
    /// Schedules `steps`, unless the group is already being ended.
    pub fn begin_shutdown(&mut self, steps: ShutdownSteps, now: Instant) {
        self.shutdown.get_or_insert(Shutdown { last_step_time: now, remaining_steps: steps });
    }

    /// Begins a shutdown after an interrupt or at the time limit, and sends the shutdown's next signal if that is due.
    fn send_due_signal(&mut self, now: Instant) {
        if self.signal_handling == SignalHandling::Forward && is_interrupted() {
            self.begin_shutdown(ON_INTERRUPT, now);
        } else if self.time_limit.is_some_and(|limit| now - self.started > limit) {
            self.begin_shutdown(self.on_timeout, now);
        }
        if let Some(shutdown) = self.shutdown
            && let [step, remaining_steps @ ..] = shutdown.remaining_steps
            && now - shutdown.last_step_time >= step.delay
        {
            if step.signal == Signal::QUIT
                && let Some(folder) = &self.trace_folder
            {
                runtime::request_stop_records(folder);
            }
            self.processes.signal(step.signal);
            self.shutdown = Some(Shutdown { last_step_time: now, remaining_steps });
        }
    }
}

/// The groups of all supervisors. There is only one table, because signals and the terminal belong to the whole process.
#[derive(Default)]
pub struct ChildGroups {
    /// A group's id is the process id of its leader.
    by_id: HashMap<u32, ChildGroup>,
    reaper: Option<Reaper>,
    pub terminal: TerminalLoan,
    /// The number of living supervisors with [`SignalHandling::Forward`].
    pub forwarding_supervisors: usize,
    /// The total time for which Ctrl-Z has stopped this process.
    time_paused: Duration,
}

impl ChildGroups {
    pub fn lock() -> MutexGuard<'static, ChildGroups> {
        static GROUPS: LazyLock<Mutex<ChildGroups>> = LazyLock::new(Mutex::default);
        lock(&GROUPS)
    }

    /// Returns the time on a clock that stands still while Ctrl-Z has stopped this process.
    pub fn now(&self) -> Instant {
        Instant::now() - self.time_paused
    }

    pub fn insert(&mut self, id: u32, group: ChildGroup) {
        self.by_id.insert(id, group);
        self.update_reaper();
    }

    pub fn get_mut(&mut self, id: u32) -> Option<&mut ChildGroup> {
        self.by_id.get_mut(&id)
    }

    /// Kills every process of a group, and forgets the group.
    pub fn kill_and_remove(&mut self, id: u32) {
        if let Some(group) = self.by_id.remove(&id) {
            group.processes.signal(Signal::KILL);
        }
        self.update_reaper();
    }

    /// Does the periodic work: forgets empty groups, sends the signals that are due, and lends the terminal.
    pub fn tick(&mut self) {
        // The kernel may give the id of an empty group to an unrelated process, though not within one tick.
        let count_before = self.by_id.len();
        self.by_id.retain(|_, group| group.has_leader || !group.processes.is_empty());
        if self.by_id.len() < count_before {
            self.update_reaper();
        }
        let now = self.now();
        for (id, group) in &mut self.by_id {
            group.send_due_signal(now);
            if group.has_leader && group.signal_handling == SignalHandling::Forward {
                self.terminal.resume_if_stopped(*id);
            }
        }
    }

    /// Stops the children and this process, and returns when the shell resumes this process.
    ///
    /// The terminal sends the signal of Ctrl-Z only to our own group, so we have to stop the children ourselves.
    pub fn pause(&mut self) {
        let began = Instant::now();
        self.terminal.take_back();
        self.forward(Signal::TSTP);
        platform::stop_own_process();
        self.forward(Signal::CONT);
        self.time_paused += began.elapsed();
    }

    fn forward(&self, signal: Signal) {
        for group in self.by_id.values() {
            if group.signal_handling == SignalHandling::Forward {
                group.processes.signal(signal);
            }
        }
    }

    fn update_reaper(&mut self) {
        self.reaper.get_or_insert_with(Reaper::start).set_groups(self.by_id.keys().copied());
    }
}
