//! One open call, from its first counter to its end.
//!
//! Each counter that a call hits moves it to the next node of its function's trie.
//!
//! The call of a future arrives one poll at a time. Each poll starts by reading the future's *state byte*, which says
//! where to resume. No other function reads a byte before its first counter. A future is pinned, so the address of its
//! state byte identifies it for as long as it lives.

use crate::counters::{self, ProfileRecord};
use crate::format::{LOST_TRACK, Link, TrieNode, Word};
use crate::prefix;
use crate::recorder::ThreadRecorder;
use crate::shared_table::SharedTable;
use std::thread::panicking;

/// Values of a future's state byte. One and two mean that the future has returned or panicked.
const NEVER_POLLED: u8 = 0;
const FIRST_AWAIT: u8 = 3;

/// The node of every call that is not being recorded. It is in no trace, and never gets children.
// SAFETY: all zeros are a valid node.
static UNRECORDED: TrieNode = unsafe { std::mem::zeroed() };

/// What a saved call has in place of a prefix if it has hit no counter, or if its node is [`UNRECORDED`].
const NO_COUNTER_PREFIX: u64 = 0;
const UNRECORDED_PREFIX: u64 = u64::MAX;

/// The prefix at which each future waits, by the address of its state byte.
static WAITING_FUTURES: SharedTable<1> = SharedTable::new();
/// The open calls on the stacks of coroutines, by their stack pointers. See [`OpenCall::save`].
static SAVED_CALLS: SharedTable<4> = SharedTable::new();

thread_local! {
    /// Identifies the thread's latest panic. It is never zero.
    static PANIC_ID: Word = const { Word::new(1) };
    /// The recorder's clock just after the thread's latest panic that ended calls without any hook, or zero.
    static UNSEEN_UNWINDING_TIME: Word = const { Word::new(0) };
}

/// Says that a panic may end any of the calls that are open now, and that nothing will report that.
#[allow(dead_code, reason = "only `events` for Windows needs this")]
pub fn note_unwinding_without_hooks(recorder: &ThreadRecorder) {
    UNSEEN_UNWINDING_TIME.with(|time| time.set(recorder.clock.add(1)));
}

pub fn note_new_panic() {
    PANIC_ID.with(|id| id.add(1));
}

/// Once the call has ended, all fields but `start_time` are zero again.
pub struct OpenCall {
    node: Link<TrieNode>,
    /// The address of the byte that the call read before its first counter, or zero.
    state_address: Word,
    /// The recorder's clock when the call began.
    start_time: Word,
    /// [`PANIC_ID`] if the call began during a panic, or zero. Such a call is made by a destructor, and that panic
    /// does not cut it short.
    panic_at_start: Word,
}

impl OpenCall {
    pub const fn new() -> OpenCall {
        OpenCall {
            node: Link::empty(),
            state_address: Word::new(0),
            start_time: Word::new(0),
            panic_at_start: Word::new(0),
        }
    }

    /// # Safety
    /// The call must have read the byte at `address` before doing anything else. The byte is then in the future that
    /// is being polled or in the function's own frame, and so stays readable until the call ends.
    #[inline(always)]
    pub unsafe fn set_state_address(&self, address: u64) {
        self.state_address.set(address);
    }

    fn state_byte(&self) -> Option<u8> {
        let address = self.state_address.get();
        if address == 0 {
            return None;
        }
        // SAFETY: see `set_state_address`.
        Some(unsafe { (address as *const u8).read_volatile() })
    }

