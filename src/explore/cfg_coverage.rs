//! Finds code that differs under `cfg(coverage)`.
//!
//! Our builds set that `cfg`, and plain `cargo test` does not. A test that was verified with it could fail without it,
//! or have an effect that the sandbox never saw.

use crate::harness::InstrumentedBuild;
use proc_macro2::{TokenStream, TokenTree};

pub fn depends_on_cfg_coverage(build: &InstrumentedBuild) -> bool {
    let sources = build.inputs.packages.values().flat_map(|package| package.sources.keys());
    for source in sources {
        let Ok(text) = std::fs::read_to_string(source) else { continue };
        if text.contains("coverage") && text.parse().is_ok_and(|tokens| has_coverage_condition(tokens, false))
        {
            return true;
        }
    }
    false
}

/// Looks into `cfg(..)`, `cfg!(..)` and `cfg_select! { .. }`. A `cfg_attr` only adds an attribute such as
/// `coverage(off)`; if that is a `cfg`, its own condition counts.
fn has_coverage_condition(tokens: TokenStream, is_in_condition: bool) -> bool {
    let mut last_word = String::new();
    for token in tokens {
        match token {
            TokenTree::Ident(word) => {
                last_word = word.to_string();
                if is_in_condition && ["coverage", "coverage_nightly"].contains(&last_word.as_str()) {
                    return true;
                }
            }
            TokenTree::Group(group) => {
                let is_condition = is_in_condition || ["cfg", "cfg_select"].contains(&last_word.as_str());
                if has_coverage_condition(group.stream(), is_condition) {
                    return true;
                }
                last_word.clear();
            }
            TokenTree::Punct(_) | TokenTree::Literal(_) => {}
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_condition_that_chooses_code_counts() {
        let finds = |source: &str| has_coverage_condition(source.parse().unwrap(), false);
        assert!(finds("fn f() -> bool { cfg!(coverage) }"));
        assert!(finds("#[cfg(all(unix, not(coverage_nightly)))] const LIMIT: u8 = 1;"));
        assert!(!finds("#[cfg_attr(coverage_nightly, coverage(off))] fn f() {}"));
        assert!(!finds("#[cfg(unix)] fn coverage() { let coverage = 1; }"));
    }
}
