//! Carries out the program's 128-bit atomic operations, as `atomics` does the narrower ones.

use crate::cpu_atomics::compare_exchange_128;

/// Exports a function under a name such as `__tsan_atomic128_load`.
///
/// The sanitizer pass hands over LLVM's plain `i128`, and so does Rust's own ABI. `extern "C"` would not on Windows,
/// where it takes such a value by reference. `self_check/system_program.rs` checks that the two agree.
macro_rules! export {
    ($name:literal ($($argument:ident: $type:ty),*) $body:block) => {
        const _: () = {
            #[unsafe(export_name = concat!("__tsan_atomic128_", $name))]
            fn operation($($argument: $type),*) -> u128 $body
        };
    };
}

/// Replaces the value at `target` with `change` of that value, and returns the old value.
///
/// # Safety
/// The requirements are those of [`compare_exchange_128`].
unsafe fn update_128(target: *mut u128, change: impl Fn(u128) -> u128) -> u128 {
    let mut expected = 0;
    loop {
        // SAFETY: the caller meets the requirements.
        let found = unsafe { compare_exchange_128(target, expected, change(expected)) };
        if found == expected {
            return found;
        }
        expected = found;
    }
}

/// Exports 128-bit read-modify-write operations. `$combine` makes the new value from the old value and the operand.
macro_rules! export_updates_128 {
    ($($name:literal => $combine:expr),*) => {
        $(export!($name (target: *mut u128, value: u128) {
            // SAFETY: the program asked for a 128-bit atomic operation, so the address and the processor allow one.
            unsafe { update_128(target, |old| ($combine)(old, value)) }
        });)*
    };
}

export!("load" (target: *mut u128) {
    // SAFETY: the program asked for a 128-bit atomic operation, so the address and the processor allow one.
    unsafe { compare_exchange_128(target, 0, 0) }
});
export!("compare_exchange_val" (target: *mut u128, old: u128, new: u128) {
    // SAFETY: the program asked for a 128-bit atomic operation, so the address and the processor allow one.
    unsafe { compare_exchange_128(target, old, new) }
});
export_updates_128!(
    "store" => |_, new| new,
    "exchange" => |_, new| new,
    "fetch_add" => u128::wrapping_add,
    "fetch_sub" => u128::wrapping_sub,
    "fetch_and" => |a, b| a & b,
    "fetch_or" => |a, b| a | b,
    "fetch_xor" => |a, b| a ^ b,
    "fetch_nand" => |a: u128, b: u128| !(a & b)
);
