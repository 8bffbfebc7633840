//! Owns the tree of child processes: process groups, time limits, interruption and Ctrl-Z.

use std::collections::HashMap;
use std::io;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::failure::Interrupted;
use super::launch::logged;
use super::platform::{self, Signal, signal_group};
use super::reaper::Reaper;
use super::terminal::TerminalLoan;

/// How often deadlines are looked at. The end of a process is noticed at once.
const TICK: Duration = Duration::from_millis(50);

/// The signals that end a group, and the pause before each.
type Escalation = &'static [(Duration, Signal)];
/// On `SIGQUIT` the runtime records where each thread stands.
const ON_TIMEOUT: Escalation = &[(Duration::ZERO, Signal::QUIT), (Duration::from_secs(1), Signal::KILL)];
/// At the second request nextest kills its tests, which are in groups of their own.
const ON_INTERRUPT: Escalation = &[
    (Duration::ZERO, Signal::TERM),
    (Duration::from_millis(500), Signal::TERM),
    (Duration::from_secs(1), Signal::KILL),
];

#[derive(Default)]
struct Signals {
    must_end: Arc<AtomicBool>,
    must_pause: Arc<AtomicBool>,
    /// With no child to look after, a signal has its usual effect.
    is_idle: Arc<AtomicBool>,
}

static SIGNALS: LazyLock<io::Result<Signals>> = LazyLock::new(|| {
    let signals = Signals { is_idle: Arc::new(true.into()), ..Signals::default() };
    let Signals { must_end, must_pause, is_idle } = &signals;
    platform::catch_signals([must_end, must_pause, is_idle])?;
    Ok(signals)
});

/// Signals come to the whole process, so there is one of these for all supervisors.
static CHILDREN: LazyLock<Mutex<Children>> = LazyLock::new(Mutex::default);

#[derive(Default)]
struct Children {
    groups: HashMap<u32, Group>,
    reaper: Option<Reaper>,
    terminal: TerminalLoan,
    supervisors: usize,
    /// How long Ctrl-Z has stopped us in all.
    paused: Duration,
}

struct Group {
    started: Instant,
    limit: Option<Duration>,
    /// When it was last signalled, and the signals still to send.
    ending: Option<(Instant, Escalation)>,
    /// False once only the helpers that the leader left behind are in it.
    has_leader: bool,
}

/// While it lives, Ctrl-C ends the children and becomes an [`Interrupted`] error, and Ctrl-Z stops them with us.
pub struct Supervisor {
    _keeps_ticking: Sender<()>,
    /// The groups in which children have left helpers running.
    helper_groups: Mutex<Vec<u32>>,
}

/// How a child ended.
#[derive(Clone, Copy)]
pub struct Termination {
    pub status: ExitStatus,
    pub timed_out: bool,
    /// Processes that it started are still running.
    pub has_helpers: bool,
}

