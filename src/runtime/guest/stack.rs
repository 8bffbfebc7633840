//! A thread's open calls: the hot path.
//!
//! A call is known by its stack pointer, and gets a frame when it first hits a counter or reads a byte. Most calls
//! are of functions from `std` that do neither. Their entries and exits lie below the top frame, and change nothing.
//!
//! Calls on the stack that the thread was started on nest, so their frames form a stack too. A call on any other, as
//! in a stackful coroutine, may stop at any point and go on in another thread. It is looked up at each hook, which
//! is slower and needs no nesting.

use crate::call::Call;
use crate::format::{LOST_TRACK, NO_MEMORY, Node, Word};
use crate::lane::{self, FRAME_BYTES, Lane};
use crate::owner::Owner;
use crate::parked::CALLS;
use crate::{counters, cpu, life, process_trace, sys};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, compiler_fence};
use std::thread::panicking;

struct Frame {
    call: Call,
    /// The stack pointer of the frame below.
    outer_sp: Word,
}

const FRAME: u64 = size_of::<Frame>() as u64;
/// Each call takes at least this much of the stack.
const STACK_ALIGNMENT: u64 = 16;

/// All zeros until the thread has a lane. [`cpu::hook`] reads the first two words.
#[repr(C)]
pub struct Stack {
    /// The thread's own stack runs from here up to `high`.
    low: Word,
    /// The top frame's stack pointer, or `high` if there is no frame.
    top_sp: Word,
    high: Word,
    top: Word,
    lane: Word,
    /// Set while the thread gets its lane, which may run instrumented code through a C allocator that the program
    /// replaced. Left set on failure, so that an untraced thread asks once.
    has_asked: Word,
}

#[inline(always)]
pub fn current() -> &'static Stack {
    const { assert!(size_of::<Stack>() <= size_of::<[Word; cpu::THREAD_WORDS]>()) };
    // SAFETY: the words last as long as the thread, and no caller passes them to another. They are only ever
    // shared, so a signal handler may take a second reference.
    unsafe { &*cpu::thread_words().cast() }
}

#[inline(always)]
pub fn enter(sp: u64) {
    if !current().is_inside_top(sp) {
        enter_slowly(sp);
    }
}

#[inline(always)]
pub fn read_byte(address: u64, sp: u64) {
    let stack = current();
    if sp == stack.top_sp.get() {
    } else if stack.is_inside_top(sp) {
        stack.push(sp, |call| call.read_byte(address));
    } else {
        read_slowly(address, sp);
    }
}

/// Gives what `target` held, if it is no counter.
#[inline(always)]
pub fn add(target: &AtomicU64, amount: u64, sp: u64) -> u64 {
    let (stack, counter) = (current(), &raw const *target as u64);
    if sp == stack.top_sp.get() {
        let call = &stack.top_frame().call;
        if let Some(child) = call.node().and_then(|node| node.child(counter)) {
            call.step_to(child, || stack.own_lane());
            return 0;
        }
    } else if stack.is_inside_top(sp)
        && let Some(index) = counters::index_of(counter)
        && let root @ 1.. = stack.own_lane().root(index).get()
    {
        stack.push(sp, |call| call.begin_at(root, stack.own_lane()));
        return if panicking() { begin_in_panic() } else { 0 };
    }
    add_slowly(target, amount, sp)
}

#[inline(always)]
pub fn exit(sp: u64) {
    if sp != current().top_sp.get() {
        return exit_slowly(sp);
    }
    // Nothing is kept across this test, which may call into `std`, so that no register needs saving.
    let is_in_panic = panicking();
    let stack = current();
    if !is_in_panic && stack.top_frame().call.try_close(stack.own_lane()) {
        stack.pop();
    } else {
        exit_slowly(stack.top_sp.get());
    }
}

#[cold]
#[inline(never)]
extern "C" fn begin_in_panic() -> u64 {
    current().top_frame().call.note_if_in_panic();
    0
}

/// A call that was open at this stack pointer has ended unseen.
#[cold]
#[inline(never)]
extern "C" fn enter_slowly(sp: u64) {
    let stack = current();
    let Some(lane) = stack.lane_or_new() else { return };
    if stack.holds(sp) {
        stack.abandon_below(sp + 1, lane);
    } else if let Some(parked) = CALLS.pop(sp) {
        // A coroutine was dropped as it waited, and another has its stack.
        Call::new().take_up(parked, lane).cut_short(lane);
    }
}

#[cold]
#[inline(never)]
extern "C" fn read_slowly(address: u64, sp: u64) {
    let stack = current();
    let Some(lane) = stack.lane_or_new() else { return };
    if stack.holds(sp) {
        stack.abandon_below(sp, lane);
        if sp != stack.top_sp.get() {
            stack.push(sp, |call| call.read_byte(address));
        }
    } else if CALLS.peek(sp).is_none() {
        let call = Call::new();
        call.read_byte(address);
        CALLS.push(sp, call.park());
    }
}

#[cold]
#[inline(never)]
extern "C" fn add_slowly(target: &AtomicU64, amount: u64, sp: u64) -> u64 {
    let (stack, counter) = (current(), &raw const *target as u64);
    if counters::index_of(counter).is_none() {
        return target.fetch_add(amount, SeqCst);
    }
    let Some(lane) = stack.lane_or_new() else { return 0 };
    if stack.holds(sp) {
        stack.abandon_below(sp, lane);
        if sp != stack.top_sp.get() {
            stack.push(sp, |_| {});
        }
        stack.top_frame().call.hit(counter, lane);
    } else {
        let call = Call::new();
        call.take_up(CALLS.pop(sp).unwrap_or_default(), lane).hit(counter, lane);
        if CALLS.push(sp, call.park()).is_none() {
            lane.tell_loss(counter, LOST_TRACK);
        }
    }
    0
}

