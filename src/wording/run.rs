//! Says which tests a run did not start.

use super::counted;
use crate::model::{FilteredOut, Run};

/// Returns `None` if the filters left nothing out.
pub fn describe_filtered_tests(filtered_out: &FilteredOut) -> Option<String> {
    match (filtered_out.count(), filtered_out.skips_doctests()) {
        (0, false) => None,
        (0, true) => Some("all doctests filtered out".to_owned()),
        (count, false) => Some(format!("{} filtered out", counted(count, "test"))),
        (count, true) => Some(format!("{} and all doctests filtered out", counted(count, "test"))),
    }
}

/// Returns `None` if `--changed` took no test over from an earlier run.
pub fn describe_kept_tests(run: &Run) -> Option<String> {
    if run.kept_tests == 0 {
        return None;
    }
    Some(format!("{} kept by --changed, and not run again", run.kept_tests))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{LeftOutTests, SuiteName};

    #[test]
    fn doctests_that_rustdoc_never_counted_are_named_apart() {
        let suite = |is_doctests| SuiteName { package: "p".into(), binary: "b".into(), is_doctests };
        let mut filtered_out = FilteredOut::default();
        assert_eq!(describe_filtered_tests(&filtered_out), None);
        filtered_out.add_names(suite(false), vec!["a".into(), "b".into()]);
        assert_eq!(describe_filtered_tests(&filtered_out).unwrap(), "2 tests filtered out");
        filtered_out.0.insert(suite(true), LeftOutTests::AllDoctests);
        assert_eq!(describe_filtered_tests(&filtered_out).unwrap(), "2 tests and all doctests filtered out");
    }
}