impl Supervisor {
    pub fn start() -> Result<Self> {
        let signals = SIGNALS.as_ref().context("cannot handle signals")?;
        signals.must_pause.store(false, Ordering::SeqCst);
        lock(&CHILDREN).supervisors += 1;
        signals.is_idle.store(false, Ordering::SeqCst);
        let (keeps_ticking, ticks) = mpsc::channel();
        thread::spawn(move || {
            while ticks.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let mut children = lock(&CHILDREN);
                if signals.must_pause.swap(false, Ordering::SeqCst) {
                    children.pause();
                }
                children.tick();
            }
        });
        Ok(Self { _keeps_ticking: keeps_ticking, helper_groups: Mutex::default() })
    }

    /// Fails once a signal has asked us to end.
    pub fn check() -> Result<()> {
        ensure!(!SIGNALS.as_ref().is_ok_and(|signals| signals.must_end.load(Ordering::SeqCst)), Interrupted);
        Ok(())
    }

    /// The time on a clock that stands still under Ctrl-Z.
    pub fn now() -> Instant {
        lock(&CHILDREN).now()
    }

    /// Starts a child as the leader of a new process group, with no standard input.
    pub fn spawn(&self, command: Command, limit: Option<Duration>) -> Result<Supervised<'_>> {
        self.spawn_with_input(command, Stdio::null(), limit)
    }

    pub fn spawn_with_input(
        &self,
        mut command: Command,
        input: Stdio,
        limit: Option<Duration>,
    ) -> Result<Supervised<'_>> {
        Self::check()?;
        let started = Self::now();
        let child = platform::lead_new_group(logged(&mut command)).stdin(input).spawn();
        let child = child.with_context(|| format!("cannot run {}", command.get_program().display()))?;
        let (id, mut children) = (child.id(), lock(&CHILDREN));
        children.groups.insert(id, Group { started, limit, ending: None, has_leader: true });
        children.tell_reaper();
        Ok(Supervised { supervisor: self, id, child })
    }

    /// Ends what [`Supervised::wait_sparing_helpers`] has spared.
    pub fn end_helpers(&self) {
        let helper_groups = std::mem::take(&mut *lock(&self.helper_groups));
        let mut children = lock(&CHILDREN);
        for id in helper_groups {
            if children.groups.get(&id).is_some_and(|group| !group.has_leader) {
                children.end_group(id);
            }
        }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.end_helpers();
        let mut children = lock(&CHILDREN);
        children.supervisors -= 1;
        if let Ok(signals) = &*SIGNALS {
            signals.is_idle.store(children.supervisors == 0, Ordering::SeqCst);
        }
    }
}

impl Children {
    fn now(&self) -> Instant {
        Instant::now() - self.paused
    }

    fn tell_reaper(&mut self) {
        self.reaper.get_or_insert_with(Reaper::start).watch(self.groups.keys().copied());
    }

    fn tick(&mut self) {
        // The id of an empty group may go to a stranger, though not within a tick.
        let count = self.groups.len();
        self.groups.retain(|id, group| group.has_leader || !platform::is_group_empty(*id));
        if self.groups.len() < count {
            self.tell_reaper();
        }
        let now = self.now();
        for (id, group) in &mut self.groups {
            group.enforce(*id, now);
            if group.has_leader {
                self.terminal.attend_to(*id);
            }
        }
    }

    fn end_group(&mut self, id: u32) {
        self.groups.remove(&id);
        signal_group(id, Signal::KILL);
        self.tell_reaper();
    }

    /// The terminal stops only our own group. Returns when the shell lets us go on.
    fn pause(&mut self) {
        let began = Instant::now();
        self.terminal.take_back();
        self.groups.keys().for_each(|id| signal_group(*id, Signal::TSTP));
        platform::pause();
        self.groups.keys().for_each(|id| signal_group(*id, Signal::CONT));
        self.paused += began.elapsed();
    }
}

impl Group {
    fn enforce(&mut self, id: u32, now: Instant) {
        if self.ending.is_none() {
            if Supervisor::check().is_err() {
                self.ending = Some((now, ON_INTERRUPT));
            } else if self.limit.is_some_and(|limit| now - self.started > limit) {
                self.ending = Some((now, ON_TIMEOUT));
            }
        }
        if let Some((since, [(pause, signal), rest @ ..])) = self.ending
            && now - since >= *pause
        {
            signal_group(id, *signal);
            self.ending = Some((now, rest));
        }
    }
}

/// A running child. Dropping it ends the child and its whole group.
pub struct Supervised<'a> {
    supervisor: &'a Supervisor,
    id: u32,
    pub child: Child,
}

