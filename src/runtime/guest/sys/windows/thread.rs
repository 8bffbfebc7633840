//! The state of a thread: its last error and its stack.

use crate::cpu;
use crate::sys::types::MachineFrame;
use std::ops::{ControlFlow, Range};

/// A `CONTEXT`, which has all registers of a thread.
#[repr(C, align(16))]
#[derive(Clone, Copy)]
pub struct Registers {
    home_addresses: [u64; 6],
    /// Says which registers are present.
    pub flags: u32,
    up_to_rbx: [u32; 25],
    sp: u64,
    rbp_to_r15: [u64; 11],
    ip: u64,
    rest: [u64; 122],
}

const _: () = assert!(size_of::<Registers>() == 1232 && std::mem::offset_of!(Registers, ip) == 0xf8);

unsafe extern "system" {
    pub safe fn GetLastError() -> u32;
    safe fn SetLastError(error: u32);
    safe fn GetCurrentThreadId() -> u32;
    safe fn GetCurrentThreadStackLimits(low: &mut u64, high: &mut u64);
    safe fn SwitchToThread() -> i32;
    safe fn RtlCaptureContext(registers: &mut Registers);
    safe fn RtlLookupFunctionEntry(ip: u64, module_base: &mut u64, history: usize) -> usize;
    fn RtlVirtualUnwind(
        handler_kind: u32,
        module_base: u64,
        ip: u64,
        function: usize,
        registers: &mut Registers,
        handler_data: &mut usize,
        frame: &mut u64,
        saved_register_locations: usize,
    ) -> usize;
}

/// Returns a number that is not zero, and that no other living thread has.
pub fn current_thread() -> usize {
    GetCurrentThreadId() as usize
}

pub fn pause_briefly() {
    SwitchToThread();
}

/// Runs `work` and then restores the last error, which the code under test may be about to read.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let saved = GetLastError();
    let result = work();
    SetLastError(saved);
    result
}

/// Windows has no signals that interrupt a thread.
pub fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    keeping_errno(work)
}

/// Returns the addresses of the stack that the calling thread was started on.
pub fn own_stack() -> Option<Range<u64>> {
    let mut stack = 0..0;
    GetCurrentThreadStackLimits(&mut stack.start, &mut stack.end);
    Some(stack)
}

/// Calls `visit` for each frame of the calling thread, innermost first.
pub fn walk_stack(visit: &mut dyn FnMut(MachineFrame) -> ControlFlow<()>) {
    let mut registers = Registers::ZERO;
    RtlCaptureContext(&mut registers);
    // SAFETY: the registers are those of this very frame.
    unsafe { registers.walk_stack(visit) };
}

impl Registers {
    // SAFETY: all fields are numbers.
    pub const ZERO: Registers = unsafe { std::mem::zeroed() };

    /// Calls `visit` for the frame that has these registers, and for each frame outside it.
    ///
    /// # Safety
    /// Those frames must not end meanwhile.
    pub unsafe fn walk_stack(mut self, visit: &mut dyn FnMut(MachineFrame) -> ControlFlow<()>) {
        let mut is_innermost = true;
        while self.ip != 0 {
            // Each outer frame has a return address, which lies just past the call instruction.
            let code_address = if is_innermost { self.ip } else { self.ip - 1 };
            if visit(MachineFrame { code_address, sp: self.sp.wrapping_sub(cpu::CALL_BYTES) }).is_break() {
                return;
            }
            let mut base = 0;
            let function = RtlLookupFunctionEntry(self.ip, &mut base, 0);
            if function != 0 {
                // SAFETY: the entry describes the function at `ip`, whose frame the caller guarantees.
                unsafe { RtlVirtualUnwind(0, base, self.ip, function, &mut self, &mut 0, &mut 0, 0) };
            } else if is_innermost {
                // A function that calls no other needs no entry, and has only its return address on the stack.
                // SAFETY: the caller guarantees the frame.
                self.ip = unsafe { (self.sp as *const u64).read() };
                self.sp += cpu::CALL_BYTES;
            } else {
                return;
            }
            is_innermost = false;
        }
    }
}
