//! One open call, from its first counter to its end.
//!
//! A call steps through its function's trie. A future's call arrives one poll at a time, and each poll starts by
//! reading the byte in the future that says where to go on. No other function reads a byte before its first
//! counter. The future is pinned, so the address of that byte tells it from every other for as long as it lives.

use crate::counters::{Function, probe_index};
use crate::format::{LOST_TRACK, Node, Word};
use crate::lane::Lane;
use crate::parked::{self, FUTURES};
use std::thread::panicking;

/// Values of a future's state. One and two mean that it has returned or panicked.
const NEVER_POLLED: u8 = 0;
const FIRST_AWAIT: u8 = 3;

/// Where a call stands that is not recorded. It has no children, and no reader.
// SAFETY: a node is made of words.
static UNRECORDED: Node = unsafe { std::mem::zeroed() };
/// The prefix that stands for it.
const UNRECORDED_PREFIX: u64 = u64::MAX;

thread_local! {
    /// One more than the panics that this thread has begun.
    static PANICS: Word = const { Word::new(1) };
}

pub fn note_panic() {
    PANICS.with(|panics| panics.add(1));
}

/// A call that is not open has zeros in all but `began`.
pub struct Call {
    node: Word,
    /// The address of the byte that it read before its first counter, or zero.
    state_byte: Word,
    /// The lane's clock when it began.
    began: Word,
    /// [`PANICS`] if it began during a panic, else zero. That panic does not cut it short: it is in a destructor.
    began_in_panic: Word,
}

impl Call {
    pub const fn new() -> Call {
        Call {
            node: Word::new(0),
            state_byte: Word::new(0),
            began: Word::new(0),
            began_in_panic: Word::new(0),
        }
    }

    /// For a call that has done nothing yet.
    #[inline(always)]
    pub fn read_byte(&self, address: u64) {
        self.state_byte.set(address);
    }

