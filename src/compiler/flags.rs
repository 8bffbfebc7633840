//! The flags that make rustc report every call.

/// Coverage counters, with two of LLVM's sanitizer passes run alone to add calls to our runtime. `opt_level` is the
/// value that `-C opt-level` had.
pub fn instrumentation_flags(opt_level: &str, links_statically: bool) -> Vec<String> {
    let rustc = [
        "-Cinstrument-coverage",
        // Optimized MIR has other graphs, and its inlining would mix the counters of two functions in one frame.
        "-Copt-level=0",
        "-Cno-prepopulate-passes",
        // Lines and symbols say where a frame stopped. Types and variables would only slow the build.
        "-Cdebuginfo=limited",
    ];
    // Exit hooks for unwinding take a landing pad in every function, and an eighth of the build. The runtime does
    // without them wherever it can listen to the unwinder.
    let unwinding = format!("-tsan-handle-cxx-exceptions={links_statically}");
    let options = [llvm_options().join(" "), unwinding].join(" ");
    let llvm = [format!("-Cpasses={}", passes(opt_level)), format!("-Cllvm-args={options}")];
    rustc.into_iter().map(String::from).chain(llvm).collect()
}

/// The runtime knows a call by its stack pointer. So a function with counters must never be inlined, and entries and
/// exits are added only when all other inlining is done.
fn passes(opt_level: &str) -> String {
    let optimizations = match opt_level {
        "0" => "default<O0>",
        "1" => "default<O1>",
        _ => "default<O2>",
    };
    [
        // Keeping locals in registers wins back some of the hooks' time, at almost no cost to the build.
        "function(sroa)",
        // Counters and reads become calls.
        "function(tsan),sancov-module",
        // The calls that are not wanted go again, with their declarations.
        "forceattrs,function(dce),strip-dead-prototypes",
        optimizations,
        "function(tsan)",
    ]
    .join(",")
}

fn llvm_options() -> Vec<String> {
    let options = [
        // `tsan` then reports only atomics, which include the counters, and each function's entry and exit.
        "-tsan-instrument-memory-accesses=0",
        "-tsan-instrument-memintrinsics=0",
        // `sancov` reports reads. A poll begins by reading its future's state, a byte whose address names the future.
        "-sanitizer-coverage-level=1",
        "-sanitizer-coverage-trace-loads",
        // LLVM inlines no caller of such a function, not even for `#[inline(always)]`.
        "-force-attribute=__tsan_atomic64_fetch_add:returns_twice",
    ];
    let wide_reads = [2, 4, 8, 16].map(|bytes| format!("__sanitizer_cov_load{bytes}"));
    let unwanted = wide_reads.iter().map(String::as_str).chain(["__tsan_func_entry", "__tsan_func_exit"]);
    // Together these say that a call has no effect. With no value, `memory` means none.
    let without_effect =
        |hook| ["memory", "nounwind", "willreturn"].map(|name| format!("-force-attribute={hook}:{name}"));
    options.into_iter().map(String::from).chain(unwanted.flat_map(without_effect)).collect()
}
