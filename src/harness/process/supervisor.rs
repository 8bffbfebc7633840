//! Runs child processes, each in a process group of its own, with time limits, confinement, Ctrl-C and Ctrl-Z.

use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::failure::Interrupted;
use super::groups::{
    ChildGroup, ChildGroups, KILL_AT_ONCE, ON_INTERRUPT, ON_TIMEOUT, ShutdownSteps, SignalHandling,
};
use super::launch::logged;
use super::platform::{self, ProcessGroup, Signal};
use super::sandbox::{self, Confinement, Effect, EffectWatcher};
use super::signals::{self, SignalFlags};
use crate::runtime;

pub use super::mutex::lock;

/// How often time limits are checked. The end of a child is noticed at once, without a tick.
const TICK: Duration = Duration::from_millis(50);

/// Starts children, and makes sure that they end, even if this process is killed.
pub struct Supervisor {
    signal_handling: SignalHandling,
    /// The thread that ticks ends when this sender is dropped.
    _keeps_ticking: Sender<()>,
    /// The groups whose leaders have ended and have left helper processes running.
    helper_groups: Mutex<Vec<u32>>,
}

/// How to start a child. The default is no standard input, no time limit and no confinement.
#[derive(Default)]
pub struct SpawnOptions {
    pub stdin: Option<Stdio>,
    pub time_limit: Option<Duration>,
    pub confinement: Confinement,
}

/// How a child ended.
#[derive(Clone, Copy)]
pub struct Termination {
    pub status: ExitStatus,
    pub timed_out: bool,
    /// Whether processes that the child started are still running.
    pub has_helpers: bool,
}

impl Supervisor {
    /// Starts a supervisor that catches signals for as long as it lives.
    ///
    /// Ctrl-C ends its children and becomes an [`Interrupted`] error. Ctrl-Z stops its children along with this process.
    pub fn start() -> Result<Self> {
        Self::start_with(SignalHandling::Forward)
    }

    /// Starts a supervisor whose children are not affected by Ctrl-C or Ctrl-Z, for work that goes on after an interrupt.
    ///
    /// This supervisor catches no signal. So unless another supervisor is alive, Ctrl-C kills this process as usual, and
    /// the reaper then ends the children.
    pub fn start_ignoring_signals() -> Result<Self> {
        Self::start_with(SignalHandling::Ignore)
    }

    fn start_with(signal_handling: SignalHandling) -> Result<Self> {
        let flags = SignalFlags::get()?;
        if signal_handling == SignalHandling::Forward {
            let mut groups = ChildGroups::lock();
            groups.forwarding_supervisors += 1;
            flags.start_catching();
        }
        let (keeps_ticking, receiver) = mpsc::channel();
        thread::spawn(move || {
            while receiver.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let mut groups = ChildGroups::lock();
                if signal_handling == SignalHandling::Forward && flags.take_pause_request() {
                    groups.pause();
                }
                groups.tick();
            }
        });
        Ok(Self { signal_handling, _keeps_ticking: keeps_ticking, helper_groups: Mutex::default() })
    }

    /// Fails with [`Interrupted`] once a signal has asked this process to end.
    pub fn check_interrupt() -> Result<()> {
        ensure!(!signals::is_interrupted(), Interrupted);
        Ok(())
    }

    /// Returns the time on a clock that stands still while Ctrl-Z has stopped this process.
    pub fn now() -> Instant {
        ChildGroups::lock().now()
    }

    /// Starts an unconfined child that has no standard input.
    pub fn spawn(&self, command: Command, time_limit: Option<Duration>) -> Result<SupervisedChild<'_>> {
        self.spawn_with(command, SpawnOptions { time_limit, ..SpawnOptions::default() })
    }

    /// Starts an unconfined child that reads from `stdin`.
    pub fn spawn_with_input(
        &self,
        command: Command,
        stdin: Stdio,
        time_limit: Option<Duration>,
    ) -> Result<SupervisedChild<'_>> {
        self.spawn_with(command, SpawnOptions { stdin: Some(stdin), time_limit, ..SpawnOptions::default() })
    }

    /// Starts a child as the leader of a new process group.
    pub fn spawn_with(&self, mut command: Command, options: SpawnOptions) -> Result<SupervisedChild<'_>> {
        self.check_own_interrupt()?;
        let started = Self::now();
        ProcessGroup::prepare(logged(&mut command));
        command.stdin(options.stdin.unwrap_or_else(Stdio::null));
        let (mut child, watcher) = sandbox::spawn(&mut command, &options.confinement)?;
        let processes = ProcessGroup::led_by(&mut child)
            .with_context(|| format!("cannot supervise {}", command.get_program().display()))?;

        // What a signal handler does could be mistaken for an effect, so a watched child gets no signal to handle.
        let on_timeout = if watcher.is_some() { KILL_AT_ONCE } else { ON_TIMEOUT };
        let trace_variable = command.get_envs().find(|(name, _)| *name == runtime::TRACE_DIR_VARIABLE);
        let group = ChildGroup {
            trace_folder: trace_variable.and_then(|(_, folder)| folder).map(PathBuf::from),
            processes,
            started,
            time_limit: options.time_limit,
            on_timeout,
            signal_handling: self.signal_handling,
            shutdown: None,
            has_leader: true,
        };
        let id = child.id();
        ChildGroups::lock().insert(id, group);
        Ok(SupervisedChild { supervisor: self, id, child, on_timeout, watcher })
    }

    /// Kills the helper processes that [`SupervisedChild::wait_sparing_helpers`] has left running.
    pub fn end_helpers(&self) {
        let helper_groups = std::mem::take(&mut *lock(&self.helper_groups));
        let mut groups = ChildGroups::lock();
        for id in helper_groups {
            if groups.get_mut(id).is_some_and(|group| !group.has_leader) {
                groups.kill_and_remove(id);
            }
        }
    }

    /// Fails after an interrupt, unless this supervisor ignores signals.
    fn check_own_interrupt(&self) -> Result<()> {
        match self.signal_handling {
            SignalHandling::Forward => Self::check_interrupt(),
            SignalHandling::Ignore => Ok(()),
        }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.end_helpers();
        if self.signal_handling == SignalHandling::Ignore {
            return;
        }
        let mut groups = ChildGroups::lock();
        groups.forwarding_supervisors -= 1;
        if groups.forwarding_supervisors == 0
            && let Ok(flags) = SignalFlags::get()
        {
            flags.stop_catching();
        }
    }
}