    /// `None` until it has hit a counter.
    #[inline(always)]
    pub fn node(&self) -> Option<&'static Node> {
        Node::at(self.node.get())
    }

    pub fn recorded_node(&self) -> Option<&'static Node> {
        self.node().filter(|node| !std::ptr::eq(*node, &UNRECORDED))
    }

    /// For a call that has done nothing yet. [`Call::note_if_in_panic`] must follow.
    #[inline(always)]
    pub fn begin_at(&self, root: u64, lane: &Lane) {
        self.began.set(lane.clock.get());
        self.node.set(root);
    }

    pub fn note_if_in_panic(&self) {
        self.began_in_panic.set(if panicking() { PANICS.with(Word::get) } else { 0 });
    }

    #[inline(always)]
    pub fn step_to<'a>(&self, child: &Node, lane: impl FnOnce() -> &'a Lane) {
        let next = child.next.get();
        self.node.set(next);
        if next != child.address() {
            child.count.add(1);
            self.stamp(child, lane());
        }
    }

    pub fn hit(&self, counter: u64, lane: &Lane) {
        if self.node().is_none() && !self.begin(counter, lane) {
            return;
        }
        // A body may have both probes and LLVM's counters. Its call is recorded by the probes alone.
        let was_probed = self.recorded_node().map(|node| probe_index(node.counter.get()).is_some());
        match (was_probed, probe_index(counter).is_some()) {
            (Some(true), false) => return,
            (Some(false), true) => return self.stand_at(lane.step(None, counter)),
            _ => {}
        }
        match self.recorded_node().and_then(|node| lane.step(Some(node), counter)) {
            Some(child) => self.step_to(child, || lane),
            None => self.stand_at(None),
        }
    }

    /// Says whether the call is a future that goes on, and so has yet to take the step to `counter`.
    fn begin(&self, counter: u64, lane: &Lane) -> bool {
        self.began.set(lane.clock.get());
        self.note_if_in_panic();
        let is_first =
            || Function::owning(counter).is_some_and(|function| function.first_counter() == counter);
        match self.state() {
            // A future that was dropped as it waited may have left its entry at this address.
            Some(NEVER_POLLED) => _ = FUTURES.pop(self.state_byte.get()),
            Some(FIRST_AWAIT..) if !is_first() => {
                let prefix = FUTURES.pop(self.state_byte.get());
                let node = prefix.and_then(|[prefix]| parked::node_in_function(prefix, counter, lane));
                match node {
                    Some(node) => _ = node.waiting.add(-1),
                    None => lane.tell_loss(counter, LOST_TRACK),
                }
                self.stand_at(node);
                return true;
            }
            _ => self.state_byte.set(0),
        }
        self.stand_at(lane.step(None, counter));
        false
    }

    fn state(&self) -> Option<u8> {
        let address = self.state_byte.get();
        // SAFETY: the function has read this byte before it did anything else, so it is in the future that is
        // being polled or in the function's own frame.
        (address != 0).then(|| unsafe { (address as *const u8).read_volatile() })
    }

    fn stand_at(&self, node: Option<&Node>) {
        self.node.set(node.unwrap_or(&UNRECORDED).address());
    }

    /// Counts a return outside a panic, unless there is more to do than that.
    #[inline(always)]
    pub fn try_close(&self, lane: &Lane) -> bool {
        let Some(node) = self.node() else {
            self.state_byte.set(0);
            return true;
        };
        if self.state_byte.get() != 0 {
            return false;
        }
        self.node.set(0);
        node.count.add(1);
        self.stamp(node, lane);
        true
    }

    pub fn close(&self, lane: &Lane) {
        if let Some(node) = self.recorded_node() {
            if self.is_unwinding() {
                node.unwound.add(1);
            } else if let Some(FIRST_AWAIT..) = self.state() {
                node.waiting.add(1);
                parked::prefix_of(node).and_then(|prefix| FUTURES.push(self.state_byte.get(), [prefix]));
            } else {
                node.count.add(1);
            }
            self.stamp(node, lane);
        }
        self.forget();
    }

    fn is_unwinding(&self) -> bool {
        panicking() && self.began_in_panic.get() != PANICS.with(Word::get)
    }

    /// Gives up a call whose end was not seen, or is yet to come.
    pub fn abandon(&self, lane: &Lane) {
        if !self.is_unwinding() {
            self.recorded_node().inspect(|node| node.record().lost.set(LOST_TRACK));
        }
        self.cut_short(lane);
    }

    /// For a call that will never end.
    pub fn cut_short(&self, lane: &Lane) {
        if let Some(node) = self.recorded_node() {
            node.unwound.add(1);
            self.stamp(node, lane);
        }
        self.forget();
    }

    fn forget(&self) {
        [&self.node, &self.state_byte, &self.began_in_panic].into_iter().for_each(|word| word.set(0));
    }

    #[inline(always)]
    fn stamp(&self, node: &Node, lane: &Lane) {
        let now = lane.clock.add(1);
        if node.time.get() == 0 {
            node.first[0].set(self.began.get());
            node.first[1].set(now);
        }
        node.time.set(now);
    }

    /// Goes from another lane's node to the same in `lane`. The other is only read: it may be another process's.
    pub fn move_to(&self, lane: &Lane) {
        fn replay(node: &Node, lane: &Lane) -> Option<&'static Node> {
            let from =
                Node::at(node.parent.get()).map(|parent| replay(parent, lane).ok_or(())).transpose().ok()?;
            lane.step(from, node.counter.get())
        }
        self.recorded_node().inspect(|node| self.stand_at(replay(node, lane)));
        self.began.set(0);
    }

    /// The call in words that hold for any lane.
    pub fn park(&self) -> [u64; 4] {
        let prefix = match self.recorded_node() {
            Some(node) => parked::prefix_of(node).unwrap_or_else(|| {
                node.record().lost.set(LOST_TRACK);
                UNRECORDED_PREFIX
            }),
            None => self.node().map_or(0, |_| UNRECORDED_PREFIX),
        };
        [prefix, self.state_byte.get(), self.began.get(), self.began_in_panic.get()]
    }

    pub fn take_up(&self, [prefix, state_byte, began, began_in_panic]: [u64; 4], lane: &Lane) -> &Call {
        match prefix {
            0 => self.node.set(0),
            UNRECORDED_PREFIX => self.stand_at(None),
            prefix => self.stand_at(parked::node_of(prefix, lane)),
        }
        self.state_byte.set(state_byte);
        self.began.set(began.min(lane.clock.get()));
        self.began_in_panic.set(began_in_panic);
        self
    }
}
