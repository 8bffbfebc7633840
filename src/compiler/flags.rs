//! The rustc and LLVM flags that make a program report the path of every call.
//!
//! # The problem
//!
//! `-C instrument-coverage` only adds to counters, and totals do not show which path one call took. The runtime needs
//! to be called at each counter, and at each function's entry and exit. Stable rustc has no flag for that.
//!
//! # The evidence
//!
//! - rustc increments the counters atomically, and appends whatever `-C passes` names to LLVM's pipeline. With
//!   `-C no-prepopulate-passes` it still adds the counters. See `InstrumentCoverage` and `ExtraPasses` in
//!   [`PassWrapper.cpp`].
//! - LLVM's thread-sanitizer pass replaces every atomic operation with a call, and adds calls at entries and exits,
//!   even in functions that are not marked for sanitizing. See `sanitizeFunction` in [`ThreadSanitizer.cpp`].
//!
//! # The remedy
//!
//! The flags run that pass without the sanitizer's library. Each increment of a counter becomes a call of
//! `__tsan_atomic64_fetch_add`. `runtime/guest` defines that function and the other hooks.
//!
//! [`PassWrapper.cpp`]: https://github.com/rust-lang/rust/blob/009c6c477e50681c2619c5ea3086ae69885498a3/compiler/rustc_llvm/llvm-wrapper/PassWrapper.cpp
//! [`ThreadSanitizer.cpp`]: https://github.com/llvm/llvm-project/blob/03a98412270d51e6703118329a0d0d0ce1b0cf29/llvm/lib/Transforms/Instrumentation/ThreadSanitizer.cpp

use super::host::HOST;

/// The hooks whose calls are deleted after the first run of the sanitizer passes.
const UNWANTED_HOOKS: [&str; 6] = [
    // Only loads of one byte can read the state of a future.
    "__sanitizer_cov_load2",
    "__sanitizer_cov_load4",
    "__sanitizer_cov_load8",
    "__sanitizer_cov_load16",
    // These two are added again after inlining.
    "__tsan_func_entry",
    "__tsan_func_exit",
];

/// Together, these attributes tell LLVM that a call has no effect. `memory` without a value means `memory(none)`.
const NO_EFFECT_ATTRIBUTES: [&str; 3] = ["memory", "nounwind", "willreturn"];

/// Returns the flags to add to rustc's arguments. `opt_level` is the value of `-C opt-level` that they replace.
pub fn instrumentation_flags(opt_level: &str, links_statically: bool) -> Vec<String> {
    vec![
        "-Cinstrument-coverage".to_owned(),
        // Optimized MIR has different graphs, and its inlining would mix the counters of two functions in one frame.
        // LLVM still optimizes, because `llvm_passes` asks for it.
        "-Copt-level=0".to_owned(),
        "-Cno-prepopulate-passes".to_owned(),
        // Lines and symbols show where a frame stopped. Types and variables would only slow the build down.
        "-Cdebuginfo=limited".to_owned(),
        format!("-Cpasses={}", llvm_passes(opt_level)),
        format!("-Cllvm-args={}", llvm_options(links_statically).join(" ")),
    ]
}

/// Returns LLVM's pipeline.
///
/// The runtime identifies a call by its stack pointer, so entry and exit hooks must not be inlined into other
/// functions. But the counters must become calls before the optimizer runs. So `tsan` runs twice: the entry and exit
/// hooks of the first run are deleted, and the second run adds them when all inlining is done.
fn llvm_passes(opt_level: &str) -> String {
    let optimizations = match opt_level {
        // Inlining a destructor can put one cleanup inside another. Funclets do not allow that, and the step of LLVM
        // that would undo it is among those that `-disable-cleanups` turns off.
        _ if HOST.unwinds_with_funclets => "default<O0>",
        "0" => "default<O0>",
        "1" => "default<O1>",
        _ => "default<O2>",
    };
    [
        // Keeping locals in registers wins back some of the hooks' time, at almost no cost to the build.
        "function(sroa)",
        // These passes turn counters and loads into calls.
        "function(tsan),sancov-module",
        // These passes delete the calls of `UNWANTED_HOOKS`, and then their declarations with the forced attributes.
        "forceattrs,function(dce),strip-dead-prototypes",
        optimizations,
        "function(tsan)",
    ]
    .join(",")
}

fn llvm_options(links_statically: bool) -> Vec<String> {
    let mut options = vec![
        // Without these two kinds of access, `tsan` reports only atomic operations, entries and exits.
        "-tsan-instrument-memory-accesses=0".to_owned(),
        "-tsan-instrument-memintrinsics=0".to_owned(),
        // The runtime must know which future a poll belongs to. A poll starts by loading the future's state, which is
        // one byte whose address identifies the future. `sancov` can report every load with its address:
        // https://llvm.googlesource.com/llvm-project/compiler-rt/+/0bd03d27946c567c22cf8b875e431a994dfcbe02
        "-sanitizer-coverage-level=1".to_owned(),
        "-sanitizer-coverage-trace-loads".to_owned(),
        // A function with counters needs a stack frame of its own. LLVM does not inline a function that calls a
        // `returns_twice` function, even with `#[inline(always)]`. See `isInlineViable` in
        // https://github.com/llvm/llvm-project/blob/012b94468f527a1b937fa0e03add1f313831155d/llvm/lib/Analysis/InlineCost.cpp
        "-force-attribute=__tsan_atomic64_fetch_add:returns_twice".to_owned(),
    ];
    // `sancov` cannot be limited to loads of one size, and both runs of `tsan` get the same options. So the unwanted
    // calls are declared to have no effect, and `dce` deletes them. `forceattrs` sets attributes by function name:
    // https://github.com/llvm/llvm-project/blob/026fc30a618f48a16a602765ccdacdc3f8e620df/llvm/lib/Transforms/IPO/ForceFunctionAttrs.cpp
    for hook in UNWANTED_HOOKS {
        for attribute in NO_EFFECT_ATTRIBUTES {
            options.push(format!("-force-attribute={hook}:{attribute}"));
        }
    }
    if HOST.unwinds_with_funclets {
        // `tsan` cannot add landing pads for funclets, and fails if asked to.
        options.push("-tsan-handle-cxx-exceptions=false".to_owned());
        // `sancov` does not say which funclet each of its calls is in. LLVM takes such a call for dead code, and would
        // replace the rest of the cleanup with a trap. See `removeImplausibleInstructions` in
        // https://github.com/llvm/llvm-project/blob/main/llvm/lib/CodeGen/WinEHPrepare.cpp
        options.push("-disable-cleanups".to_owned());
        // If such a call could unwind, inlining would give it a handler inside a cleanup, which LLVM refuses.
        options.push("-force-attribute=__sanitizer_cov_load1:nounwind".to_owned());
        return options;
    }
    // Calling the exit hook during unwinding takes a landing pad in every function, and an eighth of the build time.
    // The runtime intercepts the unwinder instead, which it can do unless the program is linked statically.
    options.push(format!("-tsan-handle-cxx-exceptions={links_statically}"));
    options
}
