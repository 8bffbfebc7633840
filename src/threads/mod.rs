//! Runs work on several threads. If the system refuses to start a thread, the calling thread does that work too.

mod panics;

pub use panics::{contain_panic, is_panic_contained};

use std::num::NonZeroUsize;
use std::panic;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Scope};

/// Syntax trees are walked recursively, and rustc accepts very deep ones.
const STACK_BYTES: usize = 1 << 30;
/// Each worker keeps a crate's MIR in memory, and more workers than this gain little.
const MAX_WORKERS: NonZeroUsize = NonZeroUsize::new(8).unwrap();

/// Runs `work` with a stack that is deep enough for any source file. Every thread that this module starts has one.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    both(|| (), work).1
}

/// Runs `main` on this thread while another thread runs `background`, and returns both results.
// RENAME: join
pub fn both<A, B: Send>(main: impl FnOnce() -> A, background: impl FnOnce() -> B + Send) -> (A, B) {
    // A failed spawn consumes its closure, so `spawn` only borrows one. The mutex lets that closure run an `FnOnce`.
    let pending = Mutex::new(Some(background));
    let run_pending = || pending.lock().unwrap_or_else(PoisonError::into_inner).take().map(|work| work());
    thread::scope(|scope| {
        let wait = spawn(scope, &run_pending);
        (main(), wait().expect("the work is run exactly once"))
    })
}

/// Applies `work` to each item on the machine's cores. The results are in the order of the items.
pub fn map<'a, T: Sync, R: Send>(items: &'a [T], work: impl Fn(&'a T) -> R + Sync) -> Vec<R> {
    let Ok(results) = try_map(items, cores(), |item| Ok::<_, std::convert::Infallible>(work(item)));
    results
}

/// Works like [`map`] on up to `threads` threads. After an error no further item is begun, and the error of the
/// earliest item is returned.
pub fn try_map<'a, T: Sync, R: Send, E: Send>(
    items: &'a [T],
    threads: NonZeroUsize,
    work: impl Fn(&'a T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let next_index = AtomicUsize::new(0);
    let results = Mutex::new(Vec::from_iter(items.iter().map(|_| None)));
    let worker = || {
        loop {
            let index = next_index.fetch_add(1, Relaxed);
            let Some(item) = items.get(index) else { return };
            let result = work(item);
            if result.is_err() {
                next_index.store(items.len(), Relaxed);
            }
            results.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(result);
        }
    };
    thread::scope(|scope| {
        let waits: Vec<_> = (1..threads.get().min(items.len())).map(|_| spawn(scope, &worker)).collect();
        worker();
        for wait in waits {
            wait();
        }
    });
    let results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.into_iter().map_while(|result| result).collect()
}

/// Returns how many threads are worth starting for work that keeps the processor busy.
// RENAME: worker_count
pub fn cores() -> NonZeroUsize {
    thread::available_parallelism().map_or(NonZeroUsize::MIN, |cores| cores.min(MAX_WORKERS))
}

/// Starts `work` on a new thread, and returns a function that waits for the result.
///
/// If there is no room for a deep stack, the thread gets an ordinary one. If no thread can be started at all, the
/// returned function does the work itself.
fn spawn<'s, T: Send + 's>(
    scope: &'s Scope<'s, '_>,
    work: &'s (impl Fn() -> T + Sync),
) -> impl FnOnce() -> T {
    let is_contained = is_panic_contained();
    let run = move || {
        panics::inherit_containment(is_contained);
        work()
    };
    let deep = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run);
    let thread = deep.or_else(|_| thread::Builder::new().spawn_scoped(scope, run));
    move || match thread {
        Ok(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
        Err(_) => work(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    const THREE: NonZeroUsize = NonZeroUsize::new(3).unwrap();

    #[test]
    fn items_are_worked_on_at_once_and_keep_their_order() {
        let all_three = Barrier::new(3);
        let doubled = try_map(&[1, 2, 3, 4, 5, 6], THREE, |n| Ok::<_, ()>((all_three.wait(), 2 * n).1));
        assert_eq!(doubled, Ok(vec![2, 4, 6, 8, 10, 12]));
    }

    #[test]
    fn an_error_stops_the_rest_and_the_earliest_is_told() {
        let (items, begun) = (Vec::from_iter(0..1000), AtomicUsize::new(0));
        let failed = try_map(&items, THREE, |n| Err::<(), _>((begun.fetch_add(1, Relaxed), *n).1));
        assert_eq!(failed, Err(0));
        assert!(begun.into_inner() <= 3);
    }

    #[test]
    fn workers_are_contained_with_the_thread_that_starts_them() {
        assert!(!both(|| (), is_panic_contained).1);
        assert!(contain_panic(|| both(|| (), is_panic_contained).1).unwrap());
        let panicked = contain_panic(|| both(|| (), || panic!("in a worker"))).unwrap_err();
        assert_eq!(panicked.to_string(), "cargo-pathcov panicked: in a worker");
    }
}
