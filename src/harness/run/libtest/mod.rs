//! The command line and the output of libtest, Rust's own test harness. Rustdoc uses libtest too.

mod arguments;
mod output;

pub use arguments::{ARGUMENT_WITHOUT_EFFECT, LibtestArguments, PLAIN_OUTPUT_ARGUMENTS};
pub use output::{
    PrintedVerdict, VerdictReader, filtered_out_count, listed_tests, output_of_single_test, output_section,
    output_without_verdicts, was_ignored,
};