/// A running child. Dropping this value ends the child and its whole process group.
pub struct SupervisedChild<'a> {
    supervisor: &'a Supervisor,
    id: u32,
    pub child: Child,
    on_timeout: ShutdownSteps,
    watcher: Option<EffectWatcher>,
}

/// What to do with the processes that a child leaves running in its group.
#[derive(PartialEq)]
enum HelperPolicy {
    Kill,
    SpareAfterSuccess,
}

impl SupervisedChild<'_> {
    pub fn has_ended(&self) -> bool {
        platform::has_child_ended(&self.child)
    }

    /// Begins to end the child in the same way as its time limit would.
    pub fn time_out(&self) {
        self.begin_shutdown(self.on_timeout);
    }

    /// Waits for the child, and then kills whatever is left in its group.
    pub fn wait(mut self) -> Result<Termination> {
        self.finish(HelperPolicy::Kill)
    }

    /// Waits for the child. If the child succeeded, the processes that it started keep running, as under `cargo test`.
    ///
    /// The helpers of a failed test are killed, because they would be in the way when the test is retried.
    pub fn wait_sparing_helpers(mut self) -> Result<Termination> {
        self.finish(HelperPolicy::SpareAfterSuccess)
    }

    /// Waits like [`Self::wait`], and then returns what [`Self::take_effect`] does.
    pub fn wait_and_take_effect(mut self) -> Result<Option<Effect>> {
        self.finish(HelperPolicy::Kill)?;
        self.take_effect()
    }

    /// Returns the first effect that the child or a descendant has tried since the last call. The process that tried the
    /// effect has been killed.
    ///
    /// Fails if the child is not watched, because "no effect" would then be a guess.
    pub fn take_effect(&self) -> Result<Option<Effect>> {
        self.watcher.as_ref().context("the child process is not watched for effects")?.take_effect()
    }

    /// Schedules the signals that end the group. Returns false if the child has already been reaped.
    fn begin_shutdown(&self, steps: ShutdownSteps) -> bool {
        let mut groups = ChildGroups::lock();
        let now = groups.now();
        match groups.get_mut(self.id) {
            Some(group) if group.has_leader => {
                group.begin_shutdown(steps, now);
                true
            }
            _ => false,
        }
    }

    fn finish(&mut self, helper_policy: HelperPolicy) -> Result<Termination> {
        let termination = self.reap(helper_policy)?;
        self.supervisor.check_own_interrupt()?;
        Ok(termination)
    }

    fn reap(&mut self, helper_policy: HelperPolicy) -> Result<Termination> {
        platform::wait_without_reaping(&self.child);
        // Reaping frees the group's id if the group is empty. The lock keeps a tick from signalling that id meanwhile.
        let mut groups = ChildGroups::lock();
        let had_terminal = groups.terminal.is_lent_to(self.id);
        if had_terminal {
            groups.terminal.take_back();
        }
        let status = self.child.wait()?;
        let group = groups.get_mut(self.id).context("the child was already waited for")?;
        let timed_out = group.shutdown.is_some();
        let has_helpers = helper_policy == HelperPolicy::SpareAfterSuccess
            && status.success()
            && !timed_out
            && !group.processes.is_empty();
        if has_helpers {
            group.has_leader = false;
            group.time_limit = None;
            lock(&self.supervisor.helper_groups).push(self.id);
        } else {
            groups.kill_and_remove(self.id);
        }
        if had_terminal && !timed_out {
            signals::forward_keyboard_signal(status);
        }
        Ok(Termination { status, timed_out, has_helpers })
    }
}

impl Drop for SupervisedChild<'_> {
    fn drop(&mut self) {
        if !self.begin_shutdown(ON_INTERRUPT) {
            return;
        }
        // A watched child has had no effect, so it has nothing to clean up.
        if self.watcher.is_some()
            && let Some(group) = ChildGroups::lock().get_mut(self.id)
        {
            group.processes.signal(Signal::KILL);
        }
        let _ = self.reap(HelperPolicy::Kill);
    }
}

#[cfg(all(test, unix))]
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
        assert_eq!(platform::shell_exit_code(exit.status), Some(128 + Signal::KILL.as_raw()));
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
