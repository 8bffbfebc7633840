//! Runs one input, which is a tree of calls in prefix order, and owns the values that those calls borrow.
//!
//! The generated code of each call reads its arguments through the methods here. A call is told its *role* in the input.

use super::show::Assertion;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;

/// The role of the call that a test is about.
pub const LAST_CALL: usize = 0;
/// The role of a call that changes a value before it is used.
const STEP: usize = 1;
/// The role `FIRST_PRODUCT + n` asks a call for its product `n`. A product is a value of one of the project's types in
/// the call's result.
pub const FIRST_PRODUCT: usize = 2;

/// This is `None` if the value could not be made, as when a parser rejects its text.
pub type MadeValue = Option<Box<dyn Any>>;
pub type CallFunction = fn(&InputInterpreter, usize) -> MadeValue;

pub trait DriverCall {
    fn run(interpreter: &InputInterpreter, role: usize) -> MadeValue;
}

pub struct InputInterpreter {
    calls: &'static [CallFunction],
    /// The part of the input that has not been read yet.
    rest: Cell<&'static [u8]>,
    /// The values that a test would bind with `let`. They are dropped only if and when the last call returns.
    lent: RefCell<ManuallyDrop<Vec<MadeValue>>>,
    /// The value that the next step changes.
    receiver: Cell<MadeValue>,
    /// For each observed value: a tab, an expression, a tab, and the expected value.
    pub observations: RefCell<String>,
}

impl InputInterpreter {
    pub fn new(calls: &'static [CallFunction], input: &'static [u8]) -> InputInterpreter {
        InputInterpreter {
            calls,
            rest: Cell::new(input),
            lent: RefCell::default(),
            receiver: Cell::default(),
            observations: RefCell::default(),
        }
    }

    /// Runs the input, and returns whether its last call was made.
    pub fn run(&self) -> bool {
        let was_made = self.run_next_call(LAST_CALL).is_some();
        let mut lent = std::mem::take(&mut **self.lent.borrow_mut());
        // The values are dropped in reverse order, as a test's variables are.
        while lent.pop().is_some() {}
        was_made
    }

    /// Reads the index of a call from the input, and makes that call.
    fn run_next_call(&self, role: usize) -> MadeValue {
        self.calls[self.count()](self, role)
    }

    fn take(&self, length: usize) -> &'static [u8] {
        let (taken, rest) = self.rest.get().split_at(length);
        self.rest.set(rest);
        taken
    }

    fn array<const N: usize>(&self) -> [u8; N] {
        self.take(N).try_into().unwrap_or([0; N])
    }

    /// Reads a length or an index.
    pub fn count(&self) -> usize {
        u32::from_le_bytes(self.array()) as usize
    }

    pub fn integer(&self) -> i128 {
        i128::from_le_bytes(self.array())
    }

    pub fn float(&self) -> f64 {
        f64::from_le_bytes(self.array())
    }

    pub fn character(&self) -> char {
        char::from_u32(self.count() as u32).unwrap_or_default()
    }

    pub fn bytes(&self) -> &'static [u8] {
        self.take(self.count())
    }

    pub fn text(&self) -> &'static str {
        std::str::from_utf8(self.bytes()).unwrap_or_default()
    }

    /// Makes a value of one of the project's types, by making the calls that the input gives for it.
    pub fn made<T: Any>(&self) -> Option<T> {
        Some(*self.make()?.downcast().ok()?)
    }

    fn make(&self) -> MadeValue {
        if let Some(receiver) = self.receiver.take() {
            return Some(receiver);
        }
        let role = FIRST_PRODUCT + self.count();
        let steps = self.count();
        let mut value = self.run_next_call(role)?;
        for _ in 0..steps {
            // A step lends its receiver before any other value, so the receiver will be at this index.
            let index = self.lent.borrow().len();
            self.receiver.set(Some(value));
            self.run_next_call(STEP)?;
            value = self.lent.borrow_mut().get_mut(index)?.take()?;
        }
        Some(value)
    }

    /// Keeps `value` until the input ends, and returns a reference to it.
    pub fn lend<T: Any>(&self, value: T) -> &'static mut T {
        // SAFETY: an input is a tree, so the value can be used only by the call that gets this reference and by the
        // calls that get that call's result. All of those calls end before the value is dropped.
        unsafe { &mut *self.keep(Box::new(value)).cast() }
    }

    fn keep(&self, value: Box<dyn Any>) -> *mut dyn Any {
        let mut lent = self.lent.borrow_mut();
        let index = lent.len();
        lent.push(None);
        &raw mut **lent[index].insert(value)
    }

    /// Records what a test could assert about a value.
    pub fn observe(&self, assertion: Assertion) {
        let (expression, expected) = assertion.unwrap_or_default();
        self.observations.borrow_mut().extend(["\t", expression, "\t", &expected]);
    }
}

/// Converts `number` to the type that the compiler infers for an integer literal in the same position.
pub fn with_type_of<T: TryFrom<i128>>(_literal: T, number: i128) -> Option<T> {
    number.try_into().ok()
}

/// An argument that the call may change, and that is observed after the call.
pub struct WatchedArgument<T>(Cell<*mut T>);

impl<T: Any> WatchedArgument<T> {
    pub fn unset() -> Self {
        WatchedArgument(Cell::new(std::ptr::null_mut()))
    }

    pub fn lend(&self, interpreter: &InputInterpreter, value: T) -> &'static mut T {
        self.0.set(interpreter.lend(value));
        // SAFETY: as for `InputInterpreter::lend`, whose reference this replaces.
        unsafe { &mut *self.0.get() }
    }

    pub fn afterwards(&self) -> Option<&T> {
        // SAFETY: the call has returned, and its result has been dropped.
        unsafe { self.0.get().as_ref() }
    }
}
