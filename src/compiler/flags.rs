//! The flags that make rustc report every call.

/// Coverage counters, with LLVM's thread-sanitizer pass run alone to turn them into calls to our runtime.
pub fn instrumentation_flags() -> Vec<&'static str> {
    vec![
        "-Cinstrument-coverage",
        // MIR inlining would mix the counters of two functions in one frame.
        "-Copt-level=0",
        "-Cno-prepopulate-passes",
        "-Cpasses=function(tsan),default<O0>",
        "-Cllvm-args=-tsan-instrument-memory-accesses=0",
        "-Cllvm-args=-tsan-instrument-memintrinsics=0",
    ]
}
