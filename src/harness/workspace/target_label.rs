//! Writes and parses the names under which a saved run lists cargo targets among its inputs.
//!
//! A later run compares these names with its own, so their text must not change.

use std::fmt;

use cargo_metadata::TargetKind;

/// The kind and the name of a cargo target. It is displayed as ``test `api` ``.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TargetLabel {
    kind: TargetKind,
    name: String,
}

impl TargetLabel {
    /// A library with several crate types is labelled with the first one.
    pub fn new(target: &cargo_metadata::Target) -> Self {
        let kind = target.kind.first().cloned().unwrap_or(TargetKind::Unknown(String::new()));
        TargetLabel { kind, name: target.name.clone() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the name of the input that stands for the target itself, such as ``test `api` of shop``.
    pub fn input_name(&self, package: &str) -> String {
        format!("{self} of {package}")
    }

    /// Returns the name of the input that stands for one compilation of the target, such as
    /// ``lib `shop` of shop, as a test``.
    pub fn unit_input_name(&self, package: &str, is_test_build: bool) -> String {
        let mut name = self.input_name(package);
        if is_test_build {
            name += ", as a test";
        }
        name
    }

    /// Returns the target in a name that [`Self::input_name`] or [`Self::unit_input_name`] has made.
    pub fn parse_input_name(input_name: &str) -> Option<Self> {
        let (kind, rest) = input_name.split_once(" `")?;
        let (name, _package) = rest.rsplit_once("` of ")?;
        Some(TargetLabel { kind: TargetKind::from(kind), name: name.to_owned() })
    }

    pub fn is_integration_test(&self) -> bool {
        self.kind == TargetKind::Test
    }
}

impl fmt::Display for TargetLabel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} `{}`", self.kind, self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_spelled_as_in_saved_runs_and_can_be_parsed() {
        let test = TargetLabel { kind: TargetKind::Test, name: "api".to_owned() };
        let library = TargetLabel { kind: TargetKind::ProcMacro, name: "test".to_owned() };
        let cases = [
            (&test, test.input_name("shop"), "test `api` of shop"),
            (&test, test.unit_input_name("shop", true), "test `api` of shop, as a test"),
            (&library, library.unit_input_name("a dependency", false), "proc-macro `test` of a dependency"),
        ];
        for (label, written, expected) in cases {
            assert_eq!(written, expected);
            assert_eq!(TargetLabel::parse_input_name(expected).as_ref(), Some(label));
        }
        assert!(test.is_integration_test() && !library.is_integration_test());
        assert_eq!(TargetLabel::parse_input_name("src/lib.rs"), None);
    }
}
