//! The stack of a thread's open calls.
//!
//! A call is identified by its stack pointer, and gets a frame when it first hits a counter or reads a byte. Most calls
//! are to functions from `std` that do neither. Their entries and exits lie inside the top frame, and change nothing.
//!
//! Only calls on the thread's own stack, which is the one that the thread was started on, are kept here. Those calls
//! nest. A call on any other stack, as in a stackful coroutine, may be suspended at any point and resumed by another
//! thread. Such a call is saved in a table between hooks ([`OpenCall::save`]), which is slower but needs no nesting.
//!
//! Stacks grow downward, so a deeper call has a lower stack pointer.

use crate::call::OpenCall;
use crate::format::{Link, TrieNode, Word};
use crate::recorder::{FRAME_AREA_BYTES, ThreadRecorder};
use crate::{cpu, sys};
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

struct CallFrame {
    call: OpenCall,
    /// The stack pointer of the next frame outward.
    outer_sp: Word,
}

const FRAME_BYTES: u64 = size_of::<CallFrame>() as u64;
/// Each call takes at least this many bytes of the machine's stack.
const STACK_ALIGNMENT: u64 = 16;
/// The first frame belongs to no call, one more may belong to a call at the very end of the stack, and the last is unused.
const SPARE_FRAMES: u64 = 3;
/// The calls on this many bytes of the machine's stack are sure to fit in a recorder's frame area.
const MAX_TRACKED_STACK_BYTES: u64 = (FRAME_AREA_BYTES as u64 / FRAME_BYTES - SPARE_FRAMES) * STACK_ALIGNMENT;

/// All fields are zero until the thread has a recorder. The assembly in `cpu` reads the first two fields.
#[repr(C)]
pub struct CallStack {
    /// The lower end of the thread's own stack.
    low: Word,
    /// The top frame's stack pointer, or `high` if no call has a frame.
    top_sp: Word,
    /// The upper end of the thread's own stack, exclusive.
    high: Word,
    /// The address of the top frame. The first frame of the area belongs to no call.
    top_frame: Word,
    recorder: Link<ThreadRecorder>,
    /// How often the thread has asked for a recorder. Only the first request is served, because serving it may run
    /// instrumented code through a C allocator that the program replaced. An untraced thread also asks only once.
    pub recorder_requests: Word,
}

/// Returns the calling thread's stack.
#[inline(always)]
pub fn current() -> &'static CallStack {
    const { assert!(size_of::<CallStack>() <= size_of::<[Word; cpu::THREAD_WORDS]>()) };
    // SAFETY: the words last as long as the thread, and no caller passes them to another thread. They are never
    // borrowed mutably, so a signal handler may take a second reference.
    unsafe { &*cpu::thread_words().cast() }
}

impl CallStack {
    /// Starts to keep frames in the memory of `recorder`, for the calls whose stack pointers are in `own_stack`.
    /// Returns false if there is no memory for them.
    pub fn attach(&self, recorder: &'static ThreadRecorder, own_stack: Range<u64>) -> bool {
        // The far end of a huge stack is treated like a coroutine's stack.
        let low = own_stack.start.max(own_stack.end.saturating_sub(MAX_TRACKED_STACK_BYTES));
        let frame_count = (own_stack.end - low) / STACK_ALIGNMENT + SPARE_FRAMES;
        if !sys::commit_memory(recorder.frame_area(), (frame_count * FRAME_BYTES) as usize) {
            return false;
        }
        recorder.call_stack.set(&raw const *self as u64);
        self.recorder.set(Some(recorder));
        self.top_frame.set(recorder.frame_area());
        self.low.set(low);
        self.high.set(own_stack.end);
        self.top_sp.set(own_stack.end);
        true
    }

    /// Cuts the open calls short, and releases the recorder of this thread, which is ending. If a destructor runs
    /// instrumented code after this, the thread gets a recorder again.
    ///
    /// The system may have reset this thread-local already, so the calls are found without it.
    pub fn end_thread(&self, recorder: &ThreadRecorder) {
        // SAFETY: `attach` has committed one more frame than the thread can use, and that frame's `outer_sp` is zero.
        let frame = |depth: u64| unsafe { frame_at(recorder.frame_area() + depth * FRAME_BYTES) };
        let used_frames = (1..).take_while(|depth| frame(*depth).outer_sp.get() != 0).count() as u64;
        for frame in (1..=used_frames).rev().map(frame) {
            // This does nothing to a call that has ended.
            frame.call.cut_short(recorder);
            frame.outer_sp.set(0);
        }
        self.detach();
        recorder.call_stack.set(0);
        recorder.release();
    }

    /// Returns to the state of a thread that has never had a recorder.
    fn detach(&self) {
        self.low.set(0);
        self.top_sp.set(0);
        self.high.set(0);
        self.top_frame.set(0);
        self.recorder.set(None);
        self.recorder_requests.set(0);
    }