#[inline(never)]
extern "C" fn exit_slowly(sp: u64) {
    let stack = current();
    if stack.is_inside_top(sp) {
        return;
    }
    let Some(lane) = stack.lane_or_new() else { return };
    if stack.holds(sp) {
        stack.abandon_below(sp, lane);
        if sp == stack.top_sp.get() {
            stack.top_frame().call.close(lane);
            stack.pop();
        }
    } else if let Some(parked) = CALLS.pop(sp) {
        Call::new().take_up(parked, lane).close(lane);
    }
}

impl Stack {
    /// Whether a call at `sp` is on the thread's own stack.
    pub fn holds(&self, sp: u64) -> bool {
        (self.low.get()..self.high.get()).contains(&sp)
    }

    /// Whether it is also further in than the top frame.
    #[inline(always)]
    fn is_inside_top(&self, sp: u64) -> bool {
        sp < self.top_sp.get() && sp >= self.low.get()
    }

    #[inline(always)]
    fn top_frame(&self) -> &'static Frame {
        // SAFETY: this is reached only with a stack pointer on the thread's own stack, and so with a lane.
        unsafe { &*(self.top.get() as *const Frame) }
    }

    /// A signal handler uses the frames above `top`, and leaves `top` and `top_sp` as it found them. So a frame is
    /// taken before it is written, and given back after it is read.
    #[inline(always)]
    fn push(&self, sp: u64, fill: impl FnOnce(&Call)) {
        let top = self.top.add(FRAME as i64);
        compiler_fence(SeqCst);
        // SAFETY: each frame has a lower stack pointer than the last, and `low` leaves room for them all.
        let frame = unsafe { &*(top as *const Frame) };
        frame.outer_sp.set(self.top_sp.get());
        fill(&frame.call);
        self.top_sp.set(sp);
    }

    #[inline(always)]
    fn pop(&self) {
        self.top_sp.set(self.top_frame().outer_sp.get());
        compiler_fence(SeqCst);
        self.top.add(-(FRAME as i64));
    }

    /// Frames further in than the call that runs were left by `longjmp`, or are on a stack that was cut out of the
    /// thread's own. Should one of them go on, it lacks its first counter, and so spells no path.
    fn abandon_below(&self, sp: u64, lane: &Lane) {
        while self.top_sp.get() < sp {
            self.top_frame().call.abandon(lane);
            self.pop();
        }
    }

    /// A panic has ended the calls further in than `sp`.
    pub fn unwind_to(&self, sp: u64) {
        while self.holds(sp) && self.top_sp.get() < sp {
            self.top_frame().call.cut_short(self.own_lane());
            self.pop();
        }
    }

    #[inline(always)]
    fn own_lane(&self) -> &'static Lane {
        // SAFETY: as for `top_frame`. Lanes are never freed.
        unsafe { &*(self.lane.get() as *const Lane) }
    }

    pub fn lane(&self) -> Option<&'static Lane> {
        (self.lane.get() != 0).then(|| self.own_lane())
    }

    /// A coroutine may have moved here, so any hook can be a thread's first.
    pub fn lane_or_new(&self) -> Option<&'static Lane> {
        if self.has_asked.get() == 0 && life::has_started() {
            sys::undisturbed(|| self.prepare());
        }
        self.lane()
    }

    fn prepare(&self) {
        if self.has_asked.add(1) > 1 || !life::watch_thread() {
            return;
        }
        let own = sys::own_stack().unwrap_or_default();
        let Some(lane) = Lane::acquire(Owner::of_this_thread()) else {
            return lane::mark_all_incomplete(NO_MEMORY);
        };
        self.lane.set(&raw const *lane as u64);
        // The first frame is nobody's. The far end of a huge stack counts as another stack.
        self.top.set(lane.frames());
        self.low
            .set(own.start.max(own.end.saturating_sub((FRAME_BYTES as u64 / FRAME - 2) * STACK_ALIGNMENT)));
        self.high.set(own.end);
        self.top_sp.set(own.end);
    }

    /// Innermost first.
    fn calls(&self) -> impl Iterator<Item = &'static Call> {
        let top = self.top.get();
        let count = self.lane().map_or(0, |lane| (top - lane.frames()) / FRAME);
        // SAFETY: that many frames lie under the top.
        (0..count).map(move |depth| unsafe { &(*((top - depth * FRAME) as *const Frame)).call })
    }

    /// Where the open calls on the thread's own stack stand, innermost first.
    pub fn nodes(&self) -> impl Iterator<Item = &'static Node> {
        self.calls().filter_map(Call::recorded_node)
    }

    /// The thread ends. A destructor that runs even later gets a lane anew.
    pub fn release(&self) {
        let Some(lane) = self.lane() else { return };
        sys::undisturbed(|| {
            self.calls().for_each(|call| call.cut_short(lane));
            let Stack { low, top_sp, high, top, lane: link, has_asked } = self;
            [low, top_sp, high, top, link, has_asked].into_iter().for_each(|word| word.set(0));
            lane.release();
        });
    }

    /// In the child of a fork, carries the open calls over into a trace of its own.
    pub fn follow_fork(&self) {
        lane::drop_all_but(self.lane());
        process_trace::follow_fork(self.lane().map_or_else(sys::inherited_number, Lane::test));
        if let Some(lane) = self.lane() {
            lane.start_afresh();
            self.calls().for_each(|call| call.move_to(lane));
        }
    }
}