impl Supervised<'_> {
    pub fn has_ended(&self) -> bool {
        platform::has_child_ended(self.id, false)
    }

    /// Starts to end it as its time limit would.
    pub fn time_out(&self) {
        self.begin_ending(ON_TIMEOUT);
    }

    /// Waits for the child, and then ends whatever it has left behind in its group.
    pub fn wait(mut self) -> Result<Termination> {
        let termination = self.reap(false)?;
        Supervisor::check()?;
        Ok(termination)
    }

    /// The same, except that what a successful child leaves behind runs on, as under `cargo test`. What a failed test
    /// leaves would be in the way of its next try.
    pub fn wait_sparing_helpers(mut self) -> Result<Termination> {
        let termination = self.reap(true)?;
        Supervisor::check()?;
        Ok(termination)
    }

    /// Says whether it is still ours to end.
    fn begin_ending(&self, escalation: Escalation) -> bool {
        let mut children = lock(&CHILDREN);
        let now = children.now();
        let Some(group) = children.groups.get_mut(&self.id).filter(|group| group.has_leader) else {
            return false;
        };
        group.ending.get_or_insert((now, escalation));
        true
    }

    fn reap(&mut self, spares_helpers: bool) -> Result<Termination> {
        platform::has_child_ended(self.id, true);
        // Under the lock, so that no tick signals the group between the reaping and the check for its members.
        let mut children = lock(&CHILDREN);
        let had_terminal = children.terminal.is_with(self.id);
        if had_terminal {
            children.terminal.take_back();
        }
        let status = self.child.wait()?;
        let group = children.groups.get_mut(&self.id).context("the child was already waited for")?;
        let timed_out = group.ending.is_some();
        let has_helpers =
            spares_helpers && status.success() && !timed_out && !platform::is_group_empty(self.id);
        if has_helpers {
            (group.has_leader, group.limit) = (false, None);
            lock(&self.supervisor.helper_groups).push(self.id);
        } else {
            children.end_group(self.id);
        }
        if had_terminal && !timed_out {
            pass_on_fatal_key(status);
        }
        Ok(Termination { status, timed_out, has_helpers })
    }
}

/// Ctrl-C or Ctrl-\ that ended the group in the foreground was meant for us too.
fn pass_on_fatal_key(status: ExitStatus) {
    for signal in [Signal::INT, Signal::QUIT] {
        if platform::fatal_signal(status) == Some(signal.as_raw()) {
            // The signal may reach another thread only after this one has gone on.
            if let Ok(signals) = &*SIGNALS {
                signals.must_end.store(true, Ordering::SeqCst);
            }
            platform::signal_own_group(signal);
        }
    }
}

impl Drop for Supervised<'_> {
    fn drop(&mut self) {
        if self.begin_ending(ON_INTERRUPT) {
            let _ = self.reap(false);
        }
    }
}

/// Our locks guard plain collections, which a panic elsewhere cannot leave half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::Read;

    use super::*;

    fn shell(script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script]).stdout(Stdio::piped());
        command
    }

    #[test]
    fn a_child_that_ignores_the_time_limit_is_killed() {
        let supervisor = Supervisor::start().unwrap();
        let child = supervisor.spawn(shell("trap '' QUIT; sleep 600"), Some(Duration::from_millis(500)));
        let exit = child.unwrap().wait().unwrap();
        assert!(exit.timed_out);
        assert_eq!(platform::fatal_signal(exit.status), Some(Signal::KILL.as_raw()));
    }

    #[test]
    fn what_a_child_leaves_behind_ends_with_it() {
        let supervisor = Supervisor::start().unwrap();
        let mut child = supervisor.spawn(shell("(sleep 20; echo survived) &"), None).unwrap();
        let mut output = child.child.stdout.take().unwrap();
        assert!(child.wait().unwrap().status.success());
        assert_eq!(output.read(&mut [0]).unwrap(), 0);
    }

    #[test]
    fn only_the_helpers_of_a_successful_child_are_spared_and_only_until_the_end() {
        let supervisor = Supervisor::start().unwrap();
        let printed_by_helper = |code: u8| {
            let script = format!("(sleep 1; printf early; sleep 20; printf late) & exit {code}");
            let mut child = supervisor.spawn(shell(&script), None).unwrap();
            let output = child.child.stdout.take().unwrap();
            assert_eq!(child.wait_sparing_helpers().unwrap().has_helpers, code == 0);
            output
        };
        assert_eq!(printed_by_helper(1).read(&mut [0]).unwrap(), 0);
        let mut output = printed_by_helper(0);
        output.read_exact(&mut [0; "early".len()]).unwrap();
        supervisor.end_helpers();
        assert_eq!(output.read(&mut [0]).unwrap(), 0);
    }
}
