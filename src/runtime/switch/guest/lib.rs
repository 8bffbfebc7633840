//! What a crate with mutant switches calls. It knows this crate as `__pathcov_switch`.
//!
//! A process either has one mutant switched on, or records what each mutant would have changed, or does neither.
//! Where two mutants share a site, the second has the next number.
//!
//! The crate allocates nothing and needs no `std`, so it may be called from anywhere that the code under test runs.

#![no_std]

mod control;
mod format;
mod operand;
mod recording;
mod steps;
mod sys;

pub use operand::{Operand, operand};

use control::control_file;
use format::flag;
use recording::Entry;

/// Says whether the mutant is switched on. Every switch calls this before its code runs.
pub fn is_on(mutant: u64) -> bool {
    let Some(file) = control_file() else { return false };
    if let Some(entry) = Entry::find(file, mutant) {
        entry.count_entering();
        return false;
    }
    steps::count_step(file);
    file.active_mutant() == mutant && file.is_chosen_pass()
}

pub fn is_recording() -> bool {
    control_file().is_some_and(|file| file.is_recording())
}

/// Notes the value of a condition, and returns it. `forced_true` is the mutant that makes the condition true.
pub fn condition(forced_true: u64, value: bool) -> bool {
    let forced_false = forced_true + 1;
    finished(forced_true);
    finished(forced_false);
    differs(if value { forced_false } else { forced_true }, true);
    value
}

/// Notes that the original code of a site ran to its end, and neither panicked nor left the function.
pub fn finished(mutant: u64) {
    if let Some(entry) = entry_of(mutant) {
        entry.count_finishing();
    }
}

/// Notes whether the mutant would have given another result than the original code.
pub fn differs(mutant: u64, differs: bool) {
    if differs && let Some(entry) = entry_of(mutant) {
        entry.set_flags(flag::DIFFERS);
    }
}

/// Notes how two values that a mutant depends on compare.
pub fn compared(mutant: u64, left: Operand, right: Operand) {
    if let Some(entry) = entry_of(mutant) {
        entry.add_operands(left.value(), right.value());
    }
}

/// Notes that a `continue` ends an iteration. `loop_mutant` is the mutant that stops its loop.
pub fn continued(mutant: u64, loop_mutant: u64) {
    if let Some(entry) = entry_of(loop_mutant) {
        entry.replace_last_continue(mutant);
    }
}

/// Counts an iteration of a `while` or a `loop`, and says whether the mutant that stops the loop wants it to end.
pub fn stops(mutant: u64, iterations: &mut u32) -> bool {
    *iterations = iterations.saturating_add(1);
    let is_later_iteration = *iterations > 1;
    note_next_iteration(mutant, is_later_iteration);
    is_on(mutant) && is_later_iteration
}

/// Says whether the mutant that skips the first iteration of a `while` wants this one to be skipped.
pub fn skips(mutant: u64, iterations: u32) -> bool {
    iterations == 1 && is_on(mutant)
}

/// Stands around what a `for` loop iterates over. `stop_mutant` acts as `.take(1)`, and the next mutant as `.skip(1)`.
pub fn items<I: IntoIterator>(stop_mutant: u64, iterable: I) -> Items<I::IntoIter> {
    Items { iterator: iterable.into_iter(), stop_mutant, has_started: false }
}

pub struct Items<I> {
    iterator: I,
    stop_mutant: u64,
    has_started: bool,
}

impl<I: Iterator> Iterator for Items<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        if self.has_started && is_on(self.stop_mutant) {
            return None;
        }
        let item = self.iterator.next();
        let is_first = !self.has_started;
        self.has_started = true;
        if must_skip_item(self.stop_mutant, is_first, item.is_some()) {
            drop(item);
            return self.iterator.next();
        }
        item
    }
}

/// Notes that a `for` loop has asked for an item. This is apart from `Items`, which is compiled for each loop.
fn must_skip_item(stop_mutant: u64, is_first: bool, has_item: bool) -> bool {
    note_next_iteration(stop_mutant, has_item && !is_first);
    is_first && has_item && is_on(stop_mutant + 1)
}

/// An iteration after the first makes a difference to the mutant that stops the loop, and to the one that turns
/// the `continue` before it into a `break`.
fn note_next_iteration(stop_mutant: u64, is_later_iteration: bool) {
    let Some(entry) = entry_of(stop_mutant) else { return };
    let last_continue = entry.replace_last_continue(0);
    differs(stop_mutant, is_later_iteration);
    differs(last_continue, is_later_iteration && last_continue != 0);
}

/// Returns `None` unless the process records.
fn entry_of(mutant: u64) -> Option<Entry> {
    Entry::find(control_file()?, mutant)
}
