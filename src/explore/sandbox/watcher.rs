//! The thread that answers the calls which the filter holds, for one program and its children.

use super::effect::Effect;
use super::filter::{HeldCall, Listener, Reception};
use super::policy::Policy;
use super::process::ConfinedThread;
use rustix::process::{Pid, Signal, kill_process};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a process that wants to exit is held for its other threads to end, so that all they do is seen.
const TIME_FOR_THREADS_TO_END: Duration = Duration::from_millis(500);
const PAUSE_WHILE_THREADS_END: Duration = Duration::from_micros(100);
/// Kernels before 5.8 do not say when the last filtered thread has ended.
const PAUSE_WHILE_IDLE: Duration = Duration::from_secs(1);

/// The thread ends when this is dropped, or when the program and its children have ended.
#[derive(Clone, Default)]
pub struct Watcher(Arc<Mutex<Sightings>>);

#[derive(Default)]
struct Sightings {
    first_effect: Option<Effect>,
    /// Why the thread could not go on watching.
    failure: Option<io::Error>,
}

impl Watcher {
    /// The thread is running when this returns, and waits for the listener. If it started later, it might need the
    /// allocator's lock while a `fork` holds that lock and waits for an answer.
    pub fn start(traces: PathBuf) -> io::Result<(Watcher, SyncSender<Listener>)> {
        // The channel has room, so that sending does not allocate.
        let (listener_sender, listener_receiver) = mpsc::sync_channel(1);
        let (running_sender, running_receiver) = mpsc::channel();
        let watcher = Watcher::default();
        let shared = watcher.clone();
        thread::Builder::new().spawn(move || {
            let _ = running_sender.send(());
            if let Ok(listener) = listener_receiver.recv()
                && let Err(error) = shared.watch(&listener, &traces)
            {
                shared.sightings().failure = Some(error);
            }
        })?;
        running_receiver.recv().map_err(io::Error::other)?;
        Ok((watcher, listener_sender))
    }

    pub fn check(&self) -> io::Result<()> {
        self.sightings().failure.take().map_or(Ok(()), Err)
    }

    pub fn take_effect(&self) -> Option<Effect> {
        self.sightings().first_effect.take()
    }

    fn sightings(&self) -> MutexGuard<'_, Sightings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self, listener: &Listener, traces: &Path) -> io::Result<()> {
        listener.prefer_quick_wake_up();
        let Some((spawner, first_thread)) = self.await_program(listener)? else { return Ok(()) };
        let policy = Policy { traces, first_thread };
        let mut exits: Vec<(HeldCall, Instant)> = Vec::new();
        loop {
            let pause = if exits.is_empty() { PAUSE_WHILE_IDLE } else { PAUSE_WHILE_THREADS_END };
            match self.receive(listener, pause)? {
                Reception::Ended => return Ok(()),
                Reception::Nothing => {}
                Reception::Held(call) if spawner == Some(call.thread) => listener.let_through(&call)?,
                Reception::Held(call) => match policy.effect_of(&call) {
                    Some(effect) => self.stop(listener, &call, effect),
                    None if call.number == Some(libc::SYS_exit_group) => exits.push((call, Instant::now())),
                    None => listener.let_through(&call)?,
                },
            }
            for (call, since) in std::mem::take(&mut exits) {
                if !ConfinedThread(call.thread).has_sibling_threads() {
                    listener.let_through(&call)?;
                } else if since.elapsed() > TIME_FOR_THREADS_TO_END {
                    self.stop(listener, &call, Effect::ThreadLeftRunning);
                } else {
                    exits.push((call, since));
                }
            }
        }
    }

    /// Until the first `execve` only our own code runs. Returns the thread of ours that has started the program, and the
    /// program's first thread.
    fn await_program(&self, listener: &Listener) -> io::Result<Option<(Option<u32>, u32)>> {
        let mut spawner = None;
        loop {
            match self.receive(listener, PAUSE_WHILE_IDLE)? {
                Reception::Ended => return Ok(None),
                Reception::Nothing => {}
                Reception::Held(call) if call.number == Some(libc::SYS_execve) => {
                    // If its memory cannot be read, no call can be judged.
                    ConfinedThread(call.thread).path_at(call.arguments[0])?;
                    listener.let_through(&call)?;
                    return Ok(Some((spawner, call.thread)));
                }
                Reception::Held(call) => {
                    spawner.get_or_insert(call.thread);
                    listener.let_through(&call)?;
                }
            }
        }
    }

    fn receive(&self, listener: &Listener, pause: Duration) -> io::Result<Reception> {
        if Arc::strong_count(&self.0) == 1 { Ok(Reception::Ended) } else { listener.receive(pause) }
    }

    /// The call is never answered, so it never takes place.
    fn stop(&self, listener: &Listener, call: &HeldCall, effect: Effect) {
        // A thread that has just been killed could not be judged, and its id may soon be a stranger's.
        if !listener.is_still_held(call) {
            return;
        }
        self.sightings().first_effect.get_or_insert(effect);
        if let Some(thread) = Pid::from_raw(call.thread.cast_signed()) {
            let _ = kill_process(thread, Signal::KILL);
        }
    }
}
