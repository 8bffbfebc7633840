//! The thread that answers the suspended system calls of one program and its descendants.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process};

use super::confined_thread::ConfinedThread;
use super::policy::EffectPolicy;
use super::seccomp::{ListenerEvent, SeccompListener, SuspendedCall};
use crate::harness::process::mutex::lock;
use crate::harness::process::sandbox::effect::Effect;

pub const CANNOT_WATCH: &str = "cannot watch the code under test for side effects on this system, so the code was not \
    run; the sandbox needs Linux 5.5 or later with seccomp user notification, and permission to read a child \
    process's memory through /proc";

/// How long the exit of a process is delayed for its other threads to end, so that we see everything that they do.
const TIME_FOR_THREADS_TO_END: Duration = Duration::from_millis(500);
/// How often those threads are counted.
const TIMEOUT_WHILE_THREADS_END: Duration = Duration::from_micros(100);
/// Kernels before 5.8 do not report that the last filtered thread has ended, so the watcher never waits without a timeout.
const TIMEOUT_WHILE_IDLE: Duration = Duration::from_secs(1);

/// A handle to the watching thread. That thread ends when the handle is dropped, or when the program and all of its
/// descendants have ended.
pub struct EffectWatcher {
    findings: Arc<Mutex<WatcherFindings>>,
}

#[derive(Default)]
struct WatcherFindings {
    first_effect: Option<Effect>,
    /// The error that ended the watching thread.
    failure: Option<io::Error>,
}

impl EffectWatcher {
    /// Starts the watching thread, which first waits for a listener from the returned sender.
    ///
    /// A thread that is starting up needs the allocator's lock, and a suspended `fork` has that lock while it waits for
    /// the thread's answer. To avoid this deadlock, the function returns only once the thread is running.
    pub(super) fn start(trace_folder: PathBuf) -> io::Result<(EffectWatcher, SyncSender<SeccompListener>)> {
        // The channel has room for the listener, so that sending does not allocate.
        let (listener_sender, listener_receiver) = mpsc::sync_channel(1);
        let (running_sender, running_receiver) = mpsc::channel();
        let watcher = EffectWatcher { findings: Arc::default() };
        let findings = Arc::clone(&watcher.findings);
        thread::Builder::new().spawn(move || {
            let _ = running_sender.send(());
            let Ok(listener) = listener_receiver.recv() else { return };
            let thread = WatchingThread { listener, findings };
            if let Err(error) = thread.watch(&trace_folder) {
                lock(&thread.findings).failure = Some(error);
            }
        })?;
        running_receiver.recv().map_err(io::Error::other)?;
        Ok((watcher, listener_sender))
    }

    /// Fails if an error has ended the watching thread.
    pub(super) fn check_still_watching(&self) -> Result<()> {
        match lock(&self.findings).failure.take() {
            Some(error) => Err(error).context(CANNOT_WATCH),
            None => Ok(()),
        }
    }

    /// Returns the first effect that was tried since the last call.
    pub fn take_effect(&self) -> Result<Option<Effect>> {
        self.check_still_watching()?;
        Ok(lock(&self.findings).first_effect.take())
    }
}

struct WatchingThread {
    listener: SeccompListener,
    findings: Arc<Mutex<WatcherFindings>>,
}

/// The ids of the threads that took part in starting the program.
struct ProgramStart {
    /// The thread of our own process that started the program. It has the filter too.
    spawning_thread: Option<u32>,
    first_thread: u32,
}

/// An `exit_group` call that stays suspended while its process has other threads.
struct DelayedExit {
    call: SuspendedCall,
    since: Instant,
}

impl WatchingThread {
    fn watch(&self, trace_folder: &Path) -> io::Result<()> {
        self.listener.prefer_quick_wake_up();
        let Some(start) = self.wait_for_exec()? else { return Ok(()) };
        let policy = EffectPolicy { traces: trace_folder, first_thread: start.first_thread };
        let mut exits = Vec::new();
        loop {
            let timeout = if exits.is_empty() { TIMEOUT_WHILE_IDLE } else { TIMEOUT_WHILE_THREADS_END };
            match self.receive(timeout)? {
                ListenerEvent::Ended => return Ok(()),
                ListenerEvent::Idle => {}
                ListenerEvent::Suspended(call) if start.spawning_thread == Some(call.thread) => {
                    self.listener.allow(&call)?;
                }
                ListenerEvent::Suspended(call) => match policy.effect_of(&call) {
                    Some(effect) => self.record_and_kill(&call, effect),
                    None if call.number == Some(libc::SYS_exit_group) => {
                        exits.push(DelayedExit { call, since: Instant::now() });
                    }
                    None => self.listener.allow(&call)?,
                },
            }
            exits = self.answer_exits(exits)?;
        }
    }

    /// Answers the exits that are due, and returns those that must wait longer.
    fn answer_exits(&self, exits: Vec<DelayedExit>) -> io::Result<Vec<DelayedExit>> {
        let mut still_waiting = Vec::new();
        for exit in exits {
            if !ConfinedThread(exit.call.thread).has_sibling_threads() {
                self.listener.allow(&exit.call)?;
            } else if exit.since.elapsed() > TIME_FOR_THREADS_TO_END {
                self.record_and_kill(&exit.call, Effect::ThreadLeftRunning);
            } else {
                still_waiting.push(exit);
            }
        }
        Ok(still_waiting)
    }

    /// Allows every call up to the first `execve`, because only our own code runs until then. Returns `None` if the
    /// program is never started.
    fn wait_for_exec(&self) -> io::Result<Option<ProgramStart>> {
        let mut spawning_thread = None;
        loop {
            match self.receive(TIMEOUT_WHILE_IDLE)? {
                ListenerEvent::Ended => return Ok(None),
                ListenerEvent::Idle => {}
                ListenerEvent::Suspended(call) if call.number == Some(libc::SYS_execve) => {
                    // The policy needs to read the child's memory. If that is not permitted, fail before the program runs.
                    ConfinedThread(call.thread).path_at(call.arguments[0])?;
                    self.listener.allow(&call)?;
                    return Ok(Some(ProgramStart { spawning_thread, first_thread: call.thread }));
                }
                ListenerEvent::Suspended(call) => {
                    spawning_thread.get_or_insert(call.thread);
                    self.listener.allow(&call)?;
                }
            }
        }
    }

    fn receive(&self, timeout: Duration) -> io::Result<ListenerEvent> {
        let is_handle_dropped = Arc::strong_count(&self.findings) == 1;
        if is_handle_dropped {
            return Ok(ListenerEvent::Ended);
        }
        self.listener.receive(timeout)
    }

    /// Records `effect`, and kills the process that tried it. The call is never answered, so it never runs.
    fn record_and_kill(&self, call: &SuspendedCall, effect: Effect) {
        // If the thread has just been killed, the policy could not inspect it, and its id may soon be reused.
        if !self.listener.is_still_suspended(call) {
            return;
        }
        lock(&self.findings).first_effect.get_or_insert(effect);
        if let Some(thread) = Pid::from_raw(call.thread.cast_signed()) {
            let _ = kill_process(thread, Signal::KILL);
        }
    }
}
