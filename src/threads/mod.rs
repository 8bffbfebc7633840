//! Does several things at once. Where no thread can be had, the caller's does them in turn.

mod panics;

pub use panics::{contain_panic, is_panic_contained};

use std::num::NonZeroUsize;
use std::panic;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Scope};

/// Syntax trees are walked recursively, and rustc accepts very deep ones.
const STACK_BYTES: usize = 1 << 30;
/// Each holds a crate's MIR, and little is gained past this many.
const MOST_WORKERS: NonZeroUsize = NonZeroUsize::new(8).unwrap();

/// Runs `work` with a stack that is deep enough for any source, as all threads here have.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    both(|| (), work).1
}

/// `main` stays on this thread.
pub fn both<A, B: Send>(main: impl FnOnce() -> A, beside: impl FnOnce() -> B + Send) -> (A, B) {
    let waiting = Mutex::new(Some(beside));
    let beside = || waiting.lock().unwrap_or_else(PoisonError::into_inner).take().map(|work| work());
    thread::scope(|scope| {
        let result = start(scope, &beside);
        (main(), result().expect("it is run once"))
    })
}

/// Maps `items` on the machine's cores, keeping their order.
pub fn map<'a, T: Sync, R: Send>(items: &'a [T], work: impl Fn(&'a T) -> R + Sync) -> Vec<R> {
    let Ok(results) = try_map(items, cores(), |item| Ok::<_, std::convert::Infallible>(work(item)));
    results
}

/// The same on up to `threads` threads. The first error stops the rest.
pub fn try_map<'a, T: Sync, R: Send, E: Send>(
    items: &'a [T],
    threads: NonZeroUsize,
    work: impl Fn(&'a T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::from_iter(items.iter().map(|_| None))));
    let worker = || {
        loop {
            let index = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(index) else { return };
            let result = work(item).inspect_err(|_| next.store(items.len(), Relaxed));
            results.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(result);
        }
    };
    thread::scope(|scope| {
        let others: Vec<_> = (1..threads.get().min(items.len())).map(|_| start(scope, &worker)).collect();
        worker();
        others.into_iter().for_each(|wait| wait());
    });
    results
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .into_iter()
        .map_while(|result| result)
        .collect()
}

/// How many threads are worth having for work that waits for nothing.
pub fn cores() -> NonZeroUsize {
    thread::available_parallelism().map_or(NonZeroUsize::MIN, |cores| cores.min(MOST_WORKERS))
}

/// Gives the function that waits for the result.
fn start<'s, T: Send + 's>(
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
    move || {
        thread.map_or_else(|_| work(), |own| own.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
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
