//! Where the counters lie in a table of probes.
//!
//! Three separate crates depend on this layout. The tool indexes a table here, `guest/lib.rs` fills it, and the runtime
//! reads it by the constants of `runtime/guest/format.rs`. The test below checks that they agree.

/// How many words of a table come before its first counter.
const HEADER_WORDS: usize = 3;

/// Returns the index of the word that is the counter of a table's probe.
pub fn counter_index(probe_index: usize) -> usize {
    HEADER_WORDS + probe_index
}

/// Returns how many words a table has. The runtime reads the word after each counter, so one more follows the last.
pub fn table_length(probe_count: usize) -> usize {
    HEADER_WORDS + probe_count + 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use quote::ToTokens;

    const OVERLAY_GUEST: &str = include_str!("guest/lib.rs");
    const RUNTIME_FORMAT: &str = include_str!("../../runtime/guest/format.rs");

    /// Returns the expression that `source` defines a constant by.
    fn constant(source: &str, name: &str) -> String {
        for item in syn::parse_file(source).unwrap().items {
            if let syn::Item::Const(constant) = item
                && constant.ident == name
            {
                return constant.expr.to_token_stream().to_string();
            }
        }
        panic!("there is no constant `{name}`");
    }

    #[test]
    fn the_tool_the_guest_and_the_runtime_agree_on_the_layout() {
        assert_eq!(HEADER_WORDS.to_string(), constant(RUNTIME_FORMAT, "PROBE_TABLE_HEADER_WORDS"));
        for (in_guest, in_runtime) in [
            ("HEADER_WORDS", "PROBE_TABLE_HEADER_WORDS"),
            ("PROBE_TAG", "PROBE_TAG"),
            ("BODY_HASH", "PROBE_TABLE_BODY_HASH"),
        ] {
            assert_eq!(
                constant(OVERLAY_GUEST, in_guest),
                constant(RUNTIME_FORMAT, in_runtime),
                "{in_runtime}"
            );
        }
    }
}