    /// Returns `None` until the call has hit a counter.
    #[inline(always)]
    pub fn node(&self) -> Option<&'static TrieNode> {
        self.node.get()
    }

    /// Like [`OpenCall::node`], but also returns `None` if the call is not being recorded.
    pub fn recorded_node(&self) -> Option<&'static TrieNode> {
        self.node().filter(|node| !std::ptr::eq(*node, &UNRECORDED))
    }

    /// Notes an address at which a backtrace shows this call.
    pub fn note_code_address(&self, address: u64) {
        if let Some(function) = self.recorded_node().and_then(|node| node.function.get()) {
            function.code_address.set(address);
        }
    }

    /// With `None`, the rest of the call is not recorded.
    fn set_recorded_node(&self, node: Option<&'static TrieNode>) {
        self.node.set(Some(node.unwrap_or(&UNRECORDED)));
    }

    /// Starts a call that has done nothing yet. During a panic, [`OpenCall::note_current_panic`] must follow.
    #[inline(always)]
    pub fn begin_at(&self, root: &'static TrieNode, recorder: &ThreadRecorder) {
        self.start_time.set(recorder.clock.get());
        self.node.set(Some(root));
    }

    pub fn note_current_panic(&self) {
        let panic_id = if panicking() { PANIC_ID.with(Word::get) } else { 0 };
        self.panic_at_start.set(panic_id);
    }

    /// Moves to a child of the call's node. The recorder is only fetched if that step completes a loop iteration.
    #[inline(always)]
    pub fn step_to<'a>(&self, child: &TrieNode, recorder: impl FnOnce() -> &'a ThreadRecorder) {
        let next = child.next.get();
        self.node.set(next);
        let completes_iteration = next.map_or(0, TrieNode::address) != child.address();
        if completes_iteration {
            child.count.add(1);
            self.record_end_time(child, recorder());
        }
    }

    /// Records that the call hit `counter`, and adds a node to the trie if necessary.
    pub fn hit(&self, counter: u64, recorder: &ThreadRecorder) {
        if self.node().is_none() {
            self.start_time.set(recorder.clock.get());
            self.note_current_panic();
            if !self.try_resume_future(counter, recorder) {
                self.set_recorded_node(recorder.step(None, counter));
                return;
            }
        }
        let Some(node) = self.recorded_node() else { return };

        // A body may have both probes and LLVM's counters. Its calls are then recorded by the probes alone.
        let is_probe = counters::is_probe(counter);
        if is_probe != counters::is_probe(node.counter.get()) {
            if is_probe {
                self.set_recorded_node(recorder.step(None, counter));
            }
            return;
        }
        match recorder.step(Some(node), counter) {
            Some(child) => self.step_to(child, || recorder),
            None => self.set_recorded_node(None),
        }
    }

    /// If the call is a later poll of a future, moves it to the node at which the future waited, and returns true.
    /// `counter` is the first one that the call hits.
    fn try_resume_future(&self, counter: u64, recorder: &ThreadRecorder) -> bool {
        match self.state_byte() {
            Some(NEVER_POLLED) => {
                // A future that was dropped while it waited may have left its entry at this address.
                WAITING_FUTURES.remove(self.state_address.get());
                false
            }
            Some(FIRST_AWAIT..) if !is_first_counter_of_function(counter) => {
                let entry = WAITING_FUTURES.remove(self.state_address.get());
                let node = entry.and_then(|[prefix]| prefix::node_in_function(prefix, counter, recorder));
                if let Some(node) = node {
                    node.waiting.add(-1);
                } else {
                    recorder.report_lost_calls(counter, LOST_TRACK);
                }
                self.set_recorded_node(node);
                true
            }
            _ => {
                // The byte was not the state of a future.
                self.state_address.set(0);
                false
            }
        }
    }

    /// Records a return outside a panic. Returns false, having done nothing, if the call needs [`OpenCall::close`].
    #[inline(always)]
    pub fn try_close_quickly(&self, recorder: &ThreadRecorder) -> bool {
        let Some(node) = self.node() else {
            self.state_address.set(0);
            return true;
        };
        if self.state_address.get() != 0 {
            return false;
        }
        self.node.set(None);
        node.count.add(1);
        self.record_end_time(node, recorder);
        true
    }

    /// Records that the call reached its exit hook: it is being unwound, it waits at an `.await`, or it returns.
    pub fn close(&self, recorder: &ThreadRecorder) {
        if let Some(node) = self.recorded_node() {
            if self.is_being_unwound() {
                node.unwound.add(1);
            } else if let Some(FIRST_AWAIT..) = self.state_byte() {
                node.waiting.add(1);
                if let Some(prefix) = prefix::prefix_of(node) {
                    WAITING_FUTURES.insert(self.state_address.get(), [prefix]);
                }
            } else {
                node.count.add(1);
            }
            self.record_end_time(node, recorder);
        }
        self.clear();
    }

    fn is_being_unwound(&self) -> bool {
        panicking() && self.panic_at_start.get() != PANIC_ID.with(Word::get)
    }

    /// Gives up a call whose end was missed or is yet to come. Unless a panic explains that, the trace reports a loss.
    pub fn abandon(&self, recorder: &ThreadRecorder) {
        let was_open_at_panic = self.start_time.get() < UNSEEN_UNWINDING_TIME.with(Word::get);
        if !self.is_being_unwound()
            && !was_open_at_panic
            && let Some(node) = self.recorded_node()
        {
            node.report_lost_calls(LOST_TRACK);
        }
        self.cut_short(recorder);
    }

    /// Records that the call will never return.
    pub fn cut_short(&self, recorder: &ThreadRecorder) {
        if let Some(node) = self.recorded_node() {
            node.unwound.add(1);
            self.record_end_time(node, recorder);
        }
        self.clear();
    }

    fn clear(&self) {
        self.node.set(None);
        self.state_address.set(0);
        self.panic_at_start.set(0);
    }

    /// Advances the clock, and notes that the call or one of its iterations ended at `node` now.
    #[inline(always)]
    fn record_end_time(&self, node: &TrieNode, recorder: &ThreadRecorder) {
        let now = recorder.clock.add(1);
        if node.last_end_time.get() == 0 {
            node.first_start_time.set(self.start_time.get());
            node.first_end_time.set(now);
        }
        node.last_end_time.set(now);
    }

    /// Moves the call from a node in another trace to the same node in the trace of `recorder`.
    pub fn move_to(&self, recorder: &ThreadRecorder) {
        if let Some(node) = self.recorded_node() {
            self.set_recorded_node(recorder.copy_node(node));
        }
        self.start_time.set(0);
    }

    /// Saves a call on a coroutine's stack until its next hook, which any thread may run. Returns whether that worked.
    pub fn save(&self, sp: u64) -> bool {
        let words =
            [self.prefix(), self.state_address.get(), self.start_time.get(), self.panic_at_start.get()];
        SAVED_CALLS.insert(sp, words)
    }

    fn prefix(&self) -> u64 {
        if self.node().is_none() {
            return NO_COUNTER_PREFIX;
        }
        let Some(node) = self.recorded_node() else { return UNRECORDED_PREFIX };
        let Some(prefix) = prefix::prefix_of(node) else {
            node.report_lost_calls(LOST_TRACK);
            return UNRECORDED_PREFIX;
        };
        prefix
    }

    pub fn is_saved(sp: u64) -> bool {
        SAVED_CALLS.get(sp).is_some()
    }

    /// Removes the call that is saved for `sp`, and returns it with its node in the trace of `recorder`.
    pub fn take_saved(sp: u64, recorder: &ThreadRecorder) -> Option<OpenCall> {
        Some(OpenCall::restore(SAVED_CALLS.remove(sp)?, recorder))
    }

    /// Like [`OpenCall::take_saved`], but the call stays saved.
    pub fn peek_saved(sp: u64, recorder: &ThreadRecorder) -> Option<OpenCall> {
        Some(OpenCall::restore(SAVED_CALLS.get(sp)?, recorder))
    }

    fn restore(words: [u64; 4], recorder: &ThreadRecorder) -> OpenCall {
        let [prefix, state_address, start_time, panic_at_start] = words;
        let call = OpenCall::new();
        match prefix {
            NO_COUNTER_PREFIX => {}
            UNRECORDED_PREFIX => call.set_recorded_node(None),
            _ => call.set_recorded_node(prefix::node_for(prefix, recorder)),
        }
        call.state_address.set(state_address);
        // The start time may come from another thread's clock.
        call.start_time.set(start_time.min(recorder.clock.get()));
        call.panic_at_start.set(panic_at_start);
        call
    }
}

fn is_first_counter_of_function(counter: u64) -> bool {
    ProfileRecord::for_counter(counter).is_some_and(|function| function.first_counter() == counter)
}
