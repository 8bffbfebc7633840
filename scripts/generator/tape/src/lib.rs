//! The random numbers that one call of a generated function decides on, and their log.

mod macros;

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

const MOST_DRAWS: usize = 60;
const MOST_DEPTH: u8 = 3;
const DRAWS_PER_PANIC: u64 = 100;

#[derive(Clone, Copy)]
pub enum Shape {
    Dot,
    Ring,
    Line(u8),
    Square { side: u8 },
}

pub struct Lamp {
    pub on: bool,
}

impl Lamp {
    pub fn is_on(&self) -> bool {
        self.on
    }
}

pub struct Tape {
    test: &'static str,
    /// None for the test itself.
    function: Option<u32>,
    depth: u8,
    state: Cell<u64>,
    draws: RefCell<Vec<String>>,
    returned: Cell<bool>,
}

type Running<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

impl Tape {
    pub fn new(test: &'static str, seed: u64) -> Tape {
        let (draws, returned) = Default::default();
        Tape { test, function: None, depth: 0, state: Cell::new(seed), draws, returned }
    }

    fn random(&self) -> u64 {
        let mut hasher = std::hash::DefaultHasher::new();
        std::hash::Hasher::write_u64(&mut hasher, self.state.get());
        self.state.set(std::hash::Hasher::finish(&hasher));
        self.state.get()
    }

    /// A draw that panics is not logged, so the log of a call ends just where the call was cut short.
    fn draw(&self, site: u32, limit: usize) -> usize {
        if self.function.is_some() {
            assert!(self.draws.borrow().len() < MOST_DRAWS && self.random() % DRAWS_PER_PANIC != 0);
        }
        let value = self.random() as usize % limit;
        self.draws.borrow_mut().push(format!("{site}={value}"));
        value
    }

    pub fn mark(&self, site: u32) {
        self.draw(site, 1);
    }

    pub fn flip(&self, site: u32) -> bool {
        self.draw(site, 2) == 1
    }

    pub fn lamp(&self, site: u32) -> Lamp {
        Lamp { on: self.flip(site) }
    }

    pub fn count(&self, site: u32) -> usize {
        self.draw(site, 4)
    }

    pub fn of<T: Copy>(&self, site: u32, values: &[T]) -> T {
        values[self.draw(site, values.len())]
    }

    pub async fn pause(&self, site: u32) {
        let mut is_ready = self.random() % 4 == 0;
        poll_fn(|_| if std::mem::replace(&mut is_ready, true) { Poll::Ready(()) } else { Poll::Pending })
            .await;
        self.mark(site);
    }

    fn child(&self, function: u32) -> Tape {
        let mut child = Tape::new(self.test, !self.random());
        (child.function, child.depth) = (Some(function), self.depth + 1);
        child
    }

    fn run<R>(&self, function: u32, body: impl FnOnce(&Tape, bool, bool, u8, u32) -> R) {
        if self.depth < MOST_DEPTH {
            let t = self.child(function);
            body(&t, t.flip(0), t.flip(1), t.draw(2, 8) as u8, 0);
            t.returned.set(true);
        }
    }

    pub fn call<R>(&self, site: u32, function: u32, body: impl FnOnce(&Tape, bool, bool, u8, u32) -> R) {
        self.run(function, body);
        self.mark(site);
    }

    pub fn catch<R>(&self, site: u32, function: u32, body: impl FnOnce(&Tape, bool, bool, u8, u32) -> R) {
        catch_unwind(AssertUnwindSafe(|| self.run(function, body))).ok();
        self.mark(site);
    }

    /// Polls `futures` calls in turn, for at most `rounds` rounds.
    fn poll<R>(&self, function: u32, body: impl AsyncBody<R>, futures: usize, rounds: usize) {
        let start = |_| -> Running {
            Box::pin(async {
                let t = self.child(function);
                body(&t, t.flip(0), t.flip(1), t.draw(2, 8) as u8, 0).await;
                t.returned.set(true);
            })
        };
        let mut running: Vec<_> = (0..futures).map(start).collect();
        let context = &mut Context::from_waker(Waker::noop());
        for _ in 0..rounds {
            running.retain_mut(|future| {
                catch_unwind(AssertUnwindSafe(|| future.as_mut().poll(context).is_pending())).unwrap_or(false)
            });
        }
    }

    pub fn finish<R>(&self, _site: u32, function: u32, body: impl AsyncBody<R>) {
        self.poll(function, body, 1, MOST_DRAWS);
    }

    pub fn abandon<R>(&self, _site: u32, function: u32, body: impl AsyncBody<R>) {
        self.poll(function, body, 1, 2);
    }

    pub fn overlap<R>(&self, _site: u32, function: u32, body: impl AsyncBody<R>) {
        self.poll(function, body, 2, MOST_DRAWS);
    }
}

pub trait AsyncBody<R>: AsyncFn(&Tape, bool, bool, u8, u32) -> R {}

impl<R, F: AsyncFn(&Tape, bool, bool, u8, u32) -> R> AsyncBody<R> for F {}

impl Drop for Tape {
    fn drop(&mut self) {
        let Some(function) = self.function else { return };
        let line = format!("{function} {} {}\n", self.returned.get(), self.draws.get_mut().join(" "));
        let log = std::fs::File::options().create(true).append(true).open(format!("logs/{}", self.test));
        log.and_then(|mut log| log.write_all(line.as_bytes())).expect("the log is writable");
    }
}
