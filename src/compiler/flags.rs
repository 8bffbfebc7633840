//! The flags that make rustc report every call.

/// Coverage counters, with LLVM's thread-sanitizer pass run alone to turn them into calls to our runtime.
pub fn instrumentation_flags() -> Vec<&'static str> {
    vec![
        "-Cinstrument-coverage",
        // MIR inlining would mix the counters of two functions in one frame.
        "-Copt-level=0",
        "-Cno-prepopulate-passes",
        // Keeping locals in registers wins back some of the hooks' time, at almost no cost to the build.
        "-Cpasses=function(sroa,tsan),default<O0>",
        // Lines and symbols say where a frame stopped. Types and variables would only slow the build.
        "-Cdebuginfo=limited",
        "-Cllvm-args=-tsan-instrument-memory-accesses=0",
        "-Cllvm-args=-tsan-instrument-memintrinsics=0",
    ]
}
