//! The assembly through which hooks are entered, and through which they reach their thread's data.

use crate::format::Word;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("tracing needs an x86-64 or AArch64 processor");

/// Exports the symbol `$hook`, which jumps to `$work` with the stack pointer as the third argument.
///
/// The stack pointer identifies a call: it is the same at each hook of one call, and differs between any two calls that
/// are open at once.
///
/// With `skip_inside_top_frame`, the hook may return at once if the stack pointer is at least the first of the
/// [`thread_words`] and less than the second. That is the test `CallStack::is_inside_top_frame`. Most entries and exits
/// end there, so each instruction counts.
#[cfg(all(target_arch = "x86_64", unix, not(portable)))]
macro_rules! export_hook {
    ($hook:ident => $work:path) => {
        $crate::cpu::export_hook!(@define $hook, $work,);
    };
    ($hook:ident => $work:path, skip_inside_top_frame) => {
        $crate::cpu::export_hook!(@define $hook, $work,
            // Put the offset of the thread's words in rax.
            "lea rax, [rip + pathcov_thread_words@TLSDESC]",
            "call [rax + pathcov_thread_words@TLSCALL]",
            // Return if `first word <= rsp < second word`.
            "cmp rsp, fs:[rax + 8]",
            "jae 2f",
            "cmp rsp, fs:[rax]",
            "jb 2f",
            "ret",
            "2:",
        );
    };
    (@define $hook:ident, $work:path, $($shortcut:literal,)*) => {
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        extern "C" fn $hook() {
            core::arch::naked_asm!($($shortcut,)* "mov rdx, rsp", "jmp {}", sym $work)
        }
    };
}

#[cfg(any(target_arch = "aarch64", windows, portable))]
macro_rules! export_hook {
    ($hook:ident => $work:path $(, skip_inside_top_frame)?) => {
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        extern "C" fn $hook() {
            #[cfg(target_arch = "aarch64")]
            core::arch::naked_asm!("mov x2, sp", "b {}", sym $work);
            #[cfg(all(target_arch = "x86_64", unix))]
            core::arch::naked_asm!("mov rdx, rsp", "jmp {}", sym $work);
            #[cfg(all(target_arch = "x86_64", windows))]
            core::arch::naked_asm!("mov r8, rsp", "jmp {}", sym $work);
        }
    };
}

pub(crate) use export_hook;

/// How many bytes a call instruction pushes. A hook's stack pointer is this far below its caller's.
pub const CALL_BYTES: u64 = if cfg!(target_arch = "x86_64") { 8 } else { 0 };

pub const THREAD_WORDS: usize = 8;

// Every hook needs its thread's data. On Linux, the runtime may be linked into a shared library, so `thread_local!` compiles to a
// call of `__tls_get_addr`, and each hook would have to save its registers around that call.
//
// A TLS descriptor does the same job with a call that returns its answer in rax, "without clobbering any registers":
// <https://github.com/bminor/glibc/blob/145097dff170507fe73190e8e41194f5b5f7e6bf/sysdeps/x86_64/dl-tlsdesc-dynamic.h>.
// In an executable, the linker even replaces that call with a constant. Stable rustc has no option to use descriptors
// on x86-64, so the variable is defined and accessed in assembly.
#[cfg(all(target_arch = "x86_64", unix, not(portable)))]
core::arch::global_asm!(
    ".section .tbss.pathcov_thread_words, \"awT\", @nobits",
    ".balign 8",
    ".type pathcov_thread_words, @object",
    "pathcov_thread_words: .zero {}",
    ".text",
    const size_of::<[Word; THREAD_WORDS]>(),
);

/// Returns words that belong to the calling thread, and are zero at first.
#[cfg(all(target_arch = "x86_64", unix, not(portable)))]
#[inline(always)]
pub fn thread_words() -> *const [Word; THREAD_WORDS] {
    let words;
    // SAFETY: this is the ABI's sequence for a TLS descriptor. The runtime is built without a red zone, which the call
    // would overwrite. The vector registers are marked as clobbered, as older versions of glibc do not preserve them.
    unsafe {
        core::arch::asm!(
            "lea rax, [rip + pathcov_thread_words@TLSDESC]",
            "call [rax + pathcov_thread_words@TLSCALL]",
            "add rax, fs:[0]",
            out("rax") words,
            out("xmm0") _, out("xmm1") _, out("xmm2") _, out("xmm3") _,
            out("xmm4") _, out("xmm5") _, out("xmm6") _, out("xmm7") _,
            out("xmm8") _, out("xmm9") _, out("xmm10") _, out("xmm11") _,
            out("xmm12") _, out("xmm13") _, out("xmm14") _, out("xmm15") _,
            options(nostack),
        );
    }
    words
}

/// Returns words that belong to the calling thread, and are zero at first.
#[cfg(any(target_arch = "aarch64", windows, portable))]
#[inline(always)]
pub fn thread_words() -> *const [Word; THREAD_WORDS] {
    thread_local!(static WORDS: [Word; THREAD_WORDS] = const { [const { Word::new(0) }; THREAD_WORDS] });
    WORDS.with(std::ptr::from_ref)
}