    pub fn recorder(&self) -> Option<&'static ThreadRecorder> {
        self.recorder.get()
    }

    /// # Safety
    /// The thread must have a recorder.
    #[inline(always)]
    pub unsafe fn recorder_unchecked(&self) -> &'static ThreadRecorder {
        // SAFETY: the caller guarantees that the link is set.
        unsafe { self.recorder.get().unwrap_unchecked() }
    }

    /// Whether `sp` is on the thread's own stack. This is never so if the thread has no recorder.
    pub fn contains(&self, sp: u64) -> bool {
        (self.low.get()..self.high.get()).contains(&sp)
    }

    #[inline(always)]
    pub fn top_sp(&self) -> u64 {
        self.top_sp.get()
    }

    /// Whether `sp` is on the thread's own stack, and deeper than the top frame's call.
    #[inline(always)]
    pub fn is_inside_top_frame(&self, sp: u64) -> bool {
        sp < self.top_sp.get() && sp >= self.low.get()
    }

    /// # Safety
    /// The thread must have a recorder.
    #[inline(always)]
    pub unsafe fn top_call(&self) -> &'static OpenCall {
        // SAFETY: with a recorder, `top_frame` points into its frame area.
        unsafe { &frame_at(self.top_frame.get()).call }
    }

    /// Gives the call at `sp` a frame, and has `initialize` fill it in.
    ///
    /// A signal handler uses the frames beyond `top_frame`, and leaves `top_frame` and `top_sp` as it found them. So
    /// `push` reserves a frame before writing it, and `pop` releases a frame after reading it.
    ///
    /// # Safety
    /// `sp` must be a call's stack pointer for which [`CallStack::is_inside_top_frame`] is true.
    #[inline(always)]
    pub unsafe fn push(&self, sp: u64, initialize: impl FnOnce(&OpenCall)) {
        let address = self.top_frame.add(FRAME_BYTES as i64);
        compiler_fence(SeqCst);
        // SAFETY: each frame has a lower stack pointer than the one before, and `low` leaves room for all of them.
        let frame = unsafe { frame_at(address) };
        frame.outer_sp.set(self.top_sp.get());
        initialize(&frame.call);
        self.top_sp.set(sp);
    }

    /// # Safety
    /// At least one call must have a frame.
    #[inline(always)]
    pub unsafe fn pop(&self) {
        // SAFETY: the caller guarantees that there is a top frame.
        let frame = unsafe { frame_at(self.top_frame.get()) };
        self.top_sp.set(frame.outer_sp.get());
        compiler_fence(SeqCst);
        self.top_frame.add(-(FRAME_BYTES as i64));
    }

    /// Gives up the calls that are deeper than `sp`.
    ///
    /// Those calls were left by `longjmp`, or belong to a coroutine whose stack is a part of the thread's own. If one
    /// of them is resumed later, it lacks its first counter, so the reader finds no path for it.
    ///
    /// # Safety
    /// `sp` must not be above the upper end of the thread's own stack.
    pub unsafe fn abandon_calls_below(&self, sp: u64, recorder: &ThreadRecorder) {
        while self.top_sp.get() < sp {
            // SAFETY: `top_sp` is below the upper end of the stack, so it is that of a call with a frame.
            unsafe {
                self.top_call().abandon(recorder);
                self.pop();
            }
        }
    }

    /// Ends the calls that are deeper than `sp`, which a panic has unwound.
    pub fn unwind_to(&self, sp: u64) {
        while self.contains(sp) && self.top_sp.get() < sp {
            // SAFETY: `top_sp` is below the upper end of the stack, so it is that of a call with a frame.
            unsafe {
                self.top_call().cut_short(self.recorder_unchecked());
                self.pop();
            }
        }
    }

    /// Returns the calls that have a frame, innermost first.
    pub fn calls(&self) -> impl Iterator<Item = &'static OpenCall> {
        self.frames().map(|frame| &frame.call)
    }

    /// Like [`CallStack::calls`], but each call comes with its stack pointer.
    pub fn calls_with_sp(&self) -> impl Iterator<Item = (u64, &'static OpenCall)> {
        let outer_sps = self.frames().map(|frame| frame.outer_sp.get());
        std::iter::once(self.top_sp()).chain(outer_sps).zip(self.calls())
    }

    fn frames(&self) -> impl Iterator<Item = &'static CallFrame> {
        let top = self.top_frame.get();
        let count = match self.recorder() {
            Some(recorder) => (top - recorder.frame_area()) / FRAME_BYTES,
            None => 0,
        };
        // SAFETY: the frame area has `count` frames in use, of which the last is at `top`.
        (0..count).map(move |depth| unsafe { frame_at(top - depth * FRAME_BYTES) })
    }

    /// Returns the trie node of each recorded call, innermost first.
    pub fn nodes(&self) -> impl Iterator<Item = &'static TrieNode> {
        self.calls().filter_map(OpenCall::recorded_node)
    }
}

/// # Safety
/// `address` must be that of a frame in a recorder's frame area.
#[inline(always)]
unsafe fn frame_at(address: u64) -> &'static CallFrame {
    // SAFETY: the area is never unmapped, and it starts as zeros, which are a valid frame.
    unsafe { &*(address as *const CallFrame) }
}
